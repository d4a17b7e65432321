//! `--expect` and `--baseline`: the tests that decide a command's exit status.

use std::path::Path;

use super::status::{Status, note};
use crate::error::{Error, Result};
use crate::report::{self, Baseline};
use crate::results::{self, Expectation, Report};
use crate::text::printable;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Results")]
pub struct Gate {
    /// Exit with status 3 unless this holds, as in 'flash.write_amplification<3'; repeatable
    #[arg(long, value_name = "TEST", value_parser = Expectation::parse)]
    expect: Vec<Expectation>,
    /// Saved results for --expect to measure a change from, as in 'flash.programs<+10%'
    #[arg(long, value_name = "JSON", value_parser = Baseline::load)]
    baseline: Option<Baseline>,
}

/// What a gate makes of one run.
#[derive(Default)]
pub struct Judgement {
    unmet: Vec<String>,
    pub warning: Option<String>,
}

impl Gate {
    pub fn check(&self) -> Result<()> {
        if self.baseline.is_none() && self.expect.iter().any(Expectation::needs_baseline) {
            return Err(Error::bad_input("--expect can test a change in % only with a --baseline"));
        }
        Ok(())
    }

    pub fn baseline_file(&self) -> Option<&Path> {
        self.baseline.as_ref().map(|baseline| baseline.path.as_path())
    }

    pub fn judge(&self, run: &Report) -> Judgement {
        match self.baseline.as_ref().map(|baseline| baseline.counterpart(run)).transpose() {
            Err(why) => Judgement { unmet: vec![why], warning: None },
            Ok(old) => Judgement {
                unmet: results::unmet(&self.expect, run, old.as_ref().map(|old| old.run)),
                warning: old.and_then(|old| old.warning),
            },
        }
    }
}

/// Prints the judgement of each of `runs`, after the run's settings if there are several.
pub fn announce(judgements: &[Judgement], runs: &[Report]) -> Status {
    if judgements.iter().all(|it| it.unmet.is_empty() && it.warning.is_none()) {
        return Status::SUCCESS;
    }
    for (Judgement { unmet, warning }, label) in judgements.iter().zip(report::labels(runs)) {
        let colon = if label.is_empty() { "" } else { ": " };
        let warning = warning.as_ref().map(|warning| format!("warning: {warning}"));
        for line in warning.iter().chain(unmet) {
            note(printable(&format!("nandbed: {label}{colon}{line}")));
        }
    }
    if judgements.iter().all(|it| it.unmet.is_empty()) { Status::SUCCESS } else { Status::UNMET }
}
