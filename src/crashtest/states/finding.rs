//! Telling a shrunk crash as a finding: its last call, its losses, and the calls around it.

use std::collections::{BTreeMap, BTreeSet};

use super::crash::Crash;
use super::examiner::Failure;
use super::timeline::Timeline;
use super::wording;
use crate::results::{Fate, Finding, NearbyCall};
use crate::text::{clip, counted};

/// How many calls are shown before the cut and after it, and how many lost ones.
const CALLS_BEFORE: usize = 4;
const CALLS_AFTER: usize = 2;
const LOST_CALLS_SHOWN: usize = 4;
/// How many lost calls are listed.
const MOST_LOSSES: usize = 20;
/// How far back the start of a printed line is looked for.
const LONGEST_LINE: usize = 1000;

/// The last line of what was printed between the last call before `cut` and the next.
pub fn last_line(timeline: &Timeline, printed: &[u8], cut: usize) -> Option<String> {
    let bytes = timeline.printed_just_before(cut);
    let text = &printed[bytes.start as usize..bytes.end as usize];
    let tail = String::from_utf8_lossy(&text[text.len().saturating_sub(LONGEST_LINE)..]);
    (!text.is_empty()).then(|| tail.trim_end().lines().last().unwrap_or_default().to_owned())
}

/// `printed` is all that the program printed.
pub fn finding(
    timeline: &Timeline,
    printed: &[u8],
    crash: &Crash,
    failure: Failure,
    advice: String,
) -> Finding {
    let lost_calls = BTreeSet::from_iter(crash.lost().map(|it| timeline.effects[it].call as usize));
    let loss = |index: usize| wording::loss(timeline, crash, &timeline.calls[index]);
    let mut lost = Vec::from_iter(lost_calls.iter().take(MOST_LOSSES).map(|&index| loss(index).0));
    if let more @ 1.. = lost_calls.len().saturating_sub(MOST_LOSSES) {
        lost.push(counted(more as u64, "later call"));
    }

    let around = crash.cut.saturating_sub(CALLS_BEFORE).max(timeline.first)
        ..timeline.last_cut().min(crash.cut + CALLS_AFTER);
    let shown = around.chain(lost_calls.iter().copied().take(LOST_CALLS_SHOWN));
    let fates = BTreeMap::from_iter(shown.map(|index| match lost_calls.contains(&index) {
        true if loss(index).1 => (index, Fate::Lost),
        true => (index, Fate::Torn),
        false if index < crash.cut => (index, Fate::Kept),
        false => (index, Fate::NotMade),
    }));

    let last = (crash.cut > timeline.first).then(|| &timeline.calls[crash.cut - 1]);
    Finding {
        kind: failure.kind,
        call: last.map_or_else(|| "the start of the run".to_owned(), wording::call),
        process: last.map(|call| call.logged.process.to_string()).unwrap_or_default(),
        lost,
        advice,
        calls: excerpt(timeline, printed, crash.cut, &fates),
        status: failure.status,
        output: failure.output,
        ..Finding::default()
    }
}

/// The calls of `fates`, and the last line that was printed after each one before `cut`.
fn excerpt(
    timeline: &Timeline,
    printed: &[u8],
    cut: usize,
    fates: &BTreeMap<usize, Fate>,
) -> Vec<NearbyCall> {
    let printed_before = |cut| {
        let call = format!("prints \"{}\"", clip(&last_line(timeline, printed, cut)?, 100));
        Some(NearbyCall { call, ..NearbyCall::default() })
    };
    let mut lines = Vec::new();
    if cut == timeline.first || fates.contains_key(&timeline.first) {
        lines.extend(printed_before(timeline.first));
    }
    for (&index, &fate) in fates {
        let call = &timeline.calls[index];
        lines.push(NearbyCall {
            number: Some((index - timeline.first + 1) as u64),
            process: call.logged.process.to_string(),
            call: wording::call(call),
            fate,
        });
        if index < cut {
            lines.extend(printed_before(index + 1));
        }
    }
    lines
}
