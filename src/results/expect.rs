//! `--expect`: a comparison on any figure of the JSON report.

use serde_json::Value;

use super::{CrashFailure, CrashSection, Floors, Report};
use crate::spec;

type Test = fn(&f64, &f64) -> bool;

/// Longer operators come first, so that `<=` is not read as `=`.
const OPERATORS: [(&str, Test); 7] = [
    ("<=", f64::le),
    (">=", f64::ge),
    ("==", f64::eq),
    ("!=", f64::ne),
    ("<", f64::lt),
    (">", f64::gt),
    ("=", f64::eq),
];

/// One condition, such as `flash.write_amplification<3`.
#[derive(Clone, Debug)]
pub struct Expectation {
    text: String,
    /// The names from the report down to the figure. A list takes a file's path, or else an index.
    key: String,
    test: Test,
    bound: f64,
}

impl Expectation {
    pub fn parse(text: &str) -> Result<Expectation, String> {
        let refusal =
            || format!("`{text}` is not a comparison such as 'flash.write_amplification<3'");
        // From the right, since a file's path may hold these signs too.
        let (rest, bound) = text.split_at(text.rfind(['<', '>', '=']).ok_or_else(refusal)? + 1);
        let (key, test) = OPERATORS
            .iter()
            .find_map(|(sign, test)| Some((rest.strip_suffix(sign)?, *test)))
            .ok_or_else(refusal)?;
        let bound = bound
            .trim()
            .replace('_', "")
            .parse()
            .ok()
            .filter(|bound: &f64| bound.is_finite())
            .ok_or_else(refusal)?;
        let key = key.trim().to_owned();
        check_key(&key)?;
        Ok(Expectation { text: text.to_owned(), key, test, bound })
    }

    /// Why `report`, as JSON, does not meet it. An undefined figure meets nothing.
    pub fn unmet_by(&self, report: &Value) -> Option<String> {
        match look_up(report, &self.key).and_then(figure) {
            Some(value) if (self.test)(&value, &self.bound) => None,
            Some(value) => Some(format!("expected {}, but it is {value}", self.text)),
            None => Some(format!("expected {}, but this run leaves it undefined", self.text)),
        }
    }
}

/// A number as it is, a flag as 0 or 1, and a list as its length.
fn figure(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or(value.as_bool().map(f64::from))
        .or(value.as_array().map(|list| list.len() as f64))
}

fn look_up<'a>(value: &'a Value, key: &str) -> Option<&'a Value> {
    // Paths come before indices, since many traces number their volumes.
    if let (Value::Array(files), Some((path, field))) = (value, key.rsplit_once('.'))
        && let Some(file) = files.iter().find(|file| file["path"] == path)
    {
        return file.get(field.to_lowercase());
    }
    let (name, rest) = key.split_once('.').map_or((key, None), |(name, rest)| (name, Some(rest)));
    let inner = match value {
        Value::Array(list) => list.get(name.parse::<usize>().ok()?)?,
        _ => value.get(name.to_lowercase())?,
    };
    rest.map_or(Some(inner), |rest| look_up(inner, rest))
}

/// Refuses a key that no report has, so that a typo is found before the run and not after it.
fn check_key(key: &str) -> Result<(), String> {
    let mut keys = Vec::new();
    collect_keys(&serde_json::to_value(sample()).expect("a report is plain data"), "", &mut keys);
    let lower = key.to_lowercase();
    let of_first_entry = match lower.strip_prefix("files.").and_then(|rest| rest.rsplit_once('.')) {
        Some((_, field)) => format!("files.0.{field}"),
        None => {
            let first = |name| if str::parse::<usize>(name).is_ok() { "0" } else { name };
            lower.split('.').map(first).collect::<Vec<_>>().join(".")
        }
    };
    if keys.contains(&of_first_entry) {
        return Ok(());
    }
    let names: Vec<&str> = keys.iter().map(String::as_str).collect();
    Err(format!(
        "the report has no figure `{key}` (did you mean `{}`?)",
        spec::nearest(key, &names).unwrap_or_default()
    ))
}

