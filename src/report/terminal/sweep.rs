//! Several runs: a ranked table for each case, or two runs side by side.

use super::table::{Cell, Kind, Table};
use super::{BAD, FAINT, GOOD, PLAIN, STRONG, Screen};
use crate::report::metric::{
    self, ERASES, FLASH_TIME, HIT_RATIO, MISSES, Metric, PROGRAMS, WRITEBACKS,
};
use crate::report::sweep::{Case, SAVINGS, Sweep};
use crate::report::{settings, summary};
use crate::results::Report;
use crate::text::{clip, or_undefined, signed_percent};

const COLUMNS: [(Metric, Kind); 6] = [
    (HIT_RATIO, Kind::Optional(2)),
    (MISSES, Kind::Figure),
    (WRITEBACKS, Kind::Figure),
    (PROGRAMS, Kind::Optional(1)),
    (ERASES, Kind::Optional(3)),
    (FLASH_TIME, Kind::Figure),
];

/// Ranks the runs. One or two that did not come from `compare` are shown in more detail instead.
pub fn sweep(reports: &[Report], colour: bool) -> String {
    let mut screen = Screen::new(colour);
    let compared = reports.iter().all(|report| report.floors.is_some());
    let answer = match reports {
        [report] if !compared => return super::run(report, colour),
        [_, _] if !compared => {
            side_by_side(&mut screen, reports);
            summary::pair(reports)
        }
        _ => {
            let sweep = Sweep::new(reports);
            rankings(&mut screen, &sweep, reports);
            summary::sweep(&sweep)
        }
    };
    screen.warnings(reports);
    screen.gap();
    screen.paragraph(&STRONG, &answer);
    screen.text
}

/// What the runs have in common.
fn heading(screen: &mut Screen, reports: &[Report]) {
    for (style, names) in [(STRONG, &[settings::WORKLOAD][..]), (FAINT, &settings::STACK)] {
        screen.paragraph(&style, &settings::shared(reports, names));
    }
}

fn side_by_side(screen: &mut Screen, reports: &[Report]) {
    let (before, after) = (&reports[0], &reports[1]);
    heading(screen, reports);
    for (name, settings) in ["before  ", "after   "].into_iter().zip(settings::varying(reports)) {
        let name = screen.paint(&FAINT, name);
        screen.flow(&name, settings::label(&settings).split(' '), " ", &STRONG);
    }
    let figures = ["before", "after", "change"].map(|heading| (heading, Kind::Figure));
    let mut table = Table::new([("", Kind::Name)].into_iter().chain(figures));
    for metric in metric::side_by_side(before, after) {
        let (change, better) = metric.change(before, after);
        table.row([
            (metric.name.to_owned(), PLAIN),
            (metric.show(before), PLAIN),
            (metric.show(after), PLAIN),
            (change, better.map_or(FAINT, |better| if better { GOOD } else { BAD })),
        ]);
    }
    screen.gap();
    table.print(screen);
}

fn rankings(screen: &mut Screen, sweep: &Sweep, reports: &[Report]) {
    heading(screen, reports);
    for case in &sweep.cases {
        screen.gap();
        if !case.settings.is_empty() {
            screen.paragraph(&STRONG, &settings::label(&case.settings));
        }
        ranking(sweep, case).print(screen);
    }
    if sweep.has_overall() {
        screen.gap();
        let baseline = sweep.baseline_name();
        let heading =
            format!("Gain over {baseline} in {} (geometric mean)", sweep.scope_of_gains());
        screen.paragraph(&STRONG, &heading);
        standings(sweep).print(screen);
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

fn ranking(sweep: &Sweep, case: &Case) -> Table {
    let erased = case.entries.iter().any(|entry| entry.report.flash.erases > 0);
    let columns = COLUMNS.iter().filter(|(metric, _)| erased || metric.name != ERASES.name);
    let metrics = columns.clone().map(|(metric, _)| metric);
    let mut table = Table::new(
        [("#", Kind::Figure), (sweep.heading.as_str(), Kind::Name)]
            .into_iter()
            .chain(columns.map(|(metric, kind)| (metric.name, *kind)))
            .chain([("gain", Kind::Figure)]),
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

fn standings(sweep: &Sweep) -> Table {
    let figures = SAVINGS.iter().map(|metric| metric.name).chain(["worst case", "first in"]);
    let mut table = Table::new(
        [("#", Kind::Figure), (sweep.heading.as_str(), Kind::Name)]
            .into_iter()
            .chain(figures.map(|heading| (heading, Kind::Figure))),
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
