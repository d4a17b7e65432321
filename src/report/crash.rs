//! The wording of a crash test's results, which the terminal and the page share.

use super::settings;
use crate::results::{CrashFailure, CrashSection};
use crate::text::{clip, counted};
use crate::units;

/// Whether the program survived its power cuts.
pub fn verdict(crash: &CrashSection) -> String {
    let cuts = counted(crash.cuts, "power cut");
    match crash.failed {
        0 if crash.cuts == 0 => "No power cut was tried.".to_owned(),
        0 => format!("The check passed after every cut ({cuts})."),
        failed => format!("The check failed after {} of {cuts}.", units::count(failed)),
    }
}

/// Where a cut fell, and how the check ended.
pub fn failure(failure: &CrashFailure) -> String {
    let torn = match clip(&failure.torn, 100) {
        torn if torn.is_empty() => torn,
        torn => format!(" ({torn})"),
    };
    let ending = match failure.status {
        Some(status) => format!("the check exited with status {status}"),
        None => "the check did not finish".to_owned(),
    };
    format!(
        "Cut {}, after {}{torn}: {ending}.",
        failure.cut,
        counted(failure.operation, "operation")
    )
}

/// The command that mounts the image of a failed cut.
pub fn mount_command(image: &str) -> String {
    format!("nandbed mount --image {} DIR", settings::quoted(image))
}

impl CrashFailure {
    /// The end of what the check printed.
    pub(super) fn last_lines(&self, most: usize) -> Vec<&str> {
        let mut lines: Vec<&str> = self.output.trim_end().lines().rev().take(most).collect();
        lines.reverse();
        lines
    }
}
