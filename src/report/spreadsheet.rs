//! CSV: a row a run, whose columns are the JSON's keys joined with dots.

use serde::Serialize;
use serde_json::Value;

use crate::results::Report;
use crate::text::printable;

/// A header, and a row for each report. An undefined figure is an empty cell.
pub fn to_csv(reports: &[Report]) -> Vec<u8> {
    // Every row has the columns of the optional sections that any report has.
    let template = Report {
        floors: reports.iter().find_map(|report| report.floors.clone()),
        crash: reports.iter().find_map(|report| report.crash.clone()),
        ..Report::default()
    };
    // Lists of words are joined into one cell; histograms and other lists are left out.
    let is_cell = |(key, value): &(String, Value)| !value.is_array() || key == "warnings";
    let columns: Vec<String> =
        leaves(&template).into_iter().filter(is_cell).map(|leaf| leaf.0).collect();

    let mut out = csv::Writer::from_writer(Vec::new());
    out.write_record(&columns).expect("memory takes any row");
    for report in reports {
        let json = serde_json::to_value(report).expect("a report is plain data");
        let cell_at = |key: &String| cell(key.split('.').fold(&json, |value, part| &value[part]));
        out.write_record(columns.iter().map(cell_at)).expect("every row has the same columns");
    }
    out.into_inner().expect("memory takes any row")
}

/// Everything in `section` that is not an object, under its dotted key.
pub(super) fn leaves(section: &impl Serialize) -> Vec<(String, Value)> {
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

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        Value::Array(words) => {
            inert(&words.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" "))
        }
        figure => figure.to_string(),
    }
}

/// `text` as a spreadsheet will show it rather than evaluate it.
fn inert(text: &str) -> String {
    let text = printable(text);
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text != "-";
    if is_formula { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::results::Floors;

    #[test]
    fn rows_share_their_columns_and_hold_no_formula() {
        let (mut live, mut replayed) = (Report::default(), Report::default());
        live.config.command = Some(vec!["@sh".into(), "a,\"b\"\n".into()]);
        replayed.config.trace = Some(" =1+1".into());
        replayed.buffer.hit_ratio = Some(0.25);
        replayed.floors = Some(Floors { misses: Some(7), ..Floors::default() });
        let bytes = to_csv(&[live, replayed]);

        let rows: Vec<HashMap<String, String>> =
            csv::Reader::from_reader(&bytes[..]).deserialize().map(Result::unwrap).collect();
        let column = |key: &str| [rows[0][key].as_str(), rows[1][key].as_str()];
        assert_eq!(column("config.command"), ["'@sh a,\"b\"\\n", ""]);
        assert_eq!(column("config.trace"), ["", "' =1+1"]);
        assert_eq!(column("buffer.hit_ratio"), ["", "0.25"]);
        assert_eq!(column("floors.misses"), ["", "7"]);
        assert!(!rows[0].contains_key("latency.read.histogram"));
    }
}
