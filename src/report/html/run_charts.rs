//! The charts of one run. Most can also lay a second run over the first.

use std::ops::RangeInclusive;

use super::layout::Panel;
use crate::report::chart::{self, Axis, Bar, GridLabels, Histogram, Ink, Series, Stroke};
use crate::report::grouping::grouped;
use crate::report::metric::Quantity;
use crate::results::{Latency, Report};
use crate::text::{percent, ratio};
use crate::units::count;

const MOST_CELLS: usize = 2048;
const MOST_FILES: usize = 10;
const NO_LATENCY: &str = "No call took any flash time.";
pub const NO_PROGRAMS: &str = "Nothing was programmed.";

/// One of the runs that a chart lays over each other, with its name in the legend and its ink.
#[derive(Clone, Copy)]
pub struct Overlay<'a> {
    pub name: &'a str,
    pub ink: Ink,
    pub report: &'a Report,
}

/// The ink of a kind of call, the same in every chart.
pub fn ink_of(kind: &str) -> Ink {
    ["read", "write", "sync"]
        .iter()
        .position(|&known| known == kind)
        .map_or(Ink::Series(3), Ink::Series)
}

pub fn latency_histograms(report: &Report) -> Panel {
    let kinds = report.latency.charted();
    let chart =
        Latency::decades(kinds.iter().map(|kind| kind.1)).ok_or(NO_LATENCY).map(|decades| {
            let rows = kinds.iter().copied().map(|(kind, latency)| {
                let free =
                    ratio(latency.free_calls(), latency.count as f64).filter(|&share| share > 0.0);
                Histogram {
                    name: kind.to_owned(),
                    note: free.map_or(String::new(), |share| {
                        format!("{} took no flash time", percent(share))
                    }),
                    ink: ink_of(kind),
                    counts: latency.binned(decades, 48),
                }
            });
            let x = Axis::decades("latency (log scale)", Quantity::Microseconds, decades);
            chart::histograms(&x, "calls (log scale)", &rows.collect::<Vec<_>>())
        });
    Panel::new(
        "Latency histograms",
        "The flash time of each call, evictions and garbage collection included.",
        chart,
    )
}

/// The share of calls that took at least each time, as steps from `start` on.
fn tail(latency: &Latency, start: f64, least_share: f64) -> Vec<(f64, f64)> {
    // Buckets less than a percent apart would be drawn on top of each other.
    let near = |us: f64| (us.clamp(1e-3, 1e15).ln() * 100.0) as i64;
    let mut steps: Vec<(f64, f64)> =
        grouped(latency.timed().map(|bucket| (near(bucket.us), bucket)))
            .iter()
            .map(|(_, buckets)| {
                (buckets[buckets.len() - 1].us, buckets.iter().map(|it| it.count as f64).sum())
            })
            .collect();
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut slower: f64 = steps.iter().map(|step| step.1).sum();
    let all = slower + latency.free_calls();
    let mut points = vec![(start, slower / all)];
    for (us, calls) in steps {
        points.push((us, slower / all));
        slower -= calls;
        points.push((us, (slower / all).max(least_share)));
    }
    points
}

/// The tail curves of `calls`, each with its name and ink.
pub fn latency_tails(title: &str, calls: &[(&str, Ink, &Latency)]) -> Panel {
    let chart =
        Latency::decades(calls.iter().map(|call| call.2)).ok_or(NO_LATENCY).map(|decades| {
            let most = calls.iter().map(|call| call.2.count).max().unwrap_or(0);
            let rarest = -(most.max(1).ilog10() as i32 + 1);
            let timed = calls.iter().filter(|call| call.2.timed().next().is_some());
            let series = timed.map(|&(name, ink, latency)| {
                Series::new(
                    name,
                    ink,
                    Stroke::Line,
                    tail(latency, 10f64.powi(decades.0), 10f64.powi(rarest)),
                )
            });
            chart::lines(
                Axis::decades("latency (log scale)", Quantity::Microseconds, decades),
                Axis::decades("calls at least this slow", Quantity::Share, (rarest, 0)),
                &series.collect::<Vec<_>>(),
            )
        });
    Panel::new(title, "A curve crosses 1% at its p99, and 0.1% at its p99.9.", chart)
}

/// The erases of a run's least and most worn cells.
pub fn wear_range(report: &Report) -> RangeInclusive<u32> {
    let map = report.wear.map.shrunk(MOST_CELLS);
    map.cells.iter().flatten().copied().min().unwrap_or(0)..=map.most()
}

