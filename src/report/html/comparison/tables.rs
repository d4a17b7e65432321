//! The sortable tables of a sweep.

use maud::{Markup, html};

use super::painter::Painter;
use crate::report::comparison::{Case, Gain, Placing, mean_gains};
use crate::report::metric::{
    AMPLIFICATION, Better, ERASES, FLASH_TIME, HIT_RATIO, IOPS, MISSES, Metric, P99_RESPONSE,
    PROGRAMS, WRITEBACKS,
};
use crate::text::{UNDEFINED, clip, or_undefined, signed_percent};

const MOST_ROWS: usize = 200;

fn heading(name: &str, better: Better) -> Markup {
    let name = if name == AMPLIFICATION.name { "write amp.".to_owned() } else { clip(name, 40) };
    html! {
        th data-first=[(better == Better::Higher).then_some("descending")] { button { (name) } }
    }
}

/// What a cell is sorted by. Its full digits would double the size of a table.
fn sort_value(value: f64) -> f64 {
    if value.fract() == 0.0 { value } else { format!("{value:.6e}").parse().unwrap_or(value) }
}

fn spread(text: Option<String>) -> Markup {
    html! { @if let Some(text) = text { " " small { (text) } } }
}

/// A gain, shaded by its size unless it is within the spread.
fn gain_cell(gain: Option<Gain>, shows_spread: bool) -> Markup {
    let Some(gain) = gain else { return html! { td { (UNDEFINED) } } };
    let shade = (!gain.is_level && gain.share.abs() >= 0.0005).then(|| {
        let strength = (gain.share.abs().min(0.5).sqrt() * 60.0).round();
        let colour = if gain.share > 0.0 { "gain" } else { "loss" };
        format!("background:rgb(var(--{colour})/{strength}%)")
    });
    html! {
        td data-value=(sort_value(gain.share)) style=[shade] {
            (gain.show()) (spread(gain.show_spread().filter(|_| shows_spread)))
        }
    }
}

/// A table whose columns follow the rank and the name. Each of `rows` is a contender and its rank,
/// and `cells` gives the rest of the row with that index.
fn table(
    painter: &Painter,
    headings: Markup,
    rows: &[(usize, Option<usize>)],
    cells: impl Fn(usize) -> Markup,
    footer: Markup,
) -> Markup {
    let comparison = painter.comparison;
    let shown = (0..rows.len()).filter(|&row| row < MOST_ROWS || comparison.is_named(rows[row].0));
    html! {
        .scroll { table.sortable.ranking {
            @if rows.len() > MOST_ROWS { caption { "The best " (MOST_ROWS) " of " (rows.len()) "." } }
            thead { tr {
                th aria-sort="ascending" { button { "#" } }
                th.name { button { (comparison.heading) } }
                (headings)
            } }
            tbody { @for index in shown.take(2 * MOST_ROWS) { (row(painter, rows[index], cells(index))) } }
            (footer)
        } }
    }
}

fn row(painter: &Painter, (index, rank): (usize, Option<usize>), cells: Markup) -> Markup {
    let contender = &painter.comparison.contenders[index];
    let class = match contender.is_highlighted {
        true => Some("highlight"),
        false => (painter.comparison.baseline == Some(index)).then_some("baseline"),
    };
    html! {
        tr class=[class] data-key=(index) {
            td.muted data-value=[rank] { @if let Some(rank) = rank { (rank) } @else { "–" } }
            th.name {
                i class={ "dot " (painter.inks[index].class()) } {}
                (clip(&contender.name, 120))
                @if contender.is_oracle {
                    small title="It reads the future, so it cannot run live." { " oracle" }
                }
            }
            (cells)
        }
    }
}

/// The contenders of one case, over their floors.
pub fn of_case(painter: &Painter, case: &Case) -> Markup {
    let (ranked, placings) = (&painter.comparison.metric, &case.placings);
    let mut usual = vec![FLASH_TIME, HIT_RATIO, MISSES, WRITEBACKS, PROGRAMS];
    if placings.iter().any(|placing| placing.report().flash.erases > 0) {
        usual.extend([ERASES, AMPLIFICATION]);
    }
    if placings[0].report().response.is_some() {
        usual.splice(0..0, [P99_RESPONSE, IOPS]);
    }
    let mut metrics = painter.comparison.columns(&usual);
    metrics.rotate_right(1);
    let varies = |metric: &Metric| {
        placings.iter().filter_map(|it| it.mean(metric)?.spread).any(|spread| spread > 0.0)
    };
    let columns: Vec<(&Metric, bool)> = metrics
        .iter()
        .map(|metric| (metric, metric.name == ranked.name || varies(metric)))
        .collect();

    let headings = html! {
        (heading("gain", Better::Higher))
        @for metric in &metrics { (heading(metric.name, metric.better)) }
    };
    let cells = |placing: &Placing| {
        html! {
            (gain_cell(case.gain(ranked, placing), false))
            @for &(metric, shows_spread) in &columns {
                @let mean = placing.mean(metric);
                td data-value=[mean.map(|mean| sort_value(mean.value))] {
                    (or_undefined(mean, |mean| metric.quantity.show(mean.value)))
                    (spread(mean.filter(|_| shows_spread).and_then(|it| it.show_spread(metric.quantity))))
                }
            }
        }
    };
    let floors = html! {
        @if metrics.iter().any(|metric| case.floor(metric).is_some()) {
            tfoot { tr {
                td {}
                th.name { "floor" }
                td { @if let Some(gain) = case.floor_gain(ranked) { (signed_percent(gain)) } }
                @for metric in &metrics { td { (metric.show_floor(case.floor(metric))) } }
            } }
        }
    };
    let rows: Vec<_> = placings.iter().map(|placing| (placing.contender, placing.rank)).collect();
    table(painter, headings, &rows, |row| cells(&placings[row]), floors)
}

/// Every contender's gains over all cases.
pub fn overall(painter: &Painter) -> Markup {
    let comparison = painter.comparison;
    let columns = comparison.overall_columns();
    let names = columns.iter().map(|column| column.0).chain(["worst case", "first in"]);
    let headings = html! { @for name in names { (heading(name, Better::Higher)) } };
    let gains: Vec<_> =
        columns.iter().map(|it| mean_gains(comparison.cases_in_mean(), &it.1)).collect();
    let cells = |row: usize| {
        let standing = &comparison.standings[row];
        html! {
            @for (column, of_all) in (1..).zip(&gains) {
                (gain_cell(of_all.get(&standing.contender).copied(), column == gains.len()))
            }
            (gain_cell(standing.worst, false))
            td.muted[standing.wins == 0] data-value=(standing.wins) {
                (comparison.show_wins(standing))
            }
        }
    };
    let rows: Vec<_> = comparison.standings.iter().map(|it| (it.contender, it.rank)).collect();
    table(painter, headings, &rows, cells, html! {})
}
