//! What the terminal and the page both say of runs with `--arrivals`.

use super::grouping::grouped;
use super::metric::{BUSY, IOPS, MEAN_RESPONSE, Metric, P99_RESPONSE, Quantity};
use super::settings::{self, ARRIVALS, SEED, Setting};
use super::specs;
use crate::results::{Interval, Report, Response, ResponseSection, Split};
use crate::text::{clip, counted, or_undefined, percent, ratio};
use crate::units::microseconds;

impl Split {
    pub(super) const NAMES: [&str; 3] = ["waiting", "service", "collection"];

    /// In the order of [`Split::NAMES`].
    pub(super) fn parts(&self) -> [Option<f64>; 3] {
        [self.waiting_us, self.service_us, self.collection_us]
    }
}

impl ResponseSection {
    /// The kinds of call that happened, by name. `all` is left out if it would repeat one of them.
    pub(super) fn kinds(&self) -> Vec<(&'static str, &Response)> {
        let happened = |(_, calls): &(_, &Response)| calls.latency.count > 0;
        let own = [("read", &self.read), ("write", &self.write), ("sync", &self.sync)];
        let mut kinds: Vec<_> = own.into_iter().filter(happened).collect();
        if kinds.len() > 1 {
            kinds.push(("all", &self.all));
        }
        kinds.extend(Some(("other", &self.other)).filter(happened));
        kinds
    }

    /// The timeline in at most `most` intervals.
    pub(super) fn intervals(&self, most: usize) -> Vec<Interval> {
        let merged = |intervals: &[Interval]| {
            let calls = intervals.iter().fold(0u64, |calls, it| calls.saturating_add(it.calls));
            let [waiting_us, service_us, collection_us] = [0, 1, 2].map(|part| {
                let total = |it: &Interval| it.split.parts()[part].unwrap_or(0.0) * it.calls as f64;
                ratio(intervals.iter().map(total).sum(), calls as f64)
            });
            Interval {
                start_s: intervals[0].start_s,
                calls,
                split: Split { waiting_us, service_us, collection_us },
                max_us: intervals.iter().filter_map(|it| it.max_us).reduce(f64::max),
            }
        };
        self.timeline.chunks(self.timeline.len().div_ceil(most).max(1)).map(merged).collect()
    }
}

/// The device's parts in words: `8 channels of 4 dies`.
pub fn parts(report: &Report) -> String {
    match (report.config.channels, report.config.dies) {
        (1, dies) => counted(dies.into(), "die"),
        (channels, dies) => format!("{channels} channels of {}", counted(dies.into(), "die")),
    }
}

/// How fast one run's calls were answered, in a sentence.
pub fn answer(report: &Report) -> Option<String> {
    let (all, iops) = (&report.response.as_ref()?.all, IOPS.of(report)?);
    let mean_us = all.latency.mean_us?;
    let [waiting, _, collection] =
        all.split.parts().map(|us| or_undefined(ratio(us.unwrap_or(0.0), mean_us), percent));
    Some(format!(
        "At {} calls a second, a call took {} on average ({waiting} waiting, {collection} garbage collection) and {} at p99.",
        IOPS.quantity.show(iops),
        microseconds(mean_us),
        P99_RESPONSE.show(report)
    ))
}

/// The figures of each point of a curve.
pub const CURVE_COLUMNS: [Metric; 7] = [
    IOPS,
    MEAN_RESPONSE,
    Metric::new("waiting", Quantity::Microseconds, |r| r.response.as_ref()?.all.split.waiting_us),
    Metric::new("service", Quantity::Microseconds, |r| r.response.as_ref()?.all.split.service_us),
    Metric::new("collection", Quantity::Microseconds, |r| {
        r.response.as_ref()?.all.split.collection_us
    }),
    P99_RESPONSE,
    BUSY,
];

