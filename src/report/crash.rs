//! The wording of a crash test's results, which the terminal and the page share.

use super::settings;
use crate::results::{CrashFailure, CrashSection, Fate, Finding, FindingKind, NearbyCall, Report};
use crate::text::{clip, counted};
use crate::units;

/// Whether the program survived, and what was tried.
pub fn verdict(crash: &CrashSection) -> String {
    let states = format!("{} between calls", counted(crash.states, "state"));
    let cuts = counted(crash.cuts, "power cut");
    let tried = |on_states: String, after_cuts: String| match (crash.states, crash.cuts) {
        (0, _) => after_cuts,
        (_, 0) => on_states,
        _ => format!("{on_states}, and {after_cuts}"),
    };
    if crash.findings.is_empty() && crash.failed == 0 {
        if (crash.states, crash.cuts) == (0, 0) {
            return "No power cut was tried.".to_owned();
        }
        let share = if crash.exhaustive { "all that the model allows" } else { "a sample" };
        let tried = tried(format!("on {states} ({share})"), format!("after every cut ({cuts})"));
        return format!("The check passed {tried}.");
    }
    let tried = tried(
        format!("on {} of {states}", units::count(crash.failed_states)),
        format!("after {} of {cuts}", units::count(crash.failed)),
    );
    match crash.findings.len() {
        0 => format!("The check failed {tried}."),
        findings => format!("{}. The check failed {tried}.", counted(findings as u64, "finding")),
    }
}

/// What goes wrong, and where.
pub fn headline(finding: &Finding) -> String {
    let what = match finding.kind {
        FindingKind::FailsWithoutCut => {
            return "The check fails on the final state, with nothing lost.".to_owned();
        }
        FindingKind::CheckFails => "The check fails",
        FindingKind::CheckHangs => "The check hangs",
        FindingKind::Unmountable => "The filesystem will not mount",
        FindingKind::BreaksRule => "The check breaks a rule of the chip",
        FindingKind::GuestHangs => "The guest hangs",
        FindingKind::GuestPanics => "The guest's kernel panics",
    };
    let call = clip(&finding.call, 200);
    match (finding.cut, finding.process.as_str()) {
        (Some(cut), _) => format!("{what} after cut {cut}: a {call}."),
        (None, "") => format!("{what} after a cut at {call}."),
        (None, process) => {
            format!("{what} after a cut that follows {call} by {}.", clip(process, 40))
        }
    }
}

/// A line of a finding's excerpt.
pub enum ExcerptLine<'a> {
    Call(&'a NearbyCall),
    /// Calls that are left out.
    Gap,
    Cut,
}

/// The calls of `finding`, with the gaps between them and the cut.
pub fn excerpt(finding: &Finding) -> Vec<ExcerptLine<'_>> {
    let (mut lines, mut last_number, mut is_cut) = (Vec::new(), None, false);
    for call in &finding.calls {
        if call.fate == Fate::NotMade && !is_cut {
            lines.push(ExcerptLine::Cut);
            is_cut = true;
        }
        if call.number.zip(last_number).is_some_and(|(this, last)| this.saturating_sub(last) > 1) {
            lines.push(ExcerptLine::Gap);
        }
        last_number = call.number.or(last_number);
        lines.push(ExcerptLine::Call(call));
    }
    if !is_cut && !lines.is_empty() && finding.kind != FindingKind::FailsWithoutCut {
        lines.push(ExcerptLine::Cut);
    }
    lines
}

/// The word beside a call that a cut has harmed.
pub fn harm(fate: Fate) -> &'static str {
    match fate {
        Fate::Lost => "lost",
        Fate::Torn => "torn",
        Fate::Kept | Fate::NotMade => "",
    }
}

/// How the check ended.
pub fn ending(status: Option<i32>) -> String {
    match status {
        Some(status) => format!("exited with status {status}"),
        None => "did not finish".to_owned(),
    }
}

/// Where a cut fell, and how the check ended.
pub fn failure(failure: &CrashFailure) -> String {
    let torn = match clip(&failure.torn, 100) {
        torn if torn.is_empty() => torn,
        torn => format!(" ({torn})"),
    };
    let operations = counted(failure.operation, "operation");
    format!("Cut {}, after {operations}{torn}: the check {}.", failure.cut, ending(failure.status))
}

/// The failed cuts that no finding shows already.
pub fn other_failures(crash: &CrashSection) -> impl Iterator<Item = &CrashFailure> {
    let is_shown = |cut| crash.findings.iter().any(|finding| finding.cut == Some(cut));
    crash.failures.iter().filter(move |failure| !is_shown(failure.cut))
}

/// What a command shows of a finding's state, and that command.
pub fn way_to_look(report: &Report, finding: &Finding) -> Option<(String, String)> {
    if let Some((folder, command)) = finding.folder.as_ref().zip(finding.rebuild.as_ref()) {
        return Some((format!("To rebuild it in {}", clip(folder, 200)), command.clone()));
    }
    let failures = &report.crash.as_ref()?.failures;
    let image = failures.iter().find(|failure| Some(failure.cut) == finding.cut)?.image.as_ref()?;
    Some(("To look at it".to_owned(), image_command(report, image)))
}

/// The command that opens the image of a failed cut.
pub fn image_command(report: &Report, image: &str) -> String {
    let image = settings::quoted(image);
    match report.config.guest.fs.as_deref() {
        Some("none") => format!("nandbed vm --fs none --image {image} -- PROGRAM"),
        Some(_) => format!("nandbed vm --image {image} --copy-out DIR -- true"),
        None if report.config.is_raw() => format!("nandbed run --image {image} -- PROGRAM"),
        None => format!("nandbed mount --image {image} DIR"),
    }
}

/// The end of what a check printed.
pub fn last_lines(output: &str, most: usize) -> Vec<&str> {
    let mut lines: Vec<&str> = output.trim_end().lines().rev().take(most).collect();
    lines.reverse();
    lines
}
