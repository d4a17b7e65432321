//! Every combination of some flags, on every trace.

use super::axes::{Axes, Combination};
use super::jobs::Jobs;
use super::trace::Trace;
use super::usable;
use crate::config::SweepSettings;
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::results::Report;

/// A run that failed, while the others went on.
pub struct FailedRun {
    /// Its trace and flags, as `replay` would be given them.
    pub arguments: String,
    pub error: Error,
}

/// A sweep whose values have each been checked.
pub struct Sweep<'a> {
    registry: &'a Registry,
    pub combinations: Vec<Combination>,
    settings: SweepSettings,
}

impl<'a> Sweep<'a> {
    pub fn new(axes: &Axes, settings: SweepSettings, registry: &'a Registry) -> Result<Sweep<'a>> {
        Ok(Sweep { registry, combinations: axes.combinations(registry)?, settings })
    }

    /// The runs of this shard on `traces`.
    pub fn runs<'s, T>(
        &'s self,
        traces: &'s [T],
    ) -> impl Iterator<Item = (&'s T, &'s Combination)> {
        let all =
            traces.iter().flat_map(|trace| self.combinations.iter().map(move |it| (trace, it)));
        let shard = self.settings.shard();
        all.skip(shard.index - 1).step_by(shard.count)
    }

    /// Refuses a value with which no run could start, in any shard.
    pub fn check(&self, traces: &[Option<Trace>]) -> Result<()> {
        usable::check(&self.combinations, &Vec::from_iter(traces.iter().flatten()), self.registry)
    }

    /// Hands `take` the outcome of each run, in order. A trace that could not be opened is `None`:
    /// it has no runs, but keeps its place, so that all shards agree on whose run is whose.
    pub fn run(
        &self,
        traces: &[Option<Trace>],
        monitor: Monitor,
        mut take: impl FnMut(Result<Report, FailedRun>),
    ) -> Result<()> {
        self.check(traces)?;
        let runs: Vec<_> =
            self.runs(traces).filter_map(|(trace, it)| Some((trace.as_ref()?, it))).collect();
        let threads = self.settings.jobs.map_or_else(Jobs::one_for_each_core, |jobs| jobs as usize);
        let scenarios: Vec<_> = runs.iter().map(|&(trace, it)| (trace, &it.scenario)).collect();
        let mut runs = runs.into_iter();
        let jobs = Jobs::new(self.registry, threads, monitor);
        Ok(jobs.replay(&scenarios, !self.settings.no_floors(), |outcome| {
            let (trace, combination) = runs.next().expect("each run has one outcome");
            take(outcome.map_err(|error| {
                let arguments = [vec![trace.name.clone()], combination.words()].concat().join(" ");
                FailedRun { arguments, error }
            }));
        })?)
    }
}
