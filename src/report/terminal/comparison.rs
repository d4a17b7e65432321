//! Several runs: a ranked table for each case, or two runs side by side.

use super::printout::{BAD, FAINT, GOOD, PLAIN, Printout, STRONG};
use super::table::{Cell, ColumnKind, TextTable};
use crate::report::comparison::{Case, Comparison, SAVINGS};
use crate::report::metric::{
    self, ERASES, FLASH_TIME, HIT_RATIO, MISSES, Metric, PROGRAMS, WRITEBACKS,
};
use crate::report::{settings, summary};
use crate::results::Report;
use crate::text::{clip, or_undefined, signed_percent};

const COLUMNS: [(Metric, ColumnKind); 6] = [
    (HIT_RATIO, ColumnKind::Optional(2)),
    (MISSES, ColumnKind::Figure),
    (WRITEBACKS, ColumnKind::Figure),
    (PROGRAMS, ColumnKind::Optional(1)),
    (ERASES, ColumnKind::Optional(3)),
    (FLASH_TIME, ColumnKind::Figure),
];

/// Ranks the runs. One or two that did not come from `compare` are shown in more detail instead.
pub fn sweep(reports: &[Report], colour: bool) -> String {
    let mut out = Printout::new(colour);
    let compared = reports.iter().all(|report| report.floors.is_some());
    let answer = match reports {
        [report] if !compared => return super::run::run(report, colour),
        [_, _] if !compared => {
            side_by_side(&mut out, reports);
            summary::pair(reports)
        }
        _ => {
            let sweep = Comparison::new(reports);
            rankings(&mut out, &sweep, reports);
            summary::sweep(&sweep)
        }
    };
    out.warnings(&summary::warnings(reports));
    out.gap();
    out.paragraph(&STRONG, &answer);
    out.text
}

/// What the runs have in common.
fn heading(out: &mut Printout, reports: &[Report]) {
    for (style, names) in [(STRONG, &[settings::WORKLOAD][..]), (FAINT, &settings::STACK)] {
        out.paragraph(&style, &settings::shared(reports, names));
    }
}

fn side_by_side(out: &mut Printout, reports: &[Report]) {
    let (before, after) = (&reports[0], &reports[1]);
    heading(out, reports);
    for (name, settings) in ["before  ", "after   "].into_iter().zip(settings::varying(reports)) {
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

fn rankings(out: &mut Printout, sweep: &Comparison, reports: &[Report]) {
    heading(out, reports);
    for case in &sweep.cases {
        out.gap();
        if !case.settings.is_empty() {
            out.paragraph(&STRONG, &settings::label(&case.settings));
        }
        ranking(sweep, case).print(out);
    }
    if sweep.has_overall() {
        out.gap();
        let baseline = sweep.baseline_name();
        let heading =
            format!("Gain over {baseline} in {} (geometric mean)", sweep.scope_of_gains());
        out.paragraph(&STRONG, &heading);
        standings(sweep).print(out);
    }
}

fn gain(gain: Option<f64>) -> Cell {
    let style = match gain {
        Some(0.0) | None => FAINT,
        Some(..0.0) => BAD,
        Some(_) => GOOD,
    };
    (or_undefined(gain, signed_percent), style)
}

fn ranking(sweep: &Comparison, case: &Case) -> TextTable {
    let erased = case.entries.iter().any(|entry| entry.report.flash.erases > 0);
    let columns = COLUMNS.iter().filter(|(metric, _)| erased || metric.name != ERASES.name);
    let metrics = columns.clone().map(|(metric, _)| metric);
    let mut table = TextTable::new(
        [("#", ColumnKind::Figure), (sweep.heading.as_str(), ColumnKind::Name)]
            .into_iter()
            .chain(columns.map(|(metric, kind)| (metric.name, *kind)))
            .chain([("gain", ColumnKind::Figure)]),
    );
    for entry in &case.entries {
        let style = if entry.contender == sweep.baseline { STRONG } else { PLAIN };
        let name = [entry.rank.to_string(), clip(&sweep.contenders[entry.contender], 60)];
        let texts = name.into_iter().chain(metrics.clone().map(|metric| metric.show(entry.report)));
        let texts = texts.map(|text| (text, style.clone()));
        table.row(texts.chain([gain(case.gain(&FLASH_TIME, entry.report))]));
    }
    if metrics.clone().any(|metric| case.floor(metric).is_some()) {
        let floors = metrics.map(|metric| metric.show_floor(case.floor(metric)));
        let texts = [String::new(), "(floor)".to_owned()].into_iter().chain(floors);
        let texts = texts.chain([case.floor_gain().map(signed_percent).unwrap_or_default()]);
        table.row(texts.map(|text| (text, FAINT)));
    }
    table
}

fn standings(sweep: &Comparison) -> TextTable {
    let figures = SAVINGS.iter().map(|metric| metric.name).chain(["worst case", "first in"]);
    let mut table = TextTable::new(
        [("#", ColumnKind::Figure), (sweep.heading.as_str(), ColumnKind::Name)]
            .into_iter()
            .chain(figures.map(|heading| (heading, ColumnKind::Figure))),
    );
    for (rank, standing) in (1..).zip(&sweep.standings) {
        let style = if standing.contender == sweep.baseline { STRONG } else { PLAIN };
        let name = [format!("{rank}"), sweep.contenders[standing.contender].clone()];
        let gains = SAVINGS.iter().map(|metric| sweep.mean_gain(standing, metric));
        table.row(
            (name.into_iter().map(|text| (text, style.clone())))
                .chain(gains.chain([sweep.worst_gain(standing)]).map(gain))
                .chain([(format!("{} of {}", standing.wins, standing.cases()), PLAIN)]),
        );
    }
    table
}
