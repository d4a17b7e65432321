//! Many replays at once, on all cores.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Sender, channel};

use super::plan::Replay;
use super::play::Logs;
use super::started::StartedDevices;
use super::trace::Trace;
use crate::config::Scenario;
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::progress::{Cancelled, Monitor, Progress, Stage};
use crate::results::{Floors, Report};

/// Each job's progress is counted in this many steps.
const STEPS: u64 = 1000;

/// A trace, and the flags to replay it with.
pub type Run<'a> = (&'a Trace, &'a Scenario);

enum Job<'a> {
    /// Works out the floors of this run, and so of all that are like it.
    Floors(&'a Run<'a>),
    Replay(&'a Run<'a>),
}

/// Some threads, and the one monitor that watches and cancels them all.
pub struct Jobs<'a> {
    registry: &'a Registry,
    threads: usize,
    monitor: Monitor<'a>,
    is_cancelled: AtomicBool,
    started: StartedDevices,
}

impl<'a> Jobs<'a> {
    pub fn new(registry: &'a Registry, threads: usize, monitor: Monitor<'a>) -> Jobs<'a> {
        Jobs {
            registry,
            threads,
            monitor,
            is_cancelled: AtomicBool::new(false),
            started: StartedDevices::default(),
        }
    }

    pub fn one_for_each_core() -> usize {
        std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
    }

    /// Hands `take` the outcome of each of `runs`, in order, so that they need not all be in
    /// memory at once. One that fails does not disturb the others.
    pub fn replay(
        &self,
        runs: &[Run],
        with_floors: bool,
        mut take: impl FnMut(Result<Report>),
    ) -> Result<(), Cancelled> {
        // Floors take longest, so they go first and the short jobs even out the end.
        let (mut jobs, mut floor_jobs, mut floor_job_of_run) =
            (Vec::new(), HashMap::new(), Vec::new());
        let look_ahead = |run| {
            let replay = self.plan(run)?;
            self.started.expect(&replay.config.device);
            Ok(replay.floor_key())
        };
        self.in_parallel(runs, look_ahead, |run, key| {
            if !with_floors {
                return;
            }
            let shared_by = key.ok().flatten().map(|key| (std::ptr::from_ref(run.0), key));
            floor_job_of_run.push(shared_by.map(|key| {
                *floor_jobs.entry(key).or_insert_with(|| {
                    jobs.push(Job::Floors(run));
                    jobs.len() - 1
                })
            }));
        })?;
        jobs.extend(runs.iter().map(Job::Replay));

        let steps_done = AtomicU64::new(0);
        let (mut floors, mut floor_job_of_run) = (Vec::new(), floor_job_of_run.into_iter());
        let work = |job| self.work(job, &steps_done, jobs.len());
        self.in_parallel(&jobs, work, |job, outcome| match job {
            Job::Floors(_) => floors.push(outcome.map(|report| report.floors)),
            Job::Replay(_) => {
                let floors = floor_job_of_run.next().flatten().map(|job| &floors[job]);
                take(outcome.map(|report| with_its_floors(report, floors)));
            }
        })
    }

    fn plan<'t>(&self, &(trace, scenario): &Run<'t>) -> Result<Replay<'t>> {
        Replay::plan(trace, scenario, self.registry, Monitor::new(&|_| self.tell(0.0)))
    }

    /// Does one of so many `jobs`. The report of a job for floors holds nothing else.
    fn work(&self, job: &Job, steps_done: &AtomicU64, jobs: usize) -> Result<Report> {
        let own_steps = AtomicU64::new(0);
        let reach = |share: f64| {
            let steps = (share.min(1.0) * STEPS as f64) as u64;
            let gained = steps.saturating_sub(own_steps.fetch_max(steps, Relaxed));
            let done = steps_done.fetch_add(gained, Relaxed) + gained;
            self.tell(done as f64 / STEPS as f64 / jobs as f64)
        };
        let watch = |Progress { stage, share }| {
            reach(share.filter(|_| stage == Stage::Replaying).unwrap_or(0.0))
        };
        let outcome = match job {
            Job::Floors(run) => (self.plan(run)?.floors(Monitor::new(&watch)))
                .map(|floors| Report { floors: Some(floors), ..Report::default() }),
            Job::Replay(run) => {
                let replay = Replay { started: Some(&self.started), ..self.plan(run)? };
                replay.run(Logs::default(), Monitor::new(&watch))
            }
        };
        _ = reach(1.0);
        outcome
    }

    /// Tells the monitor that `share` of all the work is done. Once it cancels, every job stops.
    pub fn tell(&self, share: f64) -> ControlFlow<()> {
        if self.is_cancelled.load(Relaxed)
            || self.monitor.tell(Stage::Replaying, Some(share)).is_err()
        {
            self.is_cancelled.store(true, Relaxed);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    /// Does `work` on each item, and hands `take` the outcomes in the items' order. A panic, as
    /// from a user's own policy, fails only its item.
    pub fn in_parallel<'i, T: Sync, R: Send>(
        &self,
        items: &'i [T],
        work: impl Fn(&'i T) -> Result<R> + Sync,
        mut take: impl FnMut(&'i T, Result<R>),
    ) -> Result<(), Cancelled> {
        let work =
            |item| catch_unwind(AssertUnwindSafe(|| work(item))).unwrap_or(Err(Error::Panicked));
        if self.threads == 1 {
            // A policy in another language may be tied to the caller's thread.
            let wanted = items.iter().take_while(|_| !self.is_cancelled.load(Relaxed));
            wanted.for_each(|item| take(item, work(item)));
        } else {
            self.on_threads(items, work, take);
        }
        if self.is_cancelled.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    fn on_threads<'i, T: Sync, R: Send>(
        &self,
        items: &'i [T],
        work: impl Fn(&'i T) -> R + Sync,
        mut take: impl FnMut(&'i T, R),
    ) {
        let (next, (sender, outcomes)) = (AtomicUsize::new(0), channel());
        let work_until_done = |sender: Sender<_>| {
            while !self.is_cancelled.load(Relaxed) {
                let index = next.fetch_add(1, Relaxed);
                let Some(item) = items.get(index) else { break };
                _ = sender.send((index, work(item)));
            }
        };
        std::thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, self.threads.min(items.len())) {
                scope.spawn(|| work_until_done(sender));
            }
            let (mut early, mut due) = (HashMap::new(), 0);
            for (index, outcome) in outcomes {
                early.insert(index, outcome);
                while let Some(outcome) = early.remove(&due) {
                    take(&items[due], outcome);
                    due += 1;
                }
            }
        });
    }
}

fn with_its_floors(mut report: Report, floors: Option<&Result<Option<Floors>>>) -> Report {
    report.floors = Some(match floors {
        Some(Ok(Some(floors))) if report.host.refused == 0 => floors.for_run(&report),
        _ => Floors::default(),
    });
    if let Some(Err(why)) = floors {
        report.warnings.push(format!("There are no floors: {why}."));
    }
    report
}
