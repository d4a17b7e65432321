//! The page of a sweep: the overall ranking, then the curves and rankings of each workload.

use maud::{Markup, PreEscaped, html};

use super::painter::Painter;
use super::{case_charts, load_charts, overall_charts, tables};
use crate::report::comparison::{self, Case, Comparison, RunSet, mean_gains};
use crate::report::differences;
use crate::report::grouping::grouped;
use crate::report::html::layout::{Opening, Panel, document, side_by_side};
use crate::report::settings::{self, Setting};
use crate::text::{clip, counted};

/// The bytes that the rankings and charts may take, which keeps the whole page under 2 MB.
const ROOM: usize = 1_900_000;
/// With more families than this, each is folded away under a line.
const MOST_UNFOLDED: usize = 3;

/// How much is shown of each family. A page has the most that fits for all of them.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Detail {
    /// One table for each case.
    Tables,
    /// Also the charts of the ranked figure and of the gain.
    MainCharts,
    /// Also those of the other costs.
    AllCosts,
    /// Also misses against programs, for each case.
    Everything,
}

pub fn page(runs: RunSet) -> Markup {
    let (reports, comparison) = (runs.reports, Comparison::new(runs));
    let painter = Painter::new(&comparison);
    let workloads = grouped(reports.iter().map(|report| (settings::workload(&report.config), ())));
    let names: Vec<&str> = workloads.iter().map(|(name, _)| name.as_str()).collect();
    let title = match names.len() {
        1..=3 => names.join(", "),
        many => counted(many as u64, "workload"),
    };
    let opening = Opening {
        kind: &format!("comparison of {}", counted(reports.len() as u64, "run")),
        title: &title,
        subtitle: &differences::common_labels(reports).1,
        answer: &comparison::verdict(&comparison),
    };
    let under_load = load_charts::sections(&painter);
    if comparison.is_only_of_load() {
        return document(&opening, reports, &[], under_load);
    }
    let overall = overall(&painter);
    let families = families(&painter, ROOM.saturating_sub(overall.0.len() + under_load.0.len()));
    let body = html! {
        @for note in comparison::notes(&comparison) { p.note { (note) } }
        (under_load)
        // One set of curves is the better overview; several are details of the overall ranking.
        @if comparison.families().len() == 1 { (families) (overall) } @else { (overall) (families) }
    };
    document(&opening, reports, &[], body)
}

fn overall(painter: &Painter) -> Markup {
    let comparison = painter.comparison;
    let breakdowns =
        [overall_charts::gain_by_workload(painter), overall_charts::gain_by_buffer(painter)];
    let breakdowns: Vec<Panel> = breakdowns.into_iter().flatten().collect();
    html! {
        @if let Some(panel) = overall_charts::mean_gain(painter) {
            section {
                h2 { "Overall" }
                p.lead {
                    "What each gains over " (comparison.baseline_name) ", as a geometric mean over "
                    (comparison.scope_of_mean()) ", ranked by " (clip(comparison.metric.name, 100)) ". "
                    span.hint { "Click a heading to sort; point at a row to find it in the charts." }
                }
                .beside { (tables::overall(painter)) (panel) }
                @if !breakdowns.is_empty() { (side_by_side(&breakdowns)) }
            }
        }
    }
}

/// Every family, in as much detail as fits in `room` bytes, and a note on anything left out.
fn families(painter: &Painter, room: usize) -> Markup {
    let families = painter.comparison.families();
    let is_folded = families.len() > MOST_UNFOLDED;
    let attempt = |detail: Detail| {
        let mut text = String::new();
        for (settings, cases) in &families {
            let opens_middle = families.len() == 1;
            let (body, is_whole) = family(painter, cases, detail, opens_middle, room - text.len());
            let part = titled(painter, (settings, cases), is_folded, body);
            if text.len() + part.0.len() > room + room / 100 {
                return (text, false);
            }
            text += &part.0;
            if !is_whole || text.len() > room {
                return (text, false);
            }
        }
        (text, true)
    };
    let fitting = [Detail::Everything, Detail::AllCosts, Detail::MainCharts, Detail::Tables]
        .into_iter()
        .find_map(|detail| Some((attempt(detail), detail)).filter(|((_, fits), _)| *fits));
    let (text, note) = match fitting {
        Some(((text, _), Detail::Everything)) => (text, None),
        Some(((text, _), _)) => {
            (text, Some("Some charts are left out for room; --plots saves them all."))
        }
        None => (
            attempt(Detail::MainCharts).0,
            Some("This page has no room for the other cases; --csv and --plots have each one."),
        ),
    };
    html! {
        @if is_folded { h2 { "In detail" } }
        (PreEscaped(text))
        @if let Some(note) = note { p.note { (note) } }
    }
}