/// One speed or depth, with a run for each seed.
pub struct LoadPoint<'a> {
    /// The speed or the depth, as printable text.
    pub level: String,
    runs: Vec<&'a Report>,
}

impl LoadPoint<'_> {
    /// The mean over the seeds.
    pub fn mean(&self, metric: &Metric) -> Option<f64> {
        let total: Option<f64> = self.runs.iter().map(|run| metric.of(run)).sum();
        Some(total? / self.runs.len() as f64)
    }

    pub fn show(&self, metric: &Metric) -> String {
        or_undefined(self.mean(metric), |value| metric.quantity.show(value))
    }
}

/// Runs that differ only in their speed, or only in their depth.
pub struct LoadCurve<'a> {
    /// What sets it apart from the other curves of its workload; maybe empty.
    pub name: String,
    /// `speed` or `depth`.
    pub parameter: String,
    /// At least two, lightest load first.
    pub points: Vec<LoadPoint<'a>>,
}

/// The settings of a workload, and its curves.
pub type WorkloadCurves<'a> = (Vec<Setting>, Vec<LoadCurve<'a>>);

/// The curves of a sweep over speed or depth. `varying` has the settings that set each run apart.
pub fn curves<'a>(reports: &'a [Report], varying: &[Vec<Setting>]) -> Vec<WorkloadCurves<'a>> {
    let runs = reports.iter().zip(varying).filter_map(|(report, settings)| {
        let arrivals = report.config.arrivals.as_deref().filter(|_| report.is_complete())?;
        let (parameter, level) = specs::parameters(arrivals).next()?;
        let others =
            settings.iter().filter(|it| ![ARRIVALS, SEED].contains(&it.name.as_str())).cloned();
        let (workload, stack): (Vec<_>, Vec<_>) =
            others.partition(|it| it.defines_workload() || it.comes_with_workload);
        Some((workload, ((stack, parameter), (level, report))))
    });
    let of_workload = |(workload, runs): (Vec<Setting>, Vec<_>)| {
        let mut curves: Vec<_> = grouped(runs).into_iter().filter_map(curve).collect();
        if curves.iter().any(|it| it.parameter != curves[0].parameter) {
            for curve in &mut curves {
                let joint = if curve.name.is_empty() { "" } else { ", " };
                curve.name += &format!("{joint}by {}", curve.parameter);
            }
        }
        (!curves.is_empty()).then_some((workload, curves))
    };
    grouped(runs).into_iter().filter_map(of_workload).collect()
}

/// The settings and the parameter that some runs share, and each run with its level.
type Levels<'a> = ((Vec<Setting>, &'a str), Vec<(&'a str, &'a Report)>);

fn curve(((stack, parameter), runs): Levels<'_>) -> Option<LoadCurve<'_>> {
    let mut levels = grouped(runs);
    let value = |level: &str| level.parse().unwrap_or(f64::NAN);
    levels.sort_by(|a, b| value(a.0).total_cmp(&value(b.0)));
    let point = |(level, runs)| LoadPoint { level: clip(level, 12), runs };
    (levels.len() > 1).then(|| LoadCurve {
        name: settings::label(&stack),
        parameter: clip(parameter, 12),
        points: levels.into_iter().map(point).collect(),
    })
}

/// What more load does, in a sentence.
pub fn verdict(workloads: &[WorkloadCurves]) -> String {
    let curves: Vec<_> = workloads.iter().flat_map(|(_, curves)| curves).collect();
    let [LoadCurve { parameter, points, .. }] = curves[..] else {
        return "The runs differ only in their workload and their load, so nothing is ranked."
            .into();
    };
    let (first, last) = (&points[0], &points[points.len() - 1]);
    let change = |metric| format!("from {} to {}", first.show(metric), last.show(metric));
    format!(
        "From {parameter} {} to {}, throughput goes {} calls a second, and the mean response {}.",
        first.level,
        last.level,
        change(&IOPS),
        change(&MEAN_RESPONSE)
    )
}
