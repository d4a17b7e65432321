//! `--expect`: a comparison on any figure of the JSON report.

use serde_json::Value;

use super::figure_key::FigureKey;
use super::report::Report;
use crate::text::{counted, signed_percent};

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

/// One condition, such as `flash.write_amplification<3`, or `flash.programs<+10%` of a baseline.
#[derive(Clone, Debug)]
pub struct Expectation {
    text: String,
    key: FigureKey,
    test: Test,
    bound: f64,
    /// Whether the bound is on the change from a baseline, in percent.
    is_relative: bool,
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
        let percent = bound.trim().strip_suffix('%').map(str::trim);
        let number = percent.unwrap_or(bound.trim());
        let bound = number.replace('_', "").parse().ok().filter(|bound: &f64| bound.is_finite());
        let bound = bound.ok_or_else(refusal)?;
        if percent.is_some() && bound != 0.0 && !number.starts_with(['+', '-']) {
            return Err(format!(
                "`{text}` can be read in two ways: write +{number}% for a change from --baseline, or {} for a ratio",
                bound / 100.0
            ));
        }
        let key = FigureKey::parse(key)?;
        Ok(Expectation { text: text.to_owned(), key, test, bound, is_relative: percent.is_some() })
    }

    pub fn needs_baseline(&self) -> bool {
        self.is_relative
    }

    /// Why `report` does not meet it; both reports are JSON. An undefined figure meets nothing.
    fn unmet_by(&self, report: &Value, baseline: &Value) -> Option<String> {
        let but = |found: &str| Some(format!("expected {}, but {found}", self.text));
        let Some(new) = self.key.read(report) else { return but("this run leaves it undefined") };
        let (value, found) = match self.key.read(baseline) {
            _ if !self.is_relative => (new, format!("it is {new}")),
            None => return but("the baseline leaves it undefined"),
            Some(old) if old == new => (0.0, format!("it is still {new}")),
            Some(0.0) => (f64::INFINITY.copysign(new), format!("it went from 0 to {new}")),
            Some(old) => {
                let percent = 100.0 * (new - old) / old.abs();
                (
                    percent,
                    format!("it went from {old} to {new} ({})", signed_percent(percent / 100.0)),
                )
            }
        };
        if (self.test)(&value, &self.bound) { None } else { but(&found) }
    }
}

/// Why `run` fails the gate that `expectations` make; nothing if it passes, or if there are none.
///
/// The figures of a device that died are low only because it stopped working. So its run fails,
/// unless the gate itself asks about that.
pub fn unmet(expectations: &[Expectation], run: &Report, baseline: Option<&Report>) -> Vec<String> {
    if expectations.is_empty() {
        return Vec::new();
    }
    let [json, old] =
        [Some(run), baseline].map(|run| serde_json::to_value(run).expect("a report is plain data"));
    let mut unmet: Vec<_> = expectations.iter().filter_map(|it| it.unmet_by(&json, &old)).collect();
    let asks = |key: &str| expectations.iter().any(|it| it.key.as_str().eq_ignore_ascii_case(key));
    if !asks("host.refused") && !asks("wear.worn_out") {
        let death = match run.host.refused {
            0 if run.wear.worn_out == Some(true) => Some("wore out".to_owned()),
            0 => None,
            refused => Some(format!("refused {}", counted(refused, "request"))),
        };
        unmet.extend(death.map(|death| {
            format!(
                "the device {death}, so the run passes no --expect unless one tests host.refused"
            )
        }));
    }
    unmet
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
        Expectation::parse(text).unwrap().unmet_by(&report, &Value::Null).is_none()
    }

    #[test]
    fn a_change_is_tested_exactly_even_from_zero() {
        for (old, new, bound, holds) in [
            (1000, 1100, "<+10%", false),
            (1000, 1100, "<=+10%", true),
            (1000, 930, "<=-7%", true),
            (1000, 931, "<=-7%", false),
            (0, 0, "<+10%", true),
            (0, 1, "<+1000%", false),
            (5, 5, "==0%", true),
        ] {
            let [old, new] = [old, new].map(|it| serde_json::json!({"flash": {"erases": it}}));
            let expectation = Expectation::parse(&format!("flash.erases{bound}")).unwrap();
            assert_eq!(expectation.unmet_by(&new, &old).is_none(), holds, "{old} {new} {bound}");
            assert!(expectation.unmet_by(&new, &Value::Null).is_some());
        }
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
            assert!(FigureKey::parse(key).is_ok(), "{key}");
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
            "buffer.hit_ratio>90%",
        ] {
            assert!(Expectation::parse(text).is_err(), "{text}");
        }
        assert!(Expectation::parse("flash.erase<1").unwrap_err().contains("`flash.erases`"));
    }
}
