//! The runs that are shown together.

use super::focus::Focus;
use crate::report::differences;
use crate::report::settings::{SEED, Setting};
use crate::results::Report;

/// Runs to render, and what the user wants their ranking to be about.
#[derive(Clone, Copy)]
pub struct RunSet<'a> {
    pub reports: &'a [Report],
    pub(super) focus: &'a Focus,
    pub(super) scores: &'a [Option<f64>],
}

impl<'a, T: AsRef<[Report]> + ?Sized> From<&'a T> for RunSet<'a> {
    fn from(reports: &'a T) -> RunSet<'a> {
        RunSet::focused(reports.as_ref(), Focus::DEFAULT, &[])
    }
}

impl<'a> RunSet<'a> {
    /// `scores` has the [`Focus::score`] of each report.
    pub fn focused(reports: &'a [Report], focus: &'a Focus, scores: &'a [Option<f64>]) -> Self {
        RunSet { reports, focus, scores }
    }

    /// Whether `compare` made all the runs. It alone gives a report its floors.
    pub(in crate::report) fn is_sweep(self) -> bool {
        self.reports.iter().all(|report| report.floors.is_some())
    }

    /// Whether these are two runs that can be shown as before and after. Two seeds are repeats,
    /// and a sweep's two workloads are no change, though a program's two versions are.
    pub(in crate::report) fn is_pair(self) -> bool {
        if self.reports.len() != 2 || !self.focus.is_default() {
            return false;
        }
        let changed = &differences::varying(self.reports)[0];
        let are_rivals = !(self.is_sweep() && changed.iter().any(Setting::defines_workload));
        are_rivals && changed.iter().any(|setting| setting.name != SEED)
    }
}
