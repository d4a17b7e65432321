//! The page of two runs: what changed, before and after.

use maud::{Markup, html};

use super::layout::{Opening, Panel, Section, capitalised, document, tile};
use super::run_charts::{self, Overlay};
use super::trend;
use crate::report::chart::{self, Axis, Bar, Ink};
use crate::report::metric::{
    self, AMPLIFICATION, Better, FLASH_TIME, HIT_RATIO, MISSES, Metric, PROGRAMS, Quantity,
};
use crate::report::{differences, settings, summary};
use crate::results::Report;
use crate::text::clip;

const BEFORE: Ink = Ink::Series(4);
const AFTER: Ink = Ink::Series(0);

pub fn sections(before: &Report, after: &Report) -> [Section; 5] {
    let (first, second) = (summary::marked("before", before), summary::marked("after", after));
    let runs = [
        Overlay { name: &first, ink: BEFORE, report: before },
        Overlay { name: &second, ink: AFTER, report: after },
    ];
    let (old, new) = (&before.latency, &after.latency);
    let calls = [
        ("read", &old.read, &new.read),
        ("write", &old.write, &new.write),
        ("sync", &old.sync, &new.sync),
    ];
    let tails = calls.into_iter().filter(|(_, old, new)| old.count > 0 || new.count > 0).map(
        |(kind, old, new)| {
            let title = format!("{} latency tail", capitalised(kind));
            run_charts::latency_tails(&title, &[(&first, BEFORE, old), (&second, AFTER, new)])
        },
    );
    let (old, new) = (run_charts::wear_range(before), run_charts::wear_range(after));
    let both = *old.start().min(new.start())..=*old.end().max(new.end());
    let maps = runs.map(|run| {
        run_charts::wear_map(&format!("Erase counts {}", run.name), run.report, both.clone())
    });
    [
        ("What changed", vec![changes(before, after)]),
        (
            "Where the writes come from",
            vec![run_charts::programs_by_cause(&runs), run_charts::costliest_files(&runs)],
        ),
        ("Over time", vec![trend::HIT_RATIO.panel(&runs), trend::AMPLIFICATION.panel(&runs)]),
        ("Latency", tails.collect()),
        ("Wear", maps.into()),
    ]
    .map(|(heading, panels): (_, Vec<Panel>)| Section::new(heading, panels))
}

/// How far each cost moved.
fn changes(before: &Report, after: &Report) -> Panel {
    let costs = metric::side_by_side(before, after).filter(|metric| metric.better == Better::Lower);
    let mut bars: Vec<Bar> = costs
        .filter_map(|metric| {
            let value = metric.ratio(before, after)?.log2().clamp(-10.0, 10.0);
            let ink = if value > 0.0 { Ink::Series(1) } else { AFTER };
            Some(Bar::new(metric.name, value, metric.change(before, after).0, ink))
        })
        .collect();
    let chart = bars.iter().any(|bar| bar.value != 0.0).then(|| {
        let powers = bars.iter().map(|bar| bar.value);
        let axis = if powers.clone().all(|power| power.abs() < 1.0) {
            bars.iter_mut().for_each(|bar| bar.value = bar.value.exp2() - 1.0);
            Axis::from_zero("change from before", Quantity::Share, bars.iter().map(|bar| bar.value))
        } else {
            Axis::doublings("after ÷ before (log scale)", powers)
        };
        chart::bars(&axis, &bars, &[], None)
    });
    let why_empty =
        if bars.is_empty() { "The two cannot be compared." } else { "No cost changed." };
    Panel::new("Change in each cost", "To the left is better.", chart.ok_or(why_empty))
        .named("changes")
}

/// A figure's change, marked as better or worse in words as well as colour.
fn change(metric: &Metric, before: &Report, after: &Report) -> Markup {
    match metric.change(before, after) {
        (words, Some(true)) => html! { span.better { (words) small { " better" } } },
        (words, Some(false)) => html! { span.worse { (words) small { " worse" } } },
        (words, None) => html! { span.muted { (words) } },
    }
}

/// `reports` holds `before` and `after`.
pub fn page(before: &Report, after: &Report, reports: &[Report]) -> Markup {
    let varying = differences::varying(reports);
    let name = |run: usize| summary::marked(&settings::label(&varying[run]), &reports[run]);
    let title = format!("{} → {}", name(0), name(1));
    let (workload, stack) = differences::common_labels(reports);
    let shared: Vec<String> = [workload, stack].into_iter().filter(|it| !it.is_empty()).collect();
    let opening = Opening {
        kind: "before and after",
        title: &title,
        subtitle: &shared.join(", "),
        answer: &summary::pair(reports),
    };
    let tiles = [HIT_RATIO, MISSES, PROGRAMS, AMPLIFICATION, FLASH_TIME].map(|metric| {
        let note = html! { "was " (metric.show(before)) br; (change(&metric, before, after)) };
        tile(metric.name, &metric.show(after), note)
    });
    let [changed, rest @ ..] = sections(before, after);
    let body = html! {
        section {
            h2 { (changed.heading) }
            .beside {
                .scroll { table {
                    thead { tr {
                        td {}
                        th { i class={ "dot " (BEFORE.class()) } {} (summary::marked("before", before)) }
                        th { i class={ "dot " (AFTER.class()) } {} (summary::marked("after", after)) }
                        th { "change" }
                    } }
                    tbody {
                        @for (old, new) in varying[0].iter().zip(&varying[1]) {
                            tr.baseline {
                                th.name { (old.name) }
                                td.words { (clip(&old.value, 200)) }
                                td.words { (clip(&new.value, 200)) }
                                td {}
                            }
                        }
                        @for metric in metric::side_by_side(before, after) {
                            tr {
                                th.name { (metric.name) }
                                td { (metric.show(before)) }
                                td { (metric.show(after)) }
                                td { (change(&metric, before, after)) }
                            }
                        }
                    }
                } }
                @for panel in &changed.panels { (panel) }
            }
        }
        @for section in &rest { (section) }
    };
    document(&opening, reports, &tiles, body)
}
