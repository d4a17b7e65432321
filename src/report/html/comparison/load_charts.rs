//! Latency against throughput, for a sweep over speed or depth.

use maud::{Markup, html};

use super::painter::Painter;
use crate::report::chart::{self, Axis, Ink, SERIES_COLOURS, Series, Stroke};
use crate::report::html::layout::{Panel, capitalised, side_by_side};
use crate::report::html::load::NO_TIME;
use crate::report::load::{CURVE_COLUMNS, LoadCurve};
use crate::report::metric::{IOPS, MEAN_RESPONSE, Metric, P99_RESPONSE, Quantity};
use crate::report::settings;

const MOST_WORKLOADS: usize = 8;
const MOST_CURVES: usize = 40;
/// A table of more curves than this is folded away.
const MOST_UNFOLDED: usize = 3;

/// A section for each workload that has curves.
pub fn sections(painter: &Painter) -> Markup {
    let workloads = &painter.comparison.load_curves;
    html! {
        @for (workload, curves) in workloads.iter().take(MOST_WORKLOADS) {
            section {
                h2 { "Under load" @if !workload.is_empty() { ": " (settings::brief_label(workload)) } }
                (side_by_side(&panels(painter, curves)))
                details open[curves.len() <= MOST_UNFOLDED] { summary { b { "Each point" } } (table(curves)) }
            }
        }
        @if workloads.len() > MOST_WORKLOADS {
            p.note { "The curves of the other workloads are left out for room; --plots saves them all." }
        }
    }
}

/// The charts of one workload. Curves that are contenders keep the ink that they have elsewhere.
pub fn panels(painter: &Painter, curves: &[LoadCurve]) -> [Panel; 2] {
    let contenders = &painter.comparison.contenders;
    let ink_of = |name: &str| Some(painter.inks[contenders.iter().position(|it| it.name == name)?]);
    let in_order =
        |index| if index < SERIES_COLOURS.len() { Ink::Series(index) } else { Ink::Crowd };
    let inks: Option<Vec<Ink>> = curves.iter().map(|curve| ink_of(&curve.name)).collect();
    let inks = inks.unwrap_or_else(|| (0..curves.len()).map(in_order).collect());
    [MEAN_RESPONSE, P99_RESPONSE].map(|metric| against_throughput(curves, &inks, &metric))
}

fn against_throughput(curves: &[LoadCurve], inks: &[Ink], metric: &Metric) -> Panel {
    let series = curves.iter().zip(inks).take(5 * MOST_CURVES).map(|(curve, &ink)| {
        let points = curve.points.iter().filter_map(|it| it.mean(&IOPS).zip(it.mean(metric)));
        let name = if curve.name.is_empty() {
            format!("by {}", curve.parameter)
        } else {
            curve.name.clone()
        };
        let stroke = if ink == Ink::Crowd { Stroke::Thin } else { Stroke::Marked };
        Series::new(&name, ink, stroke, points.collect())
    });
    let series: Vec<Series> = series.collect();
    let (calls, times): (Vec<f64>, Vec<f64>) =
        series.iter().flat_map(|it| &it.points).copied().unzip();
    let chart = (!calls.is_empty()).then(|| {
        let x = Axis::fitting("calls a second", Quantity::Count, &calls);
        chart::lines(x, Axis::fitting("time", Quantity::Microseconds, &times), &series)
    });
    let title = format!("{} against throughput", capitalised(metric.name));
    let caption =
        "Each point is one speed or depth. A curve turns upward where the device saturates.";
    Panel::new(&title, caption, chart.ok_or(NO_TIME))
}

/// The figures behind the curves of one workload.
fn table(curves: &[LoadCurve]) -> Markup {
    let is_named = curves.iter().any(|curve| !curve.name.is_empty());
    html! {
        .scroll { table {
            @if curves.len() > MOST_CURVES {
                caption { "The first " (MOST_CURVES) " of " (curves.len()) " curves. --csv has them all." }
            }
            thead { tr {
                @if is_named { td {} }
                th.name { "load" } @for metric in &CURVE_COLUMNS { th { (metric.name) } }
            } }
            tbody { @for curve in curves.iter().take(MOST_CURVES) { @for (index, point) in curve.points.iter().enumerate() {
                tr {
                    @if is_named { th.name { @if index == 0 { (curve.name) } } }
                    th.name { (curve.parameter) " " (point.level) }
                    @for metric in &CURVE_COLUMNS { td { (point.show(metric)) } }
                }
            } } }
        } }
    }
}
