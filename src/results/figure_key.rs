//! The dotted names of a report's figures, such as `flash.erases`.

use serde_json::Value;

use super::counts::Floors;
use super::crash::{CrashFailure, CrashSection, Finding};
use super::lifetime::{Extrapolation, LifetimeSection};
use super::report::Report;
use super::response::{LoadSection, Response, ResponseSection};
use crate::spec;

/// The names from a report down to one figure. A list takes a file's path or a process's name, or
/// else an index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FigureKey(String);

impl FigureKey {
    pub fn parse(key: &str) -> Result<FigureKey, String> {
        check_key(key.trim()).map(|()| FigureKey(key.trim().to_owned()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The figure in `report`, as JSON, if it is defined there.
    pub fn read(&self, report: &Value) -> Option<f64> {
        look_up(report, &self.0).and_then(figure)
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
    if let (Value::Array(rows), Some((name, field))) = (value, key.rsplit_once('.'))
        && let Some(row) = rows.iter().find(|row| row["path"] == name || row["name"] == name)
    {
        return row.get(field.to_lowercase());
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
    let of_first_entry = match (lower.split_once('.'), lower.rsplit_once('.')) {
        (Some((list @ ("files" | "processes"), rest)), Some((_, field))) if rest != field => {
            format!("{list}.0.{field}")
        }
        _ => {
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
    let findings = vec![Finding::default()];
    let mut sample = Report {
        files: vec![Default::default()],
        processes: vec![Default::default()],
        timeline: vec![Default::default()],
        response: Some(sample_response()),
        load: Some(LoadSection {
            dies: vec![Default::default()],
            channels: vec![0.0],
            ..LoadSection::default()
        }),
        floors: Some(Floors::default()),
        crash: Some(CrashSection { failures, findings, ..CrashSection::default() }),
        lifetime: Some(LifetimeSection {
            method: Some(Extrapolation::WornOut),
            what_if: vec![Default::default()],
            ..LifetimeSection::default()
        }),
        ..Report::default()
    };
    let Report { config, buffer, wear, latency, .. } = &mut sample;
    [config.trace, config.format, config.volume, config.columns] = [text(), text(), text(), text()];
    let guest = &mut config.guest;
    [guest.fs, guest.mount_options, guest.kernel, guest.modules] = [text(), text(), text(), text()];
    [config.prepare, config.at, config.check, config.model] = [text(), text(), text(), text()];
    [guest.accel, config.copy_in, config.ops] = [text(), text(), text()];
    config.arrivals = text();
    buffer.dirty_histogram.push(0);
    wear.map.cells.push(None);
    for calls in [&mut latency.read, &mut latency.write, &mut latency.sync, &mut latency.other] {
        calls.histogram.push(Default::default());
    }
    sample
}

fn sample_response() -> ResponseSection {
    let mut calls = Response::default();
    calls.latency.histogram.push(Default::default());
    let [read, write, sync, other, all] = std::array::repeat(calls);
    ResponseSection { read, write, sync, other, all, timeline: vec![Default::default()] }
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
