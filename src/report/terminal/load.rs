//! Response times under load: of one run, and along the curves of a sweep.

use super::bars::sparkline;
use super::latency;
use super::printout::{ACCENT, PLAIN, Printout, STRONG};
use super::table::{ColumnKind, TextTable};
use crate::report::load::{self, CURVE_COLUMNS, LoadCurve, WorkloadCurves};
use crate::report::metric::IOPS;
use crate::report::settings;
use crate::results::{LoadSection, Report, ResponseSection, Split};
use crate::text::{clip, or_undefined, percent, ratio};
use crate::units::microseconds;

/// The most bars in a strip.
const STRIP: usize = 32;

pub fn section(out: &mut Printout, report: &Report) {
    let Some((response, load)) = report.response.as_ref().zip(report.load.as_ref()) else { return };
    let kinds = response.kinds();
    latency::table(out, "response", &Vec::from_iter(kinds.iter().map(|it| (it.0, &it.1.latency))));
    split(out, response);
    out.gap();
    let per_second = |calls: f64| IOPS.quantity.show(calls);
    let offered =
        load.offered_iops.map_or(String::new(), |it| format!(" of {} offered", per_second(it)));
    let facts = [
        report.config.arrivals.as_deref().map(|arrivals| clip(arrivals, 40)),
        Some(load::parts(report)),
        load.iops.map(|iops| format!("{} calls a second{offered}", per_second(iops))),
    ];
    out.facts("load", &facts);
    usage(out, load);
}

/// Each kind's mean response in its parts, and each part over time.
fn split(out: &mut Printout, response: &ResponseSection) {
    let kinds = response.kinds();
    if kinds.is_empty() {
        return;
    }
    let mut table = TextTable::new([("mean of", ColumnKind::Name)]);
    for name in Split::NAMES {
        table.row([(name.to_owned(), PLAIN)]);
    }
    for (name, calls) in kinds.iter().filter(|kind| kind.0 != "other" || kinds.len() == 1) {
        let cells = calls.split.parts().map(|us| (or_undefined(us, microseconds), PLAIN));
        table.column(name, ColumnKind::Figure, cells.into_iter());
    }
    let intervals = response.intervals(STRIP - 4 * kinds.len().min(4));
    if intervals.len() > 1 {
        let over_time =
            |part: usize| intervals.iter().map(move |it| it.split.parts()[part].unwrap_or(0.0));
        let peak = |part| over_time(part).fold(0.0, f64::max);
        // Bars of full height would touch the row above.
        let strip =
            |part| sparkline(over_time(part).map(|us| 0.87 * ratio(us, peak(part)).unwrap_or(0.0)));
        table.column(
            "over time",
            ColumnKind::Optional(1),
            (0..3).map(|part| (strip(part).replace(' ', "·"), ACCENT)),
        );
        table.column(
            "peak",
            ColumnKind::Optional(2),
            (0..3).map(|part| (microseconds(peak(part)), PLAIN)),
        );
    }
    out.gap();
    table.print(out);
}

fn usage(out: &mut Printout, load: &LoadSection) {
    let busy = [
        Some(format!("dies {}", percent(load.busy))),
        (load.collecting > 0.0).then(|| format!("collecting {}", percent(load.collecting))),
        (load.busiest_channel > 0.0)
            .then(|| format!("busiest channel {}", percent(load.busiest_channel))),
    ];
    out.facts("busy", &busy);
    if load.dies.len() > 1 {
        let shares: Vec<f64> = load.dies.iter().map(|die| die.busy).collect();
        let groups = shares.chunks(shares.len().div_ceil(STRIP));
        let strip = sparkline(groups.map(|group| group.iter().copied().fold(0.0, f64::max)));
        let least = shares.iter().copied().fold(1.0, f64::min);
        let range = format!("{} to {}", percent(least), percent(load.busiest_die));
        out.facts("by die", &[Some(out.paint(&ACCENT, &strip.replace(' ', "·"))), Some(range)]);
    }
}

/// A table for each curve of each workload.
pub fn curves(out: &mut Printout, workloads: &[WorkloadCurves]) {
    for (workload, curves) in workloads {
        for LoadCurve { name, parameter, points } in curves {
            let labels = [settings::brief_label(workload), name.clone()];
            let labels: Vec<_> = labels.into_iter().filter(|label| !label.is_empty()).collect();
            let mut table = TextTable::new([(parameter.as_str(), ColumnKind::Figure)]);
            points.iter().for_each(|point| table.row([(point.level.clone(), PLAIN)]));
            for metric in &CURVE_COLUMNS {
                let cells = points.iter().map(|point| (point.show(metric), PLAIN));
                table.column(metric.name.trim_end_matches(" response"), ColumnKind::Figure, cells);
            }
            out.gap();
            out.paragraph(&STRONG, &labels.join(", "));
            table.print(out);
        }
    }
}
