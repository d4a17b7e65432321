//! Takes apart a line of ftrace, `trace-cmd report` or `perf script`.
//!
//! What comes before an event's time depends on the tool and its options, and begins with a task's
//! name, which may hold anything. So a line is read outwards from the colon that ends the time.

use super::blkparse::stage_of;
use super::events::{Device, Stage};
use crate::text::fields::{Fields, Separator};
use crate::text::time::TimeUnit;

/// The tool that printed a line.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::text) enum Printer {
    Ftrace,
    /// It puts `block:` before an event's name.
    Perf,
}

/// What stands between an event's RWBS field and its sectors.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// A bio's event has nothing there.
    Bio,
    /// A request's event has perhaps its bytes, and then a command in parentheses.
    Request,
    /// The `blk` tracer prints as blkparse does.
    Blk,
}

/// The events that say which requests there were, or who made them.
const EVENTS: [(&str, Stage, Layout); 7] = [
    ("block_rq_issue", Stage::Issue, Layout::Request),
    ("block_rq_complete", Stage::Complete, Layout::Request),
    ("block_getrq", Stage::Allocate, Layout::Bio),
    ("block_bio_queue", Stage::Queue, Layout::Bio),
    ("block_rq_insert", Stage::Insert, Layout::Request),
    ("block_io_start", Stage::Allocate, Layout::Request),
    ("block_rq_requeue", Stage::Requeue, Layout::Request),
];

/// The line of any event.
pub(super) struct EventLine<'a> {
    pub printer: Printer,
    /// `None` if the line has no time, or only a count of the trace clock's ticks.
    pub time_ns: Option<u128>,
    /// From the event's name on.
    pub text: &'a [u8],
}

impl<'a> EventLine<'a> {
    #[inline]
    pub fn parse(line: &'a [u8]) -> Option<EventLine<'a>> {
        let timed = |colon: usize| {
            let text = line[colon + 1..].strip_prefix(b" ")?;
            EventLine::new(time_before(&line[..colon])?, text)
        };
        // A task's name may look like a time, but no block event follows that.
        let mut readings = memchr::memchr_iter(b':', line).filter_map(timed);
        let first = readings.next();
        if first.as_ref().is_some_and(|event| event.text.starts_with(b"block_")) {
            return first;
        }
        let untimed = || {
            let start = memchr::memmem::find(line, b"block:block_")?;
            EventLine::new(None, &line[start..])
        };
        let is_in_name =
            |event: &EventLine| event.text.len() + MOST_NAME_BYTES > line.trim_ascii().len();
        match first {
            Some(first) if is_in_name(&first) => readings.next().or(Some(first)),
            first => first.or_else(untimed),
        }
    }

    #[inline]
    fn new(time_ns: Option<u128>, text: &'a [u8]) -> Option<EventLine<'a>> {
        let word = |text: &'a [u8]| {
            let text = text.trim_ascii_start();
            text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()))
        };
        // perf may print the sample's period first.
        let text = match word(text) {
            (period, rest) if period.iter().all(u8::is_ascii_digit) => rest,
            _ => text,
        };
        let text = text.trim_ascii_start();
        let name = word(text).0;
        Some(match name.strip_suffix(b":").and_then(|name| memchr::memchr(b':', name)) {
            Some(colon) => EventLine { printer: Printer::Perf, time_ns, text: &text[colon + 1..] },
            None if name.is_empty() => return None,
            None => EventLine { printer: Printer::Ftrace, time_ns, text },
        })
    }

    /// For a block event that matters: its stage and layout, and its text from the device on.
    #[inline]
    pub fn block_event(&self) -> Option<(Stage, Layout, &'a [u8])> {
        let named = |&(name, stage, layout): &(&str, Stage, Layout)| {
            Some((stage, layout, self.text.strip_prefix(name.as_bytes())?.strip_prefix(b":")?))
        };
        EVENTS.iter().find_map(named).or_else(|| {
            let action = Fields::new(Device::split_from(self.text)?.1, Separator::SPACE).next()?;
            Some((stage_of(action).ok()??, Layout::Blk, self.text))
        })
    }
}

/// The longest name of a task, and the space after a colon at its end.
const MOST_NAME_BYTES: usize = 17;

/// Reads the time with which `text` ends. The inner `None` is for one without a unit.
#[inline]
fn time_before(text: &[u8]) -> Option<Option<u128>> {
    // The latency format marks the delay until the next event, or leaves a space.
    let (text, unit) = match text {
        [digits @ .., b'u', b's', b' ' | b'+' | b'!' | b'#' | b'*' | b'@' | b'$'] => {
            (digits, Some(TimeUnit::MICROSECONDS))
        }
        _ => (text, None),
    };
    let time = &text[text.iter().rposition(u8::is_ascii_whitespace).map_or(0, |space| space + 1)..];
    match unit {
        None if !time.is_empty() && time.iter().all(u8::is_ascii_digit) => Some(None),
        _ => unit.unwrap_or(TimeUnit::SECONDS).decimal(time, false).map(Some),
    }
}
