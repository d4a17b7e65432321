//! Reports for the tests of the renderers, and short ways to render them.

use super::{RunSet, html, terminal};
use crate::results::*;

/// A run with something in every list, which took `seconds` of flash time.
pub fn run(policy: &str, frames: u64, seconds: f64) -> Report {
    let histogram = vec![Bucket { us: 0.0, count: 9 }, Bucket { us: 325.0, count: 1 }];
    let calls = Latency { count: 10, p99_us: Some(325.0), histogram, ..Latency::default() };
    let file = FileSection { path: "db".into(), host_programs: 5, ..FileSection::default() };
    let mut report = Report {
        version: REPORT_VERSION,
        latency: LatencySection { read: calls.clone(), sync: calls, ..LatencySection::default() },
        files: vec![file; 2],
        timeline: vec![Sample { refs: 10, hits: 9, programs: 12, host_programs: 10, erases: 1 }; 2],
        floors: Some(Floors {
            misses: Some(1),
            writebacks: Some(2),
            programs: Some(4),
            time_us: Some(5e5),
        }),
        ..Report::default()
    };
    (report.config.policy, report.config.trace) = (policy.into(), Some("t".into()));
    (report.config.frames, report.config.page_size) = (frames, 4096);
    (report.buffer.misses, report.buffer.dirty_histogram) = (7, vec![1, 4]);
    (report.flash.programs, report.flash.host_programs, report.flash.time_us) =
        (12, 10, seconds * 1e6);
    (report.wear.min, report.wear.max) = (Some(0), Some(3));
    report.wear.map = WearMap { blocks_per_cell: 1, cells: vec![Some(0), Some(3), None] };
    report
}

/// The name and the SVG of each plot.
pub fn plots(runs: &[Report]) -> Vec<(String, String)> {
    let mut plots = Vec::new();
    let keep = |name: &str, svg: &str| {
        plots.push((name.to_owned(), svg.to_owned()));
        Ok::<(), ()>(())
    };
    html::plots(RunSet::from(runs), keep).unwrap();
    plots
}

/// The lines of `text`, with their columns one space apart.
pub fn rows(text: &str) -> Vec<String> {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

pub fn printed(runs: &[Report]) -> String {
    terminal::sweep(RunSet::from(runs), false)
}
