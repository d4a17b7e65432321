//! Findings from cuts at flash operations, where the program's calls are not known.

use crate::results::{CrashFailure, Finding, FindingKind};
use crate::text::counted;

/// The finding of `kind` that `failure` shows.
pub fn finding(kind: FindingKind, failure: &CrashFailure) -> Finding {
    let mut call = format!("flash cut after {}", counted(failure.operation, "operation"));
    if !failure.torn.is_empty() {
        call += &format!(" ({})", failure.torn);
    }
    Finding {
        kind,
        call,
        advice: advice(kind).to_owned(),
        status: failure.status,
        output: failure.output.clone(),
        cut: Some(failure.cut),
        ..Finding::default()
    }
}

/// The finding of a check that fails after the whole run.
pub fn without_cut(status: Option<i32>, output: String) -> Finding {
    let kind = FindingKind::FailsWithoutCut;
    let (call, advice) = ("the end of the run".to_owned(), advice(kind).to_owned());
    Finding { kind, call, advice, status, output, ..Finding::default() }
}

/// What can be said of a failure from its kind alone.
pub fn advice(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::CheckFails => {
            "Make data durable before anything points to it or promises it, and never overwrite \
             the only copy."
        }
        FindingKind::FailsWithoutCut => {
            "No power cut is to blame. Fix the check or the program, until the check passes after \
             a whole run."
        }
        FindingKind::CheckHangs => {
            "See what the check waits for, such as a stale lock, or raise --check-timeout."
        }
        FindingKind::Unmountable => {
            "The fault lies below the program: in the filesystem, or in what it assumes of the flash."
        }
        FindingKind::BreaksRule => {
            "Recovery must not program a page that the cut has left programmed, even in part: \
             move on to the next page, or erase the block."
        }
        FindingKind::GuestHangs | FindingKind::GuestPanics => {
            "The fault lies below the program, in the guest's kernel: read its messages."
        }
    }
}