/// A family's `body` under its heading, or folded away under a line that names its leader.
fn titled(
    painter: &Painter,
    (settings, cases): (&[Setting], &[&Case]),
    is_folded: bool,
    body: Markup,
) -> Markup {
    let heading = match settings {
        [] if cases.len() > 1 => "By buffer size".to_owned(),
        [] => "Ranking".to_owned(),
        _ => settings::brief_label(settings),
    };
    let rest = settings::rest_of_label(settings);
    let body = html! { @if !rest.is_empty() { p.lead { (rest) } } (body) };
    html! {
        @if is_folded {
            details.family { summary { b { (heading) } (leaders(painter, cases)) } (body) }
        } @else {
            section { h2 { (heading) } (body) }
        }
    }
}

/// The charts and tables of a family, as far as they fit in `room`, and whether they all did.
fn family(
    painter: &Painter,
    cases: &[&Case],
    detail: Detail,
    opens_middle: bool,
    room: usize,
) -> (Markup, bool) {
    let most_charts = match detail {
        Detail::Tables => 0,
        Detail::MainCharts => 2,
        Detail::AllCosts | Detail::Everything => usize::MAX,
    };
    let mut panels: Vec<Panel> = case_charts::family(painter, cases).take(most_charts).collect();
    let trade_off =
        |case| (detail == Detail::Everything).then(|| case_charts::trade_off(painter, case));
    if let [case] = cases {
        if let Some(panel) = trade_off(case) {
            panels.insert(1, panel);
        }
        return (html! { (tables::of_case(painter, case)) (side_by_side(&panels)) }, true);
    }
    let mut text = side_by_side(&panels).0;
    for (index, case) in cases.iter().enumerate() {
        let size = settings::label(case.settings.iter().filter(|setting| setting.is_buffer_size()));
        let folded = html! {
            details open[opens_middle && index == cases.len() / 2] {
                summary {
                    b { (size) }
                    @if let Some(size) = case.size_of_share() { " (" (size) ")" }
                    (leaders(painter, &[case]))
                }
                @if let Some(panel) = trade_off(case) {
                    .beside { (tables::of_case(painter, case)) (panel) }
                } @else {
                    (tables::of_case(painter, case))
                }
            }
        };
        if text.len() + folded.0.len() > room {
            return (PreEscaped(text), false);
        }
        text += &folded.0;
    }
    (PreEscaped(text), true)
}

/// Who is ahead over `cases` among those that can run live, and the gains of the highlighted.
fn leaders(painter: &Painter, cases: &[&Case]) -> Markup {
    let Comparison { contenders, metric, .. } = painter.comparison;
    let mut gains = Vec::from_iter(mean_gains(cases.iter().copied(), metric));
    gains.retain(|(contender, _)| !contenders[*contender].is_oracle);
    gains.sort_by(|a, b| b.1.share.total_cmp(&a.1.share).then(a.0.cmp(&b.0)));
    let [(leader, best), _, ..] = gains[..] else { return html! {} };
    let level = gains.iter().filter(|(_, gain)| gain.ratio.is_level_with(best.ratio)).count();
    let highlighted = gains[1..].iter().filter(|it| contenders[it.0].is_highlighted).take(3);
    html! {
        span.muted {
            @if level == gains.len() { " all level" } @else {
                " led by " (contenders[leader].name)
                @if level > 1 { " and " (level - 1) " level with it" }
                ", " (best.show())
                @for (it, gain) in highlighted { "; " (contenders[*it].name) " " (gain.show()) }
            }
        }
    }
}