/// A report with every section, an entry in each list, and text wherever there can be some.
fn sample() -> Report {
    let text = || Some(String::new());
    let failures = vec![CrashFailure { image: text(), ..CrashFailure::default() }];
    let mut sample = Report {
        files: vec![Default::default()],
        timeline: vec![Default::default()],
        floors: Some(Floors::default()),
        crash: Some(CrashSection { failures, ..CrashSection::default() }),
        ..Report::default()
    };
    let Report { config, buffer, wear, latency, .. } = &mut sample;
    [config.trace, config.format, config.volume, config.columns] = [text(), text(), text(), text()];
    buffer.dirty_histogram.push(0);
    wear.map.cells.push(None);
    for calls in [&mut latency.read, &mut latency.write, &mut latency.sync, &mut latency.other] {
        calls.histogram.push(Default::default());
    }
    sample
}

/// Lists the keys that hold a figure.
fn collect_keys(value: &Value, key: &str, keys: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            let dot = if key.is_empty() { "" } else { "." };
            fields
                .iter()
                .for_each(|(name, field)| collect_keys(field, &format!("{key}{dot}{name}"), keys));
        }
        Value::Array(items) => {
            keys.push(key.to_owned());
            items.iter().for_each(|item| collect_keys(item, &format!("{key}.0"), keys));
        }
        Value::String(_) => {}
        _ => keys.push(key.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(text: &str) -> bool {
        let report = serde_json::json!({
            "flash": {"erases": 3, "energy_uj": null},
            "files": [
                {"path": "app.db", "host_programs": 7},
                {"path": "2", "host_programs": 6},
                {"path": "0.log", "host_programs": 5},
                {"path": "day=1/a", "host_programs": 4},
            ],
            "warnings": [],
        });
        Expectation::parse(text).unwrap().unmet_by(&report).is_none()
    }

    #[test]
    fn each_operator_compares_as_written() {
        for text in [
            "flash.erases<=3",
            " Flash.Erases >= 3 ",
            "flash.erases=3",
            "flash.erases!=2",
            "flash.erases<1e1",
        ] {
            assert!(holds(text), "{text}");
        }
        assert!(!holds("flash.erases<3") && !holds("flash.erases>3") && !holds("flash.erases==4"));
    }

    #[test]
    fn lists_give_their_length_an_entry_or_a_file() {
        assert!(
            holds("warnings==0")
                && holds("files.0.host_programs==7")
                && holds("files.app.db.host_programs==7")
        );
        assert!(!holds("files.other.host_programs<9"));
    }

    #[test]
    fn a_path_picks_its_own_file_whatever_it_looks_like() {
        for (path, programs) in [("2", 6), ("0.log", 5), ("day=1/a", 4)] {
            assert!(holds(&format!("files.{path}.host_programs=={programs}")), "{path}");
        }
    }

    #[test]
    fn any_entry_of_any_list_can_be_tested() {
        for key in [
            "timeline.9.refs",
            "buffer.dirty_histogram.1",
            "wear.map.cells.7",
            "latency.sync.histogram.2.us",
            "crash.failures.1.status",
        ] {
            assert_eq!(check_key(key), Ok(()));
        }
    }

    #[test]
    fn an_undefined_figure_meets_nothing() {
        assert!(!holds("flash.energy_uj<1") && !holds("flash.energy_uj!=1"));
    }

    #[test]
    fn what_is_no_comparison_of_a_figure_is_refused() {
        for text in [
            "flash.erases",
            "flash.erases<",
            "flash.erases<nan",
            "flash<1",
            "config.policy=1",
            "files.a.nope<1",
            "files.syncs<1",
            "timeline.0.nope<1",
            "config.trace<1",
            "flash.erases=>1",
        ] {
            assert!(Expectation::parse(text).is_err(), "{text}");
        }
        assert!(Expectation::parse("flash.erase<1").unwrap_err().contains("`flash.erases`"));
    }
}
