//! The sortable tables of a sweep.

use maud::{Markup, html};

use super::charts::Painter;
use crate::report::comparison::{Case, SAVINGS, is_oracle};
use crate::report::metric::{
    AMPLIFICATION, Better, ERASES, FLASH_TIME, HIT_RATIO, MISSES, Metric, PROGRAMS, WRITEBACKS,
};
use crate::text::{clip, or_undefined, signed_percent};

const MOST_ROWS: usize = 200;

fn heading(name: &str, better: Better) -> Markup {
    html! {
        th data-first=[(better == Better::Higher).then_some("descending")] { button { (name) } }
    }
}

/// A gain, shaded by its size.
fn gain(gain: Option<f64>) -> Markup {
    let shade = gain.filter(|gain| gain.abs() >= 0.0005).map(|gain| {
        let strength = (gain.abs().min(0.5).sqrt() * 60.0).round();
        format!("background:rgb(var(--{})/{strength}%)", if gain > 0.0 { "gain" } else { "loss" })
    });
    html! { td data-value=[gain] style=[shade] { (or_undefined(gain, signed_percent)) } }
}

/// A table whose columns follow the rank and the name.
fn table(painter: &Painter, all_rows: usize, headings: Markup, body: Markup) -> Markup {
    html! {
        .scroll { table.sortable.ranking {
            @if all_rows > MOST_ROWS { caption { "The best " (MOST_ROWS) " of " (all_rows) "." } }
            thead { tr {
                th aria-sort="ascending" { button { "#" } }
                th.name { button { (painter.sweep.heading) } }
                (headings)
            } }
            (body)
        } }
    }
}

fn row(painter: &Painter, rank: usize, contender: usize, oracle: bool, cells: Markup) -> Markup {
    html! {
        tr.baseline[contender == painter.sweep.baseline] data-key=(contender) {
            td.muted data-value=(rank) { (rank) }
            th.name {
                i class={ "dot " (painter.inks[contender].class()) } {}
                (clip(&painter.sweep.contenders[contender], 120))
                @if oracle {
                    small title="It reads the future, so it cannot run live." { " oracle" }
                }
            }
            (cells)
        }
    }
}

/// The runs of one case, over their floors.
pub fn of_case(painter: &Painter, case: &Case) -> Markup {
    let mut metrics: Vec<Metric> = vec![FLASH_TIME, HIT_RATIO, MISSES, WRITEBACKS, PROGRAMS];
    if case.entries.iter().any(|entry| entry.report.flash.erases > 0) {
        metrics.extend([ERASES, AMPLIFICATION.named("write amp.")]);
    }

    let headings = html! {
        (heading("gain", Better::Higher))
        @for metric in &metrics { (heading(metric.name, metric.better)) }
    };
    let body = html! {
        tbody { @for entry in case.entries.iter().take(MOST_ROWS) {
            (row(painter, entry.rank, entry.contender, is_oracle(entry.report), html! {
                (gain(case.gain(&FLASH_TIME, entry.report)))
                @for metric in &metrics {
                    td data-value=[metric.of(entry.report)] { (metric.show(entry.report)) }
                }
            }))
        } }
        @if metrics.iter().any(|metric| case.floor(metric).is_some()) {
            tfoot { tr {
                td {}
                th.name { "floor" }
                td { @if let Some(gain) = case.floor_gain() { (signed_percent(gain)) } }
                @for metric in &metrics { td { (metric.show_floor(case.floor(metric))) } }
            } }
        }
    };
    table(painter, case.entries.len(), headings, body)
}

/// Every contender's gains over all cases.
pub fn overall(painter: &Painter) -> Markup {
    let sweep = painter.sweep;

    let names = SAVINGS.iter().map(|metric| metric.name).chain(["worst case", "first in"]);
    let headings = html! { @for name in names { (heading(name, Better::Higher)) } };
    let body = html! {
        tbody { @for (rank, standing) in (1..=MOST_ROWS).zip(&sweep.standings) {
            (row(painter, rank, standing.contender, sweep.is_oracle(standing), html! {
                @for metric in &SAVINGS { (gain(sweep.mean_gain(standing, metric))) }
                (gain(sweep.worst_gain(standing)))
                td.muted[standing.wins == 0] data-value=(standing.wins) {
                    (standing.wins) " of " (standing.cases())
                }
            }))
        } }
    };
    table(painter, sweep.standings.len(), headings, body)
}
