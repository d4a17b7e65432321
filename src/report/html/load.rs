//! Response times under load, as a section of one run's page.

use maud::{Markup, html};

use super::layout::{Panel, Section};
use super::run_charts;
use crate::report::chart::{self, Axis, Bar, Ink, Series, Stroke};
use crate::report::load;
use crate::report::metric::Quantity;
use crate::results::{Interval, Latency, LoadSection, Report, ResponseSection, Split};
use crate::text::{or_undefined, percent};
use crate::units::{count, microseconds};

/// The ink of each of [`Split::NAMES`]. Reads, writes and syncs have the first three.
const PART_INKS: [Ink; 3] = [Ink::Series(4), Ink::Series(0), Ink::Series(1)];
const MOST_INTERVALS: usize = 128;
const MOST_DIES: usize = 4096;
pub const NO_TIME: &str = "No call took any time.";

pub fn section(report: &Report) -> Option<Section> {
    let (response, load) = report.response.as_ref().zip(report.load.as_ref())?;
    let mut kinds = response.kinds();
    kinds.retain(|kind| !["all", "other"].contains(&kind.0));
    let calls: Vec<_> =
        kinds.iter().map(|&(kind, it)| (kind, run_charts::ink_of(kind), &it.latency)).collect();
    let intervals = response.intervals(MOST_INTERVALS);
    let panels = [
        split(&Vec::from_iter(kinds.iter().map(|&(kind, it)| (kind, it.split)))),
        run_charts::latency_tails("Response tails", &calls),
        mean_over_time(&intervals),
        slowest_over_time(&intervals),
        dies(load),
        channels(load),
    ];
    Some(Section {
        answer: load::answer(report),
        details: percentiles(response),
        ..Section::new("Response time under load", panels)
    })
}

fn split(kinds: &[(&str, Split)]) -> Panel {
    let mut bars = Vec::new();
    for (kind, split) in kinds {
        for ((us, part), ink) in
            split.parts().into_iter().flatten().zip(Split::NAMES).zip(PART_INKS)
        {
            bars.push(Bar::new(&format!("{kind}: {part}"), us, microseconds(us), ink));
        }
    }
    let chart = bars.iter().any(|bar| bar.value > 0.0).then(|| {
        let axis =
            Axis::from_zero("mean time", Quantity::Microseconds, bars.iter().map(|bar| bar.value));
        chart::bars(&axis, &bars, &[], None)
    });
    let caption = "A call waits behind others, is served, or is held up by garbage collection.";
    Panel::new("Parts of the response time", caption, chart.ok_or(NO_TIME))
}

/// An axis for `intervals`, the middle of each, and their width, in microseconds.
fn time_axis(intervals: &[Interval]) -> Result<(Axis, Vec<f64>, f64), &'static str> {
    let [first, second, ..] = intervals else { return Err("All calls arrived at once.") };
    if !intervals.iter().any(|it| it.max_us > Some(0.0)) {
        return Err(NO_TIME);
    }
    let width = (second.start_s - first.start_s) * 1e6;
    let middles: Vec<f64> = intervals.iter().map(|it| it.start_s * 1e6 + width / 2.0).collect();
    let end = middles[middles.len() - 1] + width / 2.0;
    let axis = Axis::around("arrival", Quantity::Microseconds, [first.start_s * 1e6, end]);
    Ok((axis.ending_at(end), middles, width))
}

fn mean_over_time(intervals: &[Interval]) -> Panel {
    let chart = time_axis(intervals).map(|(x, middles, width)| {
        let layer = |part: usize| {
            let means = intervals.iter().map(|it| it.split.parts()[part].unwrap_or(0.0));
            let points = middles.iter().copied().zip(means).collect();
            Series::new(Split::NAMES[part], PART_INKS[part], Stroke::Line, points)
        };
        let totals = intervals.iter().map(|it| it.split.parts().into_iter().flatten().sum());
        let y = Axis::from_zero("mean response", Quantity::Microseconds, totals);
        // Service varies least, so it makes the steadiest base.
        chart::stacked(x, y, &[1, 0, 2].map(layer), width)
    });
    Panel::new(
        "Response time over time",
        "A steady climb means that the device cannot keep up.",
        chart,
    )
}

fn slowest_over_time(intervals: &[Interval]) -> Panel {
    let chart = time_axis(intervals).map(|(x, middles, _)| {
        let slowest: Vec<f64> = intervals.iter().map(|it| it.max_us.unwrap_or(f64::NAN)).collect();
        let y = Axis::fitting("response", Quantity::Microseconds, &slowest);
        let points = middles.into_iter().zip(slowest).collect();
        chart::lines(x, y, &[Series::new("slowest call", Ink::Series(3), Stroke::Line, points)])
    });
    Panel::new("Slowest call over time", "Of each interval. --calls lists every call.", chart)
}

/// A bar for each die or channel, with a layer for each list of shares.
fn busy_bars<const N: usize>(
    part: &str,
    layers: [(&str, Ink, Vec<f64>); N],
) -> Result<chart::Canvas, &'static str> {
    let parts = layers[0].2.len().min(MOST_DIES);
    if !layers.iter().flat_map(|layer| &layer.2).any(|&share| share > 0.0) {
        return Err("None was ever busy.");
    }
    let layers = layers.map(|(name, ink, shares)| {
        Series::new(name, ink, Stroke::Line, (1..=parts).map(|it| it as f64).zip(shares).collect())
    });
    let y = Axis::from_zero("share of the time", Quantity::Share, [1.0]);
    Ok(chart::stacked(Axis::slots(part, parts), y, &layers, (0.15 * parts as f64).min(0.8)))
}

fn dies(load: &LoadSection) -> Panel {
    let serving = load.dies.iter().map(|die| die.busy - die.collecting).collect();
    let collecting = load.dies.iter().map(|die| die.collecting).collect();
    let layers =
        [("reads and programs", PART_INKS[1], serving), ("collection", PART_INKS[2], collecting)];
    let caption =
        format!("On average {}, and at most {}.", percent(load.busy), percent(load.busiest_die));
    Panel::new("How busy each die was", &caption, busy_bars("die", layers))
}

fn channels(load: &LoadSection) -> Panel {
    let layers = [("carrying pages", Ink::Series(2), load.channels.clone())];
    let caption = format!("At most {}.", percent(load.busiest_channel));
    Panel::new("How busy each channel was", &caption, busy_bars("channel", layers))
}

fn percentiles(response: &ResponseSection) -> Markup {
    html! {
        .scroll.whole { table {
            thead { tr {
                th.name { "call" } th { "count" }
                @for name in Split::NAMES.into_iter().chain(Latency::FIGURES) { th { (name) } }
            } }
            tbody { @for (kind, calls) in response.kinds() {
                tr {
                    th.name { (kind) @if kind == "other" { small { " timer, last sync, discards" } } }
                    td { (count(calls.latency.count)) }
                    @for us in calls.split.parts().into_iter().chain(calls.latency.figures()) {
                        td { (or_undefined(us, microseconds)) }
                    }
                }
            } }
        } }
    }
}
