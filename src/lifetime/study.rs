//! A whole answer: the forecast for the user's flags, and one for each change.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use super::caveats::Caveats;
use super::change::{Change, Syncs, changes};
use super::forecast::Forecast;
use super::survey::Survey;
use super::workload::Workload;
use crate::config::LifetimeSettings;
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::replay::{Combination, Jobs, Replay, StartedDevices, Trace};
use crate::results::{LifetimeSection, Report, WhatIf};

/// A change that is not always offered must lengthen the life by this factor.
const PAYS: f64 = 1.1;

/// The flags of a replay that have no place in a lifetime.
pub const REFUSED_FLAGS: [&str; 3] = ["repeat", "warmup", "arrivals"];

pub struct Study<'a> {
    /// It must have been opened for many passes.
    pub trace: &'a Trace,
    /// The flags of a replay, as typed.
    pub given: &'a Combination,
    /// The arguments with which the trace is read.
    pub reading: Vec<String>,
    pub settings: &'a LifetimeSettings,
    pub registry: &'a Registry,
}

impl Study<'_> {
    /// The report of a replay of a few passes, with its `lifetime` section.
    pub fn run(&self, monitor: Monitor) -> Result<Report> {
        let mut given = self.given.values.iter().map(|(flag, _)| flag.as_str());
        if let Some(flag) = given.find(|flag| REFUSED_FLAGS.contains(flag)) {
            return Err(Error::bad_input(format!(
                "--{flag} is not for lifetime, which repeats the whole trace until its wear \
                 settles, and has no queues"
            )));
        }
        let replay = self.plan(self.given, monitor)?;
        let workload = Workload::of(&replay, Survey::of(&replay, monitor)?)?;
        let changes = match self.settings.no_what_ifs() {
            true => Vec::new(),
            false => changes(replay.config(), &self.syncs(&workload)),
        };
        let variants = changes.iter().map(|change| self.variant(change));
        let variants = variants.collect::<Result<Vec<_>>>()?;
        let replays = variants.iter().map(|flags| self.plan(flags, monitor));
        let replays = [Ok(replay.clone())].into_iter().chain(replays).collect();

        let mut outcomes = self.forecasts(replays, &workload.survey, monitor)?.into_iter();
        let forecast = outcomes.next().expect("the user's own flags come first")?;
        let caveats = Caveats { replay: &replay, workload: &workload, forecast: &forecast };
        let mut section = LifetimeSection {
            target_days: self.settings.target,
            assumptions: caveats.assumptions(),
            ..figures(&forecast, &workload, self.trace)
        };
        let mut warnings = caveats.warnings();
        for ((change, variant), outcome) in changes.into_iter().zip(variants).zip(outcomes) {
            match outcome.map(|forecast| workload.days(&forecast)) {
                Err(error @ (Error::Cancelled(_) | Error::Policy(_))) => return Err(error),
                Err(error) => warnings.push(format!("{} was not simulated: {error}.", change.id)),
                Ok(days) if change.is_always_offered || days > section.days.map(|it| PAYS * it) => {
                    let flags = [variant.words(), self.reading.clone()].concat();
                    let Change { id, words, risk, .. } = change;
                    section.what_if.push(WhatIf { id, change: words, risk, days, flags });
                }
                Ok(_) => {}
            }
        }
        let life = |what_if: &WhatIf| what_if.days.unwrap_or(f64::INFINITY);
        section.what_if.sort_by(|one, other| life(other).total_cmp(&life(one)));
        Ok(Report { lifetime: Some(section), warnings, ..forecast.report })
    }

    fn plan(&self, flags: &Combination, monitor: Monitor) -> Result<Replay<'_>> {
        let mut scenario = flags.scenario.clone();
        let run = &mut scenario.run;
        let is_raw = self.trace.recording.as_ref().is_some_and(|recording| recording.raw);
        if self.trace.has_passed_cache && !is_raw && run.buffer.is_none() {
            run.frames.get_or_insert(0);
        }
        Ok(Replay::plan(self.trace, &scenario, self.registry, monitor)?.wearing_out(1))
    }

    /// Syncs can be batched only by the clock. If the trace's own clock is of no use, its calls are
    /// spread, but without the timer's syncs that the forecast for the user's flags lacks too.
    fn syncs(&self, workload: &Workload) -> Syncs {
        // Syncs leave no flush in the trace of a device without a cache, so a block trace may hide some.
        if workload.survey.syncs == 0 && !self.trace.has_passed_cache {
            return Syncs::None;
        }
        let mut also = Vec::new();
        if workload.is_spread_for_what_ifs(self.given.scenario.replay.spread) {
            also.push(("spread", "true".to_owned()));
            also.extend(
                self.given.scenario.run.sync_every.is_none().then(|| ("sync-every", "off".into())),
            );
        }
        Syncs::Batched(also)
    }

    fn variant(&self, change: &Change) -> Result<Combination> {
        let with = |flags: Combination, (flag, value): &(&str, String)| flags.with(flag, value);
        change.flags.iter().try_fold(self.given.clone(), with)
    }

    /// A forecast of each of `replays` that could be planned, made on all cores.
    fn forecasts(
        &self,
        replays: Vec<Result<Replay>>,
        survey: &Survey,
        monitor: Monitor,
    ) -> Result<Vec<Result<Forecast>>> {
        let planned: Vec<_> = replays.iter().flatten().enumerate().collect();
        let devices = StartedDevices::default();
        planned.iter().for_each(|(_, replay)| devices.expect(&replay.config().device));
        let jobs = Jobs::new(self.registry, Jobs::one_for_each_core(), monitor);
        let shares = Mutex::new(vec![0.0; planned.len()]);
        let forecast = |&(index, replay): &(usize, &Replay)| {
            let watch = |share: f64| {
                let mut shares = shares.lock().unwrap_or_else(PoisonError::into_inner);
                shares[index] = share.max(shares[index]);
                jobs.tell(shares.iter().sum::<f64>() / shares.len() as f64)
            };
            let forecast = Forecast::of(replay, &devices, survey, &watch);
            _ = watch(1.0);
            forecast
        };
        let mut outcomes = VecDeque::new();
        jobs.in_parallel(&planned, forecast, |_, outcome| outcomes.push_back(outcome))?;
        let mut outcome = |_| outcomes.pop_front().expect("each planned replay has an outcome");
        Ok(replays.into_iter().map(|replay| replay.and_then(&mut outcome)).collect())
    }
}

fn figures(forecast: &Forecast, workload: &Workload, trace: &Trace) -> LifetimeSection {
    let Forecast { report, rate, .. } = forecast;
    let page_size = f64::from(report.config.chip.page_size);
    let per_day = |per_pass: f64| per_pass / workload.period_days();
    let played_per_day = |bytes: u64| per_day(bytes as f64 / forecast.passes_played);
    let app_bytes = Some(report.host.app_write_bytes).filter(|_| !trace.has_passed_cache);
    LifetimeSection {
        days: workload.days(forecast),
        method: forecast.life.map(|(_, method)| method),
        period_s: workload.period_s,
        app_bytes_per_day: app_bytes.map(played_per_day),
        host_bytes_per_day: played_per_day(report.host.write_bytes),
        stored_bytes_per_day: per_day(forecast.stored_pages * page_size),
        flash_bytes_per_day: per_day(rate.programs * page_size),
        erases_per_day: per_day(rate.erases),
        ..LifetimeSection::default()
    }
}
