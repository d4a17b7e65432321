//! Many replays at once, on all cores.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::{Progress, Replay, Trace};
use crate::config::{ReplaySettings, Settings};
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::results::{Floors, Report};

/// Each job's progress is counted in this many steps.
const STEPS: u32 = 1000;

/// One run of a sweep.
pub struct Run<'a> {
    pub trace: &'a Trace,
    pub settings: &'a Settings,
    pub replay: &'a ReplaySettings,
}

/// How to go about a sweep.
pub struct Sweep<'a> {
    pub registry: &'a Registry,
    pub threads: usize,
    /// Whether to work out the floors, at the cost of some more passes for each buffer size.
    pub floors: bool,
    pub progress: Progress<'a>,
}

enum Job<'a> {
    Floors(&'a Replay<'a>),
    Replay(&'a Replay<'a>),
}

enum Outcome {
    Floors(Floors),
    Report(Box<Report>),
}

impl Sweep<'_> {
    /// The outcome of each of `runs`, in order. One that fails does not disturb the others.
    pub fn run(&self, runs: &[Run]) -> Vec<Result<Report>> {
        let plans = self.in_parallel(runs, |run| {
            Replay::plan(run.trace, run.settings, run.replay, self.registry)
        });
        let key = |plan: &Replay| {
            Some((std::ptr::from_ref(plan.trace), plan.floor_key().filter(|_| self.floors)?))
        };
        let (mut jobs, mut floor_jobs) = (Vec::new(), HashMap::new());
        // Floors take longest, so they go first and the short jobs even out the end.
        for (key, plan) in plans.iter().flatten().filter_map(|plan| Some((key(plan)?, plan))) {
            floor_jobs.entry(key).or_insert_with(|| {
                jobs.push(Job::Floors(plan));
                jobs.len() - 1
            });
        }
        jobs.extend(plans.iter().flatten().map(Job::Replay));

        let mut floors = self.work(&jobs);
        let mut reports = floors.split_off(floor_jobs.len()).into_iter();
        let finish = |plan: Result<Replay>| {
            let floors = key(&plan?).map(|key| &floors[floor_jobs[&key]]);
            let Some(Outcome::Report(mut report)) = reports.next().transpose()? else {
                unreachable!("each plan has a job")
            };
            report.floors = Some(match floors {
                Some(Ok(Outcome::Floors(floors))) if report.host.refused == 0 => {
                    floors.for_run(&report)
                }
                _ => Floors::default(),
            });
            report.warnings.extend(
                floors
                    .and_then(|floors| floors.as_ref().err())
                    .map(|why| format!("There are no floors: {why}.")),
            );
            Ok(*report)
        };
        plans.into_iter().map(finish).collect()
    }

    fn work(&self, jobs: &[Job]) -> Vec<Result<Outcome>> {
        let total = AtomicU64::new(0);
        self.in_parallel(jobs, |job| {
            let own = AtomicU32::new(0);
            let progress = |share: Option<f64>| {
                let steps = (share.unwrap_or(0.0).min(1.0) * f64::from(STEPS)) as u32;
                if steps > own.load(Relaxed) {
                    let gained = u64::from(steps - own.swap(steps, Relaxed));
                    let done = total.fetch_add(gained, Relaxed) + gained;
                    (self.progress)(Some(done as f64 / f64::from(STEPS) / jobs.len() as f64));
                }
            };
            let outcome = match job {
                Job::Floors(plan) => plan.floors().map(Outcome::Floors),
                Job::Replay(plan) => plan.run(None, &progress).map(Box::new).map(Outcome::Report),
            };
            progress(Some(1.0));
            outcome
        })
    }

    /// Does `work` on each item, starting them in order. A panic, as from a user's own policy,
    /// fails only its item.
    fn in_parallel<'a, T: Sync, R: Send>(
        &self,
        items: &'a [T],
        work: impl Fn(&'a T) -> Result<R> + Sync,
    ) -> Vec<Result<R>> {
        let mut results: Vec<_> = items.iter().map(|_| Err(Error::Panicked)).collect();
        let queue = Mutex::new(items.iter().zip(&mut results));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        std::thread::scope(|scope| {
            for _ in 0..self.threads.min(items.len()) {
                scope.spawn(|| {
                    while let Some((item, result)) = next() {
                        *result = catch_unwind(AssertUnwindSafe(|| work(item)))
                            .unwrap_or(Err(Error::Panicked));
                    }
                });
            }
        });
        results
    }
}
