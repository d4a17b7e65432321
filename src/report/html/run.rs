//! The page of one run: its list of sections, and those that every run has.

use maud::{Markup, html};

use super::layout::{Opening, Section, document, tile, with_code};
use super::run_charts::{self, Overlay};
use super::trend;
use crate::report::chart::Ink;
use crate::report::metric::{self, AMPLIFICATION, FLASH_TIME, HIT_RATIO, PROGRAMS};
use crate::report::{lifetime, settings, summary};
use crate::results::{Latency, Report};
use crate::text::{self, clip, counted, or_undefined, percent, ratio};
use crate::units::{count, microseconds, size};

const MOST_FILES: usize = 25;

/// The sections, from the top down. Each gives `None` for a report that it does not apply to.
const SECTIONS: &[fn(&Report) -> Option<Section>] = &[
    super::crash::section,
    super::load::section,
    latency,
    wear,
    over_time,
    writes,
    super::device::section,
    figures,
];

/// Those of `lifetime`, whose few passes through the buffer are not what was asked about.
const LIFETIME_SECTIONS: &[fn(&Report) -> Option<Section>] = &[
    super::lifetime::what_ifs,
    super::lifetime::wear,
    super::lifetime::assumptions,
    super::device::section,
];

pub fn sections(report: &Report) -> Vec<Section> {
    let sections = if report.lifetime.is_some() { LIFETIME_SECTIONS } else { SECTIONS };
    sections.iter().filter_map(|section| section(report)).collect()
}

pub fn page(report: &Report) -> Markup {
    let sections = sections(report);
    let answers = sections.iter().filter_map(|section| section.answer.clone());
    let (kind, tiles) = match &report.lifetime {
        Some(lifetime) => ("lifetime", super::lifetime::tiles(lifetime)),
        None if report.config.trace.is_some() => ("replay", tiles(report).into()),
        None => ("run", tiles(report).into()),
    };
    let opening = Opening {
        kind,
        title: &summary::marked(&settings::workload(&report.config), report),
        subtitle: &settings::stack(&report.config),
        answer: &answers.chain([summary::run(report)]).collect::<Vec<_>>().join(" "),
    };
    let body = html! { @for section in &sections { (section) } };
    document(&opening, std::slice::from_ref(report), &tiles, body)
}

/// The run as the only one in a chart.
fn alone(report: &Report) -> [Overlay<'_>; 1] {
    [Overlay { name: "", ink: Ink::Series(0), report }]
}

fn latency(report: &Report) -> Option<Section> {
    let calls = report.latency.charted().into_iter();
    let calls: Vec<_> = calls.map(|(kind, it)| (kind, run_charts::ink_of(kind), it)).collect();
    let panels = [
        run_charts::latency_histograms(report),
        run_charts::latency_tails("Latency tails", &calls),
    ];
    Some(Section { details: percentiles(report), ..Section::new("Latency", panels) })
}

fn wear(report: &Report) -> Option<Section> {
    let map = run_charts::wear_map("Erase counts", report, run_charts::wear_range(report));
    let details = html! {
        @if let Some(advice) = lifetime::pointer(report) {
            p.note { "For one figure of the lifetime, and what to change, " (with_code(advice)) "." }
        }
    };
    let panels = [map, run_charts::programs_by_cause(&alone(report))];
    Some(Section { details, ..Section::new("Wear", panels) })
}

fn over_time(report: &Report) -> Option<Section> {
    let trends = [trend::HIT_RATIO, trend::AMPLIFICATION];
    let panels = || trends.map(|trend| trend.panel(&alone(report)));
    (!report.config.is_raw()).then(|| Section::new("Over time", panels()))
}

fn writes(report: &Report) -> Option<Section> {
    if report.config.is_raw() {
        return None;
    }
    let panels = [run_charts::costliest_files(&alone(report)), run_charts::dirty_subpages(report)];
    let details = html! { (files(report)) (super::processes::table(report)) };
    Some(Section { details, ..Section::new("Where the writes come from", panels) })
}

