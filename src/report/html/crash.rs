//! The section of a crash test: the verdict, each finding, and the other failed cuts.

use maud::{Markup, html};

use super::layout::Section;
use crate::report::crash::{self, ExcerptLine};
use crate::results::{CrashFailure, Fate, Finding, Report};
use crate::text::clip;

const MOST_FINDINGS: usize = 200;
const MOST_FAILURES: usize = 20;
const MOST_LOSSES: usize = 20;

pub fn section(report: &Report) -> Option<Section> {
    let test = report.crash.as_ref()?;
    let details = html! {
        @for (number, it) in (1..).zip(test.findings.iter().take(MOST_FINDINGS)) {
            (finding(report, number, it))
        }
        @for it in crash::other_failures(test).take(MOST_FAILURES) { (failure(report, it)) }
        @for sentence in &test.assumptions { p { (clip(sentence, 1000)) } }
    };
    let answer = Some(crash::verdict(test));
    Some(Section { heading: "Power cuts", answer, details, ..Section::default() })
}

fn finding(report: &Report, number: usize, finding: &Finding) -> Markup {
    html! {
        .failure {
            h3 { "Finding " (number) ". " (crash::headline(finding)) }
            @if !finding.calls.is_empty() {
                table.calls { @for line in crash::excerpt(finding) { (excerpt_row(&line)) } }
            }
            @for lost in finding.lost.iter().take(MOST_LOSSES) {
                p { b { "Lost: " } (clip(lost, 400)) }
            }
            @if let more @ 1.. = finding.lost.len().saturating_sub(MOST_LOSSES) {
                p { b { "Lost: " } (more) " more" }
            }
            p { b { "Check: " } (crash::ending(finding.status)) }
            (output(&finding.output))
            p { b { "Change: " } (clip(&finding.advice, 1000)) }
            @if let Some((purpose, it)) = crash::way_to_look(report, finding) {
                (command(&purpose, &it))
            }
        }
    }
}

fn excerpt_row(line: &ExcerptLine) -> Markup {
    html! {
        @match line {
            ExcerptLine::Gap => tr.later { td { "⋮" } td colspan="3" {} },
            ExcerptLine::Cut => tr.cut { td {} td colspan="3" { "power cut" } },
            ExcerptLine::Call(call) => {
                @let harm = crash::harm(call.fate);
                tr.lost[!harm.is_empty()].later[call.fate == Fate::NotMade] {
                    td { @if let Some(number) = call.number { (number) } }
                    td { (clip(&call.process, 40)) }
                    td { code { (clip(&call.call, 200)) } }
                    td { (harm) }
                }
            }
        }
    }
}

fn failure(report: &Report, failure: &CrashFailure) -> Markup {
    html! {
        .failure {
            p { (crash::failure(failure)) }
            (output(&failure.output))
            @if let Some(image) = &failure.image {
                (command("To look at it", &crash::image_command(report, image)))
            }
        }
    }
}

fn output(output: &str) -> Markup {
    html! {
        @if !output.trim().is_empty() {
            pre { @for line in crash::last_lines(output, 20) { (clip(line, 200)) "\n" } }
        }
    }
}

fn command(purpose: &str, command: &str) -> Markup {
    html! { p { (purpose) ": " code { (clip(command, 1000)) } } }
}