pub fn wear_map(title: &str, report: &Report, range: RangeInclusive<u32>) -> Panel {
    let map = report.wear.map.shrunk(MOST_CELLS);
    let caption = match map.blocks_per_cell {
        ..=1 => "Each cell is one erase block, in reading order.".to_owned(),
        blocks => format!(
            "Each cell is the most worn of {} blocks, in reading order.",
            count(blocks.into())
        ),
    };
    let labels = GridLabels {
        item: ("block", map.blocks_per_cell.into()),
        value: "erases in this run",
        missing: "bad",
    };
    let chart = match range.end() {
        _ if report.config.ftl == "none" => Err("Without an FTL there are no blocks to wear."),
        _ if map.cells.is_empty() => Err("The report has no map of erase counts."),
        0 => Err("No block was erased."),
        _ => Ok(chart::heat_grid(&map.cells, range, &labels)),
    };
    Panel::new(title, &caption, chart)
}

/// Bars of programs: for each name, one for each of `runs`, with its share of that run's `total`.
fn program_bars(
    runs: &[Overlay],
    names: &[&str],
    programs: impl Fn(&Report, &str) -> u64,
    total: fn(&Report) -> u64,
) -> chart::Canvas {
    let mut bars = Vec::new();
    for name in names {
        for (index, run) in runs.iter().enumerate() {
            let value = programs(run.report, name);
            let share = ratio(value as f64, total(run.report) as f64)
                .filter(|_| value > 0 && runs.len() == 1);
            let share = share.map_or(String::new(), |share| format!(" ({})", percent(share)));
            let name = if index == 0 { name } else { "" };
            bars.push(Bar::new(name, value as f64, count(value) + &share, run.ink));
        }
    }
    let inks: Vec<_> =
        runs.iter().filter(|_| runs.len() > 1).map(|run| (run.name, run.ink)).collect();
    let axis = Axis::from_zero(
        "programs (flash pages)",
        Quantity::Count,
        bars.iter().map(|bar| bar.value),
    );
    chart::bars(&axis, &bars, &inks, None)
}

pub fn programs_by_cause(runs: &[Overlay]) -> Panel {
    let programs = |report: &Report, cause: &str| {
        report.flash.causes().iter().find(|it| it.0 == cause).map_or(0, |it| it.1)
    };
    let causes = runs[0].report.flash.causes().map(|cause| cause.0);
    let any = runs.iter().any(|run| run.report.flash.programs > 0);
    let chart = any.then(|| program_bars(runs, &causes, programs, |report| report.flash.programs));
    let caption = "The host's programs are the buffer's write-backs. The FTL adds the rest.";
    Panel::new("Programs by cause", caption, chart.ok_or(NO_PROGRAMS))
}

pub fn costliest_files(runs: &[Overlay]) -> Panel {
    let mut files: Vec<_> = runs
        .iter()
        .flat_map(|run| &run.report.files)
        .filter(|file| file.host_programs > 0)
        .collect();
    files.sort_by_key(|file| std::cmp::Reverse(file.host_programs));
    let paths = grouped(files.iter().map(|file| (file.path.as_str(), ())));
    let paths: Vec<&str> = paths.iter().take(MOST_FILES / runs.len()).map(|path| path.0).collect();
    let programs = |report: &Report, path: &str| {
        report.files.iter().find(|file| file.path == path).map_or(0, |file| file.host_programs)
    };
    let chart = (!paths.is_empty())
        .then(|| program_bars(runs, &paths, programs, |report| report.flash.host_programs));
    let caption = "The host's programs, by the file or volume that they were for.";
    Panel::new("Costliest files", caption, chart.ok_or("No program was charged to a file."))
}

pub fn dirty_subpages(report: &Report) -> Panel {
    let counts: Vec<f64> =
        report.buffer.dirty_histogram.iter().take(512).map(|&count| count as f64).collect();
    let chart = (counts.iter().any(|&count| count > 0.0))
        .then(|| chart::columns("dirty subpages in the page", "write-backs", &counts));
    let caption = match report.config.write_back.as_str() {
        "page" => "A subpage is one flash page. This run programmed the clean ones too.",
        _ => "A subpage is one flash page. Only the dirty ones are programmed.",
    };
    Panel::new("Dirty subpages at write-back", caption, chart.ok_or("No page was written back."))
        .named("dirty subpages")
}