fn figures(report: &Report) -> Option<Section> {
    let details = html! {
        dl.settings.whole {
            @for metric in metric::side_by_side(report, report) {
                div { dt { (metric.name) } dd { (metric.show(report)) } }
            }
        }
    };
    Some(Section { heading: "Figures", details, ..Section::default() })
}

fn tiles(report: &Report) -> [Markup; 5] {
    let Report { buffer, flash, wear, .. } = report;
    let end_to_end =
        flash.end_to_end_amplification.map(|it| format!("{} end to end", text::times(it)));
    let worn = wear
        .max
        .filter(|&most| most > 0)
        .map(|most| format!("up to {} a block", counted(most.into(), "erase")));
    let life = or_undefined(
        text::days_between(wear.lifetime_days.low, wear.lifetime_days.high),
        |range| range,
    );
    let [first, second, third] = match report.config.is_raw() {
        true => [
            ("reads", count(flash.reads), Some(counted(flash.corrected_bits, "corrected bit"))),
            (PROGRAMS.name, PROGRAMS.show(report), Some(size(report.host.write_bytes))),
            ("erases", count(flash.erases), Some(counted(wear.bad_blocks.into(), "bad block"))),
        ],
        false => [
            (HIT_RATIO.name, HIT_RATIO.show(report), Some(counted(buffer.misses, "miss"))),
            (PROGRAMS.name, PROGRAMS.show(report), Some(counted(flash.erases, "erase"))),
            (AMPLIFICATION.name, AMPLIFICATION.show(report), end_to_end),
        ],
    };
    [
        first,
        second,
        third,
        (FLASH_TIME.name, FLASH_TIME.show(report), Some(counted(report.host.requests, "request"))),
        ("lifetime", life, worn),
    ]
    .map(|(name, value, note)| tile(name, &value, html! { (note.unwrap_or_default()) }))
}

fn percentiles(report: &Report) -> Markup {
    let kinds = report.latency.kinds();
    html! {
        @if !kinds.is_empty() {
            .scroll.whole { table {
                thead {
                    tr {
                        th.name { "call" } th { "count" } @for name in Latency::FIGURES {
                            th { (name) }
                        }
                    }
                }
                tbody { @for (kind, latency) in kinds {
                    tr {
                        th.name {
                            i class={ "dot " (run_charts::ink_of(kind).class()) } {} (kind)
                            @if kind == "other" { small { @if report.config.is_raw() { " erases" } @else { " timer, last sync, discards" } } }
                        }
                        td { (count(latency.count)) }
                        @for us in latency.figures() { td { (or_undefined(us, microseconds)) } }
                    }
                } }
            } }
        }
    }
}

fn files(report: &Report) -> Markup {
    let files = &report.files;
    html! {
        @if files.len() > 1 {
            .scroll { table.sortable {
                @if files.len() > MOST_FILES {
                    caption {
                        "The " (MOST_FILES) " costliest of " (counted(files.len() as u64, "file")) ". The JSON has them all."
                    }
                }
                thead { tr {
                    th.name { button { "file" } }
                    @for name in ["read", "written", "syncs", "programs", "share"] {
                        th data-first="descending" { button { (name) } }
                    }
                } }
                tbody { @for file in files.iter().take(MOST_FILES) {
                    @let share = ratio(file.host_programs as f64, report.flash.host_programs as f64);
                    tr {
                        th.name { (clip(&file.path, 120)) }
                        @for bytes in [file.read_bytes, file.write_bytes] {
                            td data-value=(bytes) { (size(bytes)) }
                        }
                        @for number in [file.syncs, file.host_programs] {
                            td data-value=(number) { (count(number)) }
                        }
                        td data-value=[share] { (or_undefined(share, percent)) }
                    }
                } }
            } }
        }
    }
}
