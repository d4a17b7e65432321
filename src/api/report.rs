//! One run's results, under the keys of the JSON report.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::Error;
use crate::report::{RunSet, html, terminal};
use crate::results::{self, FigureKey};

/// What one run measured. It prints as on a terminal, and serializes as `--json` writes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Report(pub(super) results::Report);

impl Report {
    /// The figure that `--expect` knows as `key`, such as `flash.erases`. It is `None` if this run
    /// leaves it undefined, and an error if no report has it.
    pub fn figure(&self, key: &str) -> Result<Option<f64>, Error> {
        let json = serde_json::to_value(self).expect("a report is plain data");
        Ok(FigureKey::parse(key).map_err(Error::BadInput)?.read(&json))
    }

    /// Sentences on where the figures do not mean what they seem to.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The report as `--json` writes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report is plain data")
    }

    /// The page that `--html` writes for one report, or for a sweep of them.
    pub fn page(reports: &[Report]) -> String {
        html::page(RunSet::from(&unwrapped(reports)[..]))
    }

    /// What a terminal shows of one report, or of a sweep of them.
    pub fn text(reports: &[Report]) -> String {
        terminal::sweep(RunSet::from(&unwrapped(reports)[..]), false)
    }
}

fn unwrapped(reports: &[Report]) -> Vec<results::Report> {
    reports.iter().map(|report| report.0.clone()).collect()
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&terminal::run(&self.0, false))
    }
}
