//! The section of a crash test: the findings, and the verdict.

use super::printout::{ACCENT, BAD, FAINT, GOOD, PLAIN, Printout};
use crate::report::crash::{self, ExcerptLine};
use crate::results::{CrashFailure, Fate, Finding, Report};
use crate::text::{clip, printable};

const MOST_FINDINGS: usize = 10;
const MOST_FAILURES: usize = 3;
const MOST_LOSSES: usize = 6;
const MOST_OUTPUT_LINES: usize = 6;

pub fn section(out: &mut Printout, report: &Report) {
    let Some(section) = &report.crash else { return };
    for (number, it) in (1..).zip(section.findings.iter().take(MOST_FINDINGS)) {
        finding(out, report, number, it);
    }
    if let more @ 1.. = section.findings.len().saturating_sub(MOST_FINDINGS) {
        out.gap();
        out.line(&format!("--json and --html have {more} more."));
    }
    // A finding says more than a failed cut. Only a released version reports cuts without one.
    let most = if section.findings.is_empty() { MOST_FAILURES } else { 1 };
    if section.findings.iter().all(|finding| finding.cut.is_none()) {
        section.failures.iter().take(most).for_each(|it| failure(out, report, it));
    }
    out.gap();
    let has_passed = section.failed == 0 && section.findings.is_empty();
    out.paragraph(&if has_passed { GOOD } else { BAD }.bold(), &crash::verdict(section));
    if has_passed {
        section.assumptions.iter().for_each(|it| out.paragraph(&FAINT, &printable(it)));
    }
}

fn finding(out: &mut Printout, report: &Report, number: usize, finding: &Finding) {
    out.gap();
    out.paragraph(&BAD.bold(), &format!("Finding {number}. {}", crash::headline(finding)));
    for line in crash::excerpt(finding) {
        let line = match line {
            ExcerptLine::Gap => out.paint(&FAINT, &format!("{:>8}", "⋮")),
            ExcerptLine::Cut => out.paint(&ACCENT, &format!("{:10}── power cut ──", "")),
            ExcerptLine::Call(call) => {
                let style = match call.fate {
                    Fate::Kept => PLAIN,
                    Fate::Lost | Fate::Torn => BAD,
                    Fate::NotMade => FAINT,
                };
                let number = call.number.map(|number| number.to_string()).unwrap_or_default();
                let (process, text) = (clip(&call.process, 10), clip(&call.call, 52));
                let harm = crash::harm(call.fate);
                out.paint(&style, format!("{number:>8}  {process:10} {text:52} {harm}").trim_end())
            }
        };
        out.line(&line);
    }
    for lost in finding.lost.iter().take(MOST_LOSSES) {
        labelled(out, "Lost", lost);
    }
    if let more @ 1.. = finding.lost.len().saturating_sub(MOST_LOSSES) {
        labelled(out, "Lost", &format!("{more} more"));
    }
    labelled(out, "Check", &crash::ending(finding.status));
    output(out, &finding.output);
    labelled(out, "Change", &finding.advice);
    if let Some((purpose, it)) = crash::way_to_look(report, finding) {
        command(out, &purpose, &it);
    }
}

fn failure(out: &mut Printout, report: &Report, failure: &CrashFailure) {
    out.gap();
    out.paragraph(&BAD, &crash::failure(failure));
    output(out, &failure.output);
    if let Some(image) = &failure.image {
        command(out, "To look at it", &crash::image_command(report, image));
    }
}

fn labelled(out: &mut Printout, label: &str, text: &str) {
    let label = out.paint(&FAINT, &format!("  {label:8}"));
    out.flow(&label, printable(text).split(' '), " ", &PLAIN);
}

fn output(out: &mut Printout, output: &str) {
    for line in crash::last_lines(output, MOST_OUTPUT_LINES) {
        out.line(&format!("  {} {}", out.paint(&FAINT, "│"), clip(line, 400)));
    }
}

/// A command is never clipped or wrapped: it is there to be copied.
fn command(out: &mut Printout, purpose: &str, command: &str) {
    out.line(&format!("  {purpose}: {}", printable(command)));
}
