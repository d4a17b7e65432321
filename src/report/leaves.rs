//! A report as a flat list of dotted keys, such as `flash.programs`, and their values.

use serde::Serialize;
use serde_json::Value;

/// Everything in `section` that is not an object, under its dotted key.
pub fn leaves(section: &impl Serialize) -> Vec<(String, Value)> {
    fn walk(key: String, value: Value, found: &mut Vec<(String, Value)>) {
        let Value::Object(fields) = value else { return found.push((key, value)) };
        for (name, value) in fields {
            walk(if key.is_empty() { name } else { format!("{key}.{name}") }, value, found);
        }
    }
    let mut found = Vec::new();
    walk(String::new(), serde_json::to_value(section).expect("a report is plain data"), &mut found);
    found
}
