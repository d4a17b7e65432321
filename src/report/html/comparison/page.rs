//! The page of a sweep: the overall ranking, then the curves and rankings of each workload.

use maud::{Markup, PreEscaped, html};

use super::charts::{Painter, families};
use super::tables;
use crate::report::comparison::{Case, Comparison};
use crate::report::grouping::grouped;
use crate::report::html::layout::{Opening, document, side_by_side};
use crate::report::settings::{self, STACK};
use crate::report::{metric, summary};
use crate::results::Report;
use crate::text::{counted, signed_percent};

/// The room for the cases, in bytes, which keeps the whole page under 2 MB.
const ROOM: usize = 1_500_000;

/// Admits parts of the page until it is full.
struct Room {
    left: usize,
    full: bool,
}

impl Room {
    fn admit(&mut self, part: impl FnOnce() -> Markup) -> Option<Markup> {
        let part = (!self.full).then(part).filter(|part| part.0.len() <= self.left);
        self.full = part.is_none();
        self.left -= part.as_ref().map_or(0, |part| part.0.len());
        part
    }
}

pub fn page(reports: &[Report]) -> Markup {
    let sweep = Comparison::new(reports);
    let painter = Painter::new(&sweep);
    let workloads = grouped(reports.iter().map(|report| (settings::workload(&report.config), ())));
    let names: Vec<&str> = workloads.iter().map(|(name, _)| name.as_str()).collect();
    let title = match names.len() {
        1..=3 => names.join(", "),
        many => counted(many as u64, "workload"),
    };
    let opening = Opening {
        kind: &format!("comparison of {}", counted(reports.len() as u64, "run")),
        title: &title,
        subtitle: &settings::shared(reports, &STACK),
        answer: &summary::sweep(&sweep),
    };
    let (overall, sections) = (overall(&painter), sections(&painter));
    // One set of curves is the better overview; several are details of the overall ranking.
    let body = if families(&sweep).len() == 1 {
        html! { (sections) (overall) }
    } else {
        html! { (overall) (sections) }
    };
    document(&opening, reports, &[], body)
}

fn overall(painter: &Painter) -> Markup {
    html! {
        @if let Some(figure) = painter.overall() {
            section {
                h2 { "Overall" }
                p.lead {
                    "What each saves over " (painter.sweep.baseline_name()) ", as a geometric mean over "
                    (painter.sweep.scope_of_gains()) ". "
                    span.hint {
                        "Click a heading to sort; point at a row to find it in the charts."
                    }
                }
                .beside { (tables::overall(painter)) (figure) }
            }
        }
    }
}

/// A section for each family. If there is no room for all, curves come before rankings.
fn sections(painter: &Painter) -> Markup {
    let families = families(painter.sweep);
    let mut room = Room { left: ROOM, full: false };
    let opened = families.iter().map_while(|(settings, cases)| {
        let heading = match settings.as_slice() {
            [] if cases.len() > 1 => "By buffer size".to_owned(),
            [] => "Ranking".to_owned(),
            settings => settings::label(settings),
        };
        let charts = room.admit(|| html! { h2 { (heading) } (charts(painter, cases)) })?;
        Some((charts, cases))
    });
    let opened: Vec<_> = opened.collect();
    let mut sections = String::new();
    for (charts, cases) in opened {
        let rankings =
            cases.iter().enumerate().filter(|_| cases.len() > 1).map_while(|(index, case)| {
                room.admit(|| {
                    folded(painter, case, families.len() == 1 && index == cases.len() / 2)
                })
            });
        sections += &html! { section { (charts) @for ranking in rankings { (ranking) } } }.0;
    }
    html! {
        (PreEscaped(sections))
        @if room.full {
            p.warning {
                "This page has no room for the other cases. "
                "The overall ranking counts them all, and --csv and --plots have each one."
            }
        }
    }
}

/// The charts of a family. If it has one case, that case's ranking comes first.
fn charts(painter: &Painter, cases: &[&Case]) -> Markup {
    let mut charts = painter.family(cases);
    let [case] = cases else { return side_by_side(&charts) };
    charts.insert(1, painter.trade_off(case));
    html! { (tables::of_case(painter, case)) (side_by_side(&charts)) }
}

/// The ranking at one buffer size, behind a line that names its winner.
fn folded(painter: &Painter, case: &Case, open: bool) -> Markup {
    let size = settings::label(case.settings.iter().filter(|setting| setting.is_buffer_size()));
    html! {
        details open[open] {
            summary {
                b { (size) }
                @if let Some(winner) = case.winner() {
                    span.muted {
                        " led by " (painter.sweep.contenders[winner.contender])
                        @if let Some(gain) = case.gain(&metric::FLASH_TIME, winner.report) {
                            ", " (signed_percent(gain))
                        }
                    }
                }
            }
            .beside.wide { (tables::of_case(painter, case)) (painter.trade_off(case)) }
        }
    }
}
