//! CSV: a row for each run, whose columns are the JSON's keys joined with dots.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{self, Write};

use serde_json::Value;

use super::leaves::leaves;
use super::settings;
use super::specs::{ARRIVALS_SPEC, FTL_SPEC, POLICY_SPEC, SpecSetting};
use crate::results::{ConfigSection, Report};
use crate::text::printable;

/// The lists that are joined into one cell. Histograms and all other lists are left out.
const LISTS_OF_WORDS: [&str; 2] = ["config.command", "warnings"];

/// Writes a header, and a row for each report. An undefined figure is an empty cell.
pub fn write_csv(reports: &[Report], out: impl Write) -> io::Result<()> {
    let (columns, axes) = (columns(reports), axes(reports));
    let mut out = csv::Writer::from_writer(out);
    out.write_record(columns.iter().chain(axes.iter().map(|axis| &axis.heading))).map_err(cause)?;
    for report in reports {
        let values: HashMap<String, Value> = leaves(report).into_iter().collect();
        let cells = columns.iter().map(|key| values.get(key).map(cell).unwrap_or_default());
        out.write_record(cells.chain(axes.iter().map(|axis| (axis.cell)(&report.config))))
            .map_err(cause)?;
    }
    out.flush()
}

/// A column for what a sweep can vary, but the JSON has no key of its own for.
struct AxisColumn<'a> {
    heading: String,
    cell: Box<dyn Fn(&ConfigSection) -> String + 'a>,
}

/// The sizes that `--buffer` and `--capacity` came to, and each swept parameter of a spec.
fn axes(reports: &[Report]) -> Vec<AxisColumn<'_>> {
    let size = |name: &str, bytes: fn(&ConfigSection) -> u64| AxisColumn {
        heading: format!("config.{name}_bytes"),
        cell: Box::new(move |config| bytes(config).to_string()),
    };
    let parameters = |spec: SpecSetting| {
        let names: BTreeSet<&str> = spec.swept(reports).into_iter().map(|it| it.1).collect();
        names.into_iter().map(move |name| AxisColumn {
            heading: format!("config.{}.{}", spec.key, printable(name)),
            cell: Box::new(move |config| {
                let found = spec.values((spec.of)(config)).into_iter().find(|it| it.0 == name);
                found.map(|(_, value)| inert(&value)).unwrap_or_default()
            }),
        })
    };
    let sizes =
        [size("buffer", settings::buffer_bytes), size("capacity", settings::capacity_bytes)];
    sizes
        .into_iter()
        .chain([POLICY_SPEC, FTL_SPEC, ARRIVALS_SPEC].into_iter().flat_map(parameters))
        .collect()
}

/// The writer's own error, so that the caller can tell a closed pipe from a full disk.
fn cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => unreachable!("every row has the same columns: {other:?}"),
    }
}

/// The keys that any of the reports has, in the JSON's order. Optional sections differ by report.
fn columns(reports: &[Report]) -> Vec<String> {
    let (mut columns, mut known, mut lists) = (Vec::new(), HashSet::new(), HashSet::new());
    for report in [&Report::default()].into_iter().chain(reports) {
        let mut previous = None;
        for (key, value) in leaves(report) {
            if value.is_array() && !LISTS_OF_WORDS.contains(&key.as_str()) {
                lists.insert(key.clone());
            }
            if known.insert(key.clone()) {
                let after = columns.iter().position(|column| Some(column) == previous.as_ref());
                columns.insert(after.map_or(0, |place| place + 1), key.clone());
            }
            previous = Some(key);
        }
    }
    // A section that is `null` in one report has its columns from another.
    let sections: HashSet<&str> =
        known.iter().filter_map(|key| Some(key.rsplit_once('.')?.0)).collect();
    columns.retain(|key| !lists.contains(key) && !sections.contains(key.as_str()));
    columns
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
    use super::*;
    use crate::config::{Flags, Scenario};
    use crate::results::Floors;

    fn rows(reports: &[Report]) -> Vec<HashMap<String, String>> {
        let mut bytes = Vec::new();
        write_csv(reports, &mut bytes).unwrap();
        csv::Reader::from_reader(&bytes[..]).deserialize().map(Result::unwrap).collect()
    }

    #[test]
    fn rows_share_their_columns_and_hold_no_formula() {
        let (mut live, mut replayed) = (Report::default(), Report::default());
        live.config.command = Some(vec!["@sh".into(), "a,\"b\"\n".into()]);
        replayed.config.trace = Some(" =1+1".into());
        replayed.buffer.hit_ratio = Some(0.25);
        replayed.floors = Some(Floors { misses: Some(7), ..Floors::default() });
        let rows = rows(&[live, replayed]);
        let column = |key: &str| [rows[0][key].as_str(), rows[1][key].as_str()];
        assert_eq!(column("config.command"), ["'@sh a,\"b\"\\n", ""]);
        assert_eq!(column("config.trace"), ["", "' =1+1"]);
        assert_eq!(column("buffer.hit_ratio"), ["", "0.25"]);
        assert_eq!(column("floors.misses"), ["", "7"]);
        assert!(!rows[0].contains_key("latency.read.histogram"));
    }

    #[test]
    fn every_flag_that_a_sweep_can_vary_has_a_column() {
        let row = rows(&[Report::default()]).remove(0);
        for flag in Scenario::names() {
            let key = flag.replace('-', "_");
            let spellings =
                ["config.#", "config.#_s", "config.#_bytes", "config.#.name", "config.chip.#"];
            assert!(
                spellings.iter().any(|it| row.contains_key(&it.replace('#', &key))),
                "--{flag}"
            );
        }
    }

    #[test]
    fn a_parameter_that_is_omitted_at_its_default_is_still_in_its_column() {
        let runs = ["page:gc=fifo", "page:gc=fifo:streams=3"].map(|ftl| {
            let mut run = Report::default();
            run.config.ftl = ftl.into();
            run
        });
        assert_eq!(
            Vec::from_iter(rows(&runs).iter().map(|row| &row["config.ftl.streams"])),
            ["1", "3"]
        );
    }

    #[test]
    fn sizes_and_swept_parameters_have_columns() {
        let runs = ["cflru:window=0.1", "cflru:window=0.2", "lru"].map(|policy| {
            let mut run = Report::default();
            (run.config.policy, run.config.ftl) = (policy.into(), "page:gc=greedy".into());
            (run.config.frames, run.config.page_size) = (3, 4096);
            run
        });
        let rows = rows(&runs);
        let column = |key: &str| rows.iter().map(|row| row[key].as_str()).collect::<Vec<_>>();
        assert_eq!(column("config.policy.window"), ["0.1", "0.2", ""]);
        assert_eq!(column("config.buffer_bytes"), ["12288"; 3]);
        assert!(!rows[0].contains_key("config.ftl.gc"));
    }
}
