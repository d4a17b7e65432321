//! The ranking of runs that differ only in their contender and their seed.

use super::gain::Gain;
use super::mean::{Mean, rank};
use crate::report::metric::{Better, Metric};
use crate::report::settings::{self, Setting};
use crate::results::{ConfigSection, Report};
use crate::text::ratio;
use crate::units;

/// A run, with its figure for `--rank-by` if that had to be read from its JSON.
#[derive(Clone, Copy)]
pub struct ScoredRun<'a> {
    pub report: &'a Report,
    pub score: Option<f64>,
}

/// One contender in one case.
pub struct Placing<'a> {
    pub contender: usize,
    /// From 1, and shared by those that are level. `None` if the ranked figure is undefined.
    pub rank: Option<usize>,
    /// Whether it reads the future: it is there to be measured against, and cannot be chosen.
    pub is_oracle: bool,
    /// One for each seed, in order; never empty.
    runs: Vec<ScoredRun<'a>>,
}

impl<'a> Placing<'a> {
    pub(super) fn new(contender: usize, is_oracle: bool, mut runs: Vec<ScoredRun<'a>>) -> Self {
        runs.sort_by_key(|run| run.report.config.seed);
        Placing { contender, rank: None, is_oracle, runs }
    }

    pub fn seeds(&self) -> usize {
        self.runs.len()
    }

    /// The report of its first seed.
    pub fn report(&self) -> &'a Report {
        self.runs[0].report
    }

    /// The figure of each seed, if every seed has one.
    pub(super) fn values(&self, metric: &Metric) -> Option<Vec<f64>> {
        let value = |run: &ScoredRun| match metric.is_read_from_json() {
            true => run.score,
            false => metric.of(run.report),
        };
        self.runs.iter().map(value).collect()
    }

    pub fn mean(&self, metric: &Metric) -> Option<Mean> {
        Mean::of(&self.values(metric)?)
    }
}

/// The contenders under one workload and one choice of all other settings.
pub struct Case<'a> {
    /// What sets this case apart from the others.
    pub settings: Vec<Setting>,
    /// Best first; never empty.
    pub placings: Vec<Placing<'a>>,
    /// Where the baseline is in `placings`.
    baseline: Option<usize>,
    /// The contenders that can run live and that no other such beats, unless that is all of them.
    pub winners: Vec<usize>,
}

impl<'a> Case<'a> {
    pub(super) fn new(
        settings: Vec<Setting>,
        placings: Vec<Placing<'a>>,
        baseline: Option<usize>,
        metric: &Metric,
    ) -> Case<'a> {
        let mut scored: Vec<_> = placings.into_iter().map(|it| (it.mean(metric), it)).collect();
        let ranks = rank(&mut scored, metric.better, |(mean, _)| *mean);
        let live = scored.iter().filter(|(_, placing)| !placing.is_oracle);
        let live: Vec<_> = live.filter_map(|(mean, it)| Some(((*mean)?, it.contender))).collect();
        let level = live.iter().filter(|(mean, _)| mean.is_level_with(live[0].0));
        let mut winners: Vec<usize> = level.map(|&(_, contender)| contender).collect();
        if winners.len() == live.len() {
            winners.clear();
        }
        let placings: Vec<Placing> =
            scored.into_iter().zip(ranks).map(|((_, it), rank)| Placing { rank, ..it }).collect();
        let baseline = placings.iter().position(|it| Some(it.contender) == baseline);
        Case { settings, placings, baseline, winners }
    }

    pub fn baseline(&self) -> Option<&Placing<'a>> {
        Some(&self.placings[self.baseline?])
    }

    /// Its settings besides the buffer. The cases that share them are a *family*: one curve.
    pub fn family(&self) -> Vec<Setting> {
        self.settings.iter().filter(|setting| !setting.is_buffer_size()).cloned().collect()
    }

    fn config(&self) -> &ConfigSection {
        &self.placings[0].report().config
    }

    pub fn buffer_bytes(&self) -> u64 {
        settings::buffer_bytes(self.config())
    }

    pub fn buffer_share(&self) -> Option<f64> {
        self.config().buffer_share
    }

    /// The size that a share of the footprint came to, if every placing has that buffer.
    pub fn size_of_share(&self) -> Option<String> {
        let bytes = |placing: &Placing| settings::buffer_bytes(&placing.report().config);
        let is_shared = self.placings.iter().all(|it| bytes(it) == self.buffer_bytes());
        (is_shared && self.buffer_share().is_some()).then(|| units::size(self.buffer_bytes()))
    }

    /// `None` without a baseline, or if only the baseline's figure is 0.
    pub fn gain(&self, metric: &Metric, placing: &Placing) -> Option<Gain> {
        let baseline = self.baseline()?.mean(metric)?;
        let scaled = |mean: Mean| {
            let is_same = mean.value == baseline.value;
            let value = if is_same { 1.0 } else { ratio(mean.value, baseline.value)? };
            let spread = mean.spread.map(|spread| ratio(spread, baseline.value).unwrap_or(0.0));
            Some(Mean { value, spread })
        };
        Some(Gain::new(scaled(placing.mean(metric)?)?, scaled(baseline)?, metric.better))
    }

    /// Whether every placing has a ratio to the baseline that a geometric mean can use. One figure
    /// of 0 among others, or an undefined one, keeps the case out of the mean for all alike.
    pub fn has_ratios(&self, metric: &Metric) -> bool {
        let usable = |placing| self.gain(metric, placing).is_some_and(|it| it.ratio.value > 0.0);
        self.placings.iter().all(usable)
    }

    /// The floor under every run of the case. Where the contenders are not policies, each may
    /// have its own, and this is the lowest.
    pub fn floor(&self, metric: &Metric) -> Option<f64> {
        let reports = self.placings.iter().map(Placing::report);
        let mut floored = reports.filter(|report| report.floors.is_some());
        let first = metric.floor(floored.next()?)?;
        floored.try_fold(first, |lowest, report| Some(lowest.min(metric.floor(report)?)))
    }

    /// The gain of a run that reached the floor.
    pub fn floor_gain(&self, metric: &Metric) -> Option<f64> {
        let share = ratio(self.floor(metric)?, self.baseline()?.mean(metric)?.value)?;
        (metric.better == Better::Lower).then_some(1.0 - share)
    }
}
