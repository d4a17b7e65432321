//! The default output of `blkparse`.
//!
//! Only Q (queued) events are counted, or D (issued) events if the whole file has no Q.

use super::events::{Device, Event, EventCounter, Stage};
use super::losses::Losses;
use super::rwbs::Rwbs;
use crate::input::Input;
use crate::text::fields::{Fields, Separator, is_comment, tidy, unexpected, whole};
use crate::text::lines::{Head, any_line};
use crate::text::parser::{Outlook, Parser};
use crate::text::sink::Sink;
use crate::text::time::TimeUnit;
use crate::text::verdict::{BadLine, Seen};
use crate::{Error, ProcessId};

pub(in crate::text) struct Blkparse {
    counter: EventCounter,
    losses: Losses,
    has_counted: bool,
}

/// The columns that every event has, and the rest of its line.
struct Row<'a> {
    device: Device,
    time: &'a [u8],
    /// `None` for an action that says nothing about which requests there were.
    stage: Option<Stage>,
    tail: Fields<'a>,
}

impl<'a> Row<'a> {
    /// `None` for a line that does not start with `major,minor`.
    #[inline]
    fn parse(line: &'a [u8]) -> Result<Option<Row<'a>>, BadLine> {
        let split = Device::split_from(line).or_else(|| Device::split_from(tidy(line)));
        let Some((device, rest)) = split else { return Ok(None) };
        let mut tail = Fields::new(rest, Separator::SPACE);
        tail.aligned().whole("CPU")?;
        tail.aligned().whole("sequence number")?;
        let time = tail.aligned().text("time")?;
        tail.aligned().whole("process")?;
        let stage = stage_of(tail.aligned().text("action")?)?;
        Ok(Some(Row { device, time, stage, tail }))
    }
}

#[inline]
pub(super) fn stage_of(action: &[u8]) -> Result<Option<Stage>, BadLine> {
    Ok(match action {
        b"Q" | b"q" => Some(Stage::Queue),
        b"G" | b"g" => Some(Stage::Allocate),
        b"I" | b"i" => Some(Stage::Insert),
        b"D" | b"d" => Some(Stage::Issue),
        b"R" | b"r" => Some(Stage::Requeue),
        b"C" | b"c" => Some(Stage::Complete),
        _ if action.len() <= 2 && action.iter().all(u8::is_ascii_alphabetic) => None,
        _ => return Err(unexpected(action, "action", "one or two letters")),
    })
}

fn is_queue_event(line: &[u8]) -> bool {
    memchr::memchr2(b'Q', b'q', line).is_some()
        && matches!(Row::parse(line), Ok(Some(Row { stage: Some(Stage::Queue), .. })))
}

/// Whether `line` holds `sector + count`, and so is a damaged event and no part of a summary.
pub(super) fn has_sectors(line: &[u8]) -> bool {
    let is_digit = |byte: &u8| byte.is_ascii_digit();
    let is_between_digits = |plus: usize| {
        let beside = |byte: &&u8| byte.is_ascii_graphic();
        line[..plus].iter().rfind(beside).is_some_and(is_digit)
            && !line[plus + 1..].first().is_some_and(is_digit)
            && line[plus + 1..].iter().find(beside).is_some_and(is_digit)
    };
    !is_comment(line) && memchr::memchr_iter(b'+', line).any(is_between_digits)
}

/// Reads `sector + count`. An empty flush and a pass-through command have none.
#[inline]
pub(super) fn read_sectors(tail: &mut Fields) -> Result<(u64, u64), BadLine> {
    let is_bracketed = |field: &[u8]| matches!(field, [b'[' | b'(', ..]);
    let sector = tail.aligned().text("sector")?;
    if is_bracketed(sector) {
        return Ok((0, 0));
    }
    let sector = whole(sector, "sector")?;
    match tail.text("count of sectors")? {
        b"+" => Ok((sector, tail.whole("count of sectors")?)),
        other if is_bracketed(other) => Ok((0, 0)),
        other => Err(unexpected(other, "sign after the sector", "+")),
    }
}

/// The process that the brackets at the end of an event name. `None` if there are none.
#[inline]
pub(super) fn read_process(stage: Stage, tail: &[u8], sink: &mut Sink) -> Option<ProcessId> {
    // The name itself may hold brackets.
    let name = &tail[tail.iter().position(|&byte| byte == b'[')? + 1..];
    Some(match (stage, &name[..name.iter().rposition(|&byte| byte == b']')?]) {
        // These end in an error code.
        (Stage::Requeue | Stage::Complete, _) => ProcessId::UNKNOWN,
        (_, b"(null)" | b"<...>") => ProcessId::UNKNOWN,
        (_, name) => sink.process_names.id(name),
    })
}

/// What a trace of blktrace's events must say if it has no Q among them.
pub(crate) fn stage_warning(counted: Stage, has_counted: bool) -> Option<String> {
    let warning = match (counted, has_counted) {
        (Stage::Queue, _) => return None,
        (_, true) => {
            "The trace has no Q (queued) events, so D (issued) events were counted; the kernel \
             has already merged those."
        }
        (_, false) => "It has neither Q (queued) nor D (issued) events.",
    };
    Some(warning.to_owned())
}

fn counter(has_queue_events: bool) -> EventCounter {
    EventCounter::new(if has_queue_events { Stage::Queue } else { Stage::Issue })
}

impl Blkparse {
    pub fn new(head: &Head) -> Blkparse {
        let counter = counter(head.lines().any(is_queue_event));
        Blkparse { counter, losses: Losses::default(), has_counted: false }
    }
}

impl Parser for Blkparse {
    fn look_ahead(&mut self, input: &mut Input) -> Result<Outlook, Error> {
        self.counter = counter(any_line(input, is_queue_event)?);
        Ok(Outlook::default())
    }

    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        let Some(Row { device, time, stage, mut tail }) = Row::parse(line)? else {
            if has_sectors(line) {
                return Err(unexpected(
                    line.trim_ascii(),
                    "line",
                    "one that starts with major,minor",
                ));
            }
            self.losses.note(line);
            return Ok(Seen::Filler);
        };
        let Some(stage) = stage.filter(|&stage| self.counter.needs(stage)) else {
            return Ok(Seen::Record);
        };
        let time_ns = TimeUnit::SECONDS.parse(time, Separator::SPACE)?;
        let rwbs = Rwbs::parse(tail.aligned().text("RWBS field")?)?;
        let sectors = read_sectors(&mut tail.clone())?;
        let process = read_process(stage, tail.rest(), sink).unwrap_or(ProcessId::UNKNOWN);
        self.counter.add(&Event { stage, time_ns, device, rwbs, sectors, process }, sink)?;
        self.has_counted |= stage == self.counter.counted;
        Ok(Seen::Record)
    }

    fn timed(&self) -> bool {
        true
    }

    fn warnings(&self) -> Vec<String> {
        let stage = stage_warning(self.counter.counted, self.has_counted);
        [stage, self.losses.warning(), self.counter.warning()].into_iter().flatten().collect()
    }
}
