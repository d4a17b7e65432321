//! Several runs: a ranked table for each case, or two runs side by side.

use console::Style;

use super::printout::{ACCENT, BAD, FAINT, GOOD, PLAIN, Printout, STRONG};
use super::table::{Cell, ColumnKind, TextTable};
use crate::report::comparison::{self, Case, Comparison, Gain, RunSet, mean_gains};
use crate::report::metric::{
    self, ERASES, FLASH_TIME, HIT_RATIO, IOPS, MISSES, Metric, P99_RESPONSE, PROGRAMS, WRITEBACKS,
};
use crate::report::{differences, settings, summary};
use crate::results::Report;
use crate::text::{UNDEFINED, clip, or_undefined, signed_percent};

/// The figures of a case's table. The ranked one is added, and never dropped.
const COLUMNS: [(Metric, ColumnKind); 8] = [
    (HIT_RATIO, ColumnKind::Optional(4)),
    (MISSES, ColumnKind::Figure),
    (WRITEBACKS, ColumnKind::Optional(3)),
    (PROGRAMS, ColumnKind::Optional(2)),
    (ERASES, ColumnKind::Optional(5)),
    (FLASH_TIME, ColumnKind::Optional(1)),
    (IOPS, ColumnKind::Optional(1)),
    (P99_RESPONSE, ColumnKind::Optional(0)),
];

/// If the cases' tables have more rows than this in all, the overall ranking would be lost among
/// them, and each shows only its leaders.
const MOST_ROWS: usize = 400;
const LEADERS: usize = 5;

/// Ranks the runs. One or two that did not come from `compare` are shown in more detail instead.
pub fn sweep(runs: RunSet, colour: bool) -> String {
    let (mut out, reports) = (Printout::new(colour), runs.reports);
    if let ([report], false) = (reports, runs.is_sweep()) {
        return super::run::run(report, colour);
    }
    let (workload, stack) = differences::common_labels(reports);
    out.paragraph(&STRONG, &workload);
    out.paragraph(&FAINT, &stack);
    let answer = if runs.is_pair() && !runs.is_sweep() {
        side_by_side(&mut out, reports);
        summary::pair(reports)
    } else {
        let comparison = Comparison::new(runs);
        super::load::curves(&mut out, &comparison.load_curves);
        if !comparison.is_only_of_load() {
            rankings(&mut out, &comparison);
        }
        comparison::verdict(&comparison)
    };
    out.warnings(&summary::warnings(reports));
    out.gap();
    out.paragraph(&STRONG, &answer);
    out.text
}

fn side_by_side(out: &mut Printout, reports: &[Report]) {
    let (before, after) = (&reports[0], &reports[1]);
    for (name, settings) in ["before  ", "after   "].into_iter().zip(differences::varying(reports))
    {
        let name = out.paint(&FAINT, name);
        out.flow(&name, settings::label(&settings).split(' '), " ", &STRONG);
    }
    let (old, new) = (summary::marked("before", before), summary::marked("after", after));
    let figures = [old.as_str(), &new, "change"].map(|heading| (heading, ColumnKind::Figure));
    let mut table = TextTable::new([("", ColumnKind::Name)].into_iter().chain(figures));
    for metric in metric::side_by_side(before, after) {
        let (change, better) = metric.change(before, after);
        table.row([
            (metric.name.to_owned(), PLAIN),
            (metric.show(before), PLAIN),
            (metric.show(after), PLAIN),
            (change, better.map_or(FAINT, |better| if better { GOOD } else { BAD })),
        ]);
    }
    out.gap();
    table.print(out);
}

fn rankings(out: &mut Printout, comparison: &Comparison) {
    let rows: usize = comparison.cases.iter().map(|case| case.placings.len()).sum();
    let is_brief =
        rows > MOST_ROWS && comparison.has_overall() && comparison.standings.len() > 2 * LEADERS;
    for case in &comparison.cases {
        out.gap();
        let is_buffer_named = case.settings.iter().any(|setting| setting.is_buffer_size());
        let size = case.size_of_share().map(|size| match is_buffer_named {
            true => size,
            false => format!("{size} buffer"),
        });
        let rest = [size.unwrap_or_default(), settings::rest_of_label(&case.settings)];
        let rest: Vec<String> = rest.into_iter().filter(|part| !part.is_empty()).collect();
        out.paragraph(&STRONG, &settings::brief_label(&case.settings));
        out.paragraph(&FAINT, &rest.join(", "));
        case_table(comparison, case, if is_brief { LEADERS } else { usize::MAX }).print(out);
    }
    if comparison.has_overall() {
        let (baseline, scope) = (&comparison.baseline_name, comparison.scope_of_mean());
        let figure = match comparison.metric.name {
            name if name == FLASH_TIME.name => String::new(),
            name => format!(", ranked by {}", clip(name, 100)),
        };
        out.gap();
        out.paragraph(
            &STRONG,
            &format!("Gain over {baseline} in {scope} (geometric mean){figure}"),
        );
        overall_table(comparison).print(out);
    }
    let mut notes = comparison::notes(comparison);
    if is_brief {
        notes.push(format!(
            "Each case shows its first {LEADERS}, the baseline and any --highlight; --html and --csv have the rest."
        ));
    }
    if !notes.is_empty() {
        out.gap();
        out.paragraph(&PLAIN, &notes.join(" "));
    }
}

fn style_of(comparison: &Comparison, contender: usize) -> Style {
    match comparison.contenders[contender].is_highlighted {
        true => ACCENT.bold(),
        false if comparison.baseline == Some(contender) => STRONG,
        false => PLAIN,
    }
}

