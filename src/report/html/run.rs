//! The page of one run.

use maud::{Markup, html};

use super::figures::{self, Run};
use super::layout::{Opening, Section, document, tile};
use super::trend;
use crate::report::chart::Ink;
use crate::report::metric::{self, AMPLIFICATION, FLASH_TIME, HIT_RATIO, PROGRAMS};
use crate::report::{settings, summary};
use crate::results::{CrashSection, Latency, Report};
use crate::text::{self, clip, counted, or_undefined, percent, ratio};
use crate::units::{count, microseconds, size};

const MOST_FILES: usize = 25;
const MOST_FAILURES: usize = 20;

pub fn sections(report: &Report) -> [Section; 4] {
    let run = [Run { name: "", ink: Ink::Series(0), report }];
    let calls =
        report.latency.charted().into_iter().map(|(kind, it)| (kind, figures::ink_of(kind), it));
    let section = |heading, figures: [_; 2]| Section { heading, figures: figures.into() };
    [
        section(
            "Latency",
            [
                figures::latency_histograms(report),
                figures::latency_tails("Latency tails", &calls.collect::<Vec<_>>()),
            ],
        ),
        section(
            "Wear",
            [
                figures::wear_map("Erase counts", report, figures::wear_range(report)),
                figures::programs_by_cause(&run),
            ],
        ),
        section("Over time", [trend::HIT_RATIO.figure(&run), trend::AMPLIFICATION.figure(&run)]),
        section(
            "Where the writes come from",
            [figures::costliest_files(&run), figures::dirty_subpages(report)],
        ),
    ]
}

pub fn page(report: &Report) -> Markup {
    let crash_answer = report.crash.as_ref().map(|crash| summary::crash(crash) + " ");
    let opening = Opening {
        kind: if report.config.trace.is_some() { "replay" } else { "run" },
        title: &settings::workload(&report.config),
        subtitle: &settings::stack(&report.config),
        answer: &(crash_answer.unwrap_or_default() + &summary::run(report)),
    };
    let [latency, wear, over_time, writes] = sections(report);
    let body = html! {
        @if let Some(crash) = &report.crash { (failures(crash)) }
        (latency) (percentiles(report)) (wear) (over_time) (writes) (files(report))
        section.whole {
            h2 { "Figures" }
            dl.settings {
                @for metric in metric::side_by_side(report, report) {
                    div { dt { (metric.name) } dd { (metric.show(report)) } }
                }
            }
        }
    };
    document(&opening, std::slice::from_ref(report), &tiles(report), body)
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
    [
        (HIT_RATIO.name, HIT_RATIO.show(report), Some(counted(buffer.misses, "miss"))),
        (PROGRAMS.name, PROGRAMS.show(report), Some(counted(flash.erases, "erase"))),
        (AMPLIFICATION.name, AMPLIFICATION.show(report), end_to_end),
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
                            i class={ "dot " (figures::ink_of(kind).class()) } {} (kind)
                            @if kind == "other" { small { " timer, last sync, discards" } }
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

fn failures(crash: &CrashSection) -> Markup {
    html! {
        @if !crash.failures.is_empty() {
            section {
                h2 { "Failed power cuts" }
                @for failure in crash.failures.iter().take(MOST_FAILURES) {
                    .failure {
                        p { (summary::failure(failure)) }
                        @if !failure.output.trim().is_empty() {
                            pre { @for line in failure.last_lines(20) { (clip(line, 200)) "\n" } }
                        }
                        @if let Some(image) = &failure.image {
                            p {
                                "To look at it: " code {
                                    (clip(&summary::mount_command(image), 1000))
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}