/// A table that starts with the rank and the name of each of `rows`, and then any `footer`.
fn ranked_table(
    comparison: &Comparison,
    rows: impl Iterator<Item = (usize, Option<usize>)>,
    footer: Option<&str>,
) -> TextTable {
    let mut table = TextTable::new([
        ("#", ColumnKind::Figure),
        (comparison.heading.as_str(), ColumnKind::Name),
    ]);
    for (index, rank) in rows {
        let (contender, style) = (&comparison.contenders[index], style_of(comparison, index));
        // The mark shows where colour does not.
        let mark = if contender.is_highlighted { "▸ " } else { "" };
        let rank = rank.map_or("-".to_owned(), |rank| rank.to_string());
        table.row([(format!("{mark}{rank}"), style.clone()), (clip(&contender.name, 60), style)]);
    }
    if let Some(name) = footer {
        table.row([(String::new(), FAINT), (name.to_owned(), FAINT)]);
    }
    table
}

/// Joins each cell to its spread, so that the figures line up and so do the spreads.
fn with_spreads(cells: Vec<(Cell, Option<String>)>) -> impl Iterator<Item = Cell> {
    let spreads = cells.iter().filter_map(|(_, spread)| spread.as_ref());
    let width = spreads.map(|spread| spread.chars().count()).max();
    cells.into_iter().map(move |((text, style), spread)| match width {
        Some(width) => (format!("{text} {:width$}", spread.unwrap_or_default()), style),
        None => (text, style),
    })
}

fn gain_cell(gain: Option<Gain>) -> Cell {
    match gain {
        None => (UNDEFINED.to_owned(), FAINT),
        Some(gain) if gain.is_level => (gain.show(), FAINT),
        Some(gain) => (gain.show(), if gain.share < 0.0 { BAD } else { GOOD }),
    }
}

/// The first `leaders` of `case`, and those that the user has named.
fn case_table(comparison: &Comparison, case: &Case, leaders: usize) -> TextTable {
    let (leading, rest) = case.placings.split_at(leaders.min(case.placings.len()));
    let named = rest.iter().filter(|placing| comparison.is_named(placing.contender));
    let (ranked, placings) = (&comparison.metric, Vec::from_iter(leading.iter().chain(named)));
    let erased = placings.iter().any(|placing| placing.report().flash.erases > 0);
    let usual = COLUMNS.iter().map(|it| it.0).filter(|it| erased || it.name != ERASES.name);
    let is_queued = placings[0].report().response.is_some();
    let usual = usual.filter(|it| is_queued || ![IOPS.name, P99_RESPONSE.name].contains(&it.name));
    let metrics = comparison.columns(&usual.collect::<Vec<_>>());
    let has_floor = metrics.iter().any(|metric| case.floor(metric).is_some());
    let rows = placings.iter().map(|placing| (placing.contender, placing.rank));
    let mut table = ranked_table(comparison, rows, has_floor.then_some("(floor)"));

    for metric in &metrics {
        let is_ranked = metric.name == ranked.name;
        let means: Vec<_> = placings.iter().map(|placing| placing.mean(metric)).collect();
        // Seeds seldom change the buffer's counts, and a column of `± 0` would crowd others out.
        let shows_spread = is_ranked || means.iter().flatten().any(|it| it.spread > Some(0.0));
        let cells = placings.iter().zip(means).map(|(placing, mean)| {
            let figure = or_undefined(mean, |mean| metric.quantity.show(mean.value));
            let spread =
                mean.filter(|_| shows_spread).and_then(|it| it.show_spread(metric.quantity));
            ((figure, style_of(comparison, placing.contender)), spread)
        });
        let floor = has_floor.then(|| ((metric.show_floor(case.floor(metric)), FAINT), None));
        let usual = COLUMNS.iter().find(|it| it.0.name == metric.name && !is_ranked);
        let kind = usual.map_or(ColumnKind::Figure, |it| it.1);
        table.column(&clip(metric.name, 24), kind, with_spreads(cells.chain(floor).collect()));
    }
    let gains = placings.iter().map(|placing| gain_cell(case.gain(ranked, placing)));
    let floor = case.floor_gain(ranked).map(signed_percent).unwrap_or_default();
    table.column("gain", ColumnKind::Figure, gains.chain(has_floor.then_some((floor, FAINT))));
    table
}

fn overall_table(comparison: &Comparison) -> TextTable {
    let standings = &comparison.standings;
    let mut table =
        ranked_table(comparison, standings.iter().map(|it| (it.contender, it.rank)), None);
    for (order, (heading, metric)) in (1..=4).rev().zip(comparison.overall_columns()) {
        let is_ranked = metric.name == comparison.metric.name;
        let gains = mean_gains(comparison.cases_in_mean(), &metric);
        let cells = standings.iter().map(|standing| {
            let gain = gains.get(&standing.contender).copied();
            (gain_cell(gain), gain.filter(|_| is_ranked).and_then(Gain::show_spread))
        });
        let kind = if is_ranked { ColumnKind::Figure } else { ColumnKind::Optional(order) };
        table.column(heading, kind, with_spreads(cells.collect()));
    }
    table.column("worst case", ColumnKind::Figure, standings.iter().map(|it| gain_cell(it.worst)));
    let wins = standings.iter().map(|it| (comparison.show_wins(it), PLAIN));
    table.column("first in", ColumnKind::Figure, wins);
    table
}
