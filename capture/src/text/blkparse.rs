//! The default output of `blkparse`, in which one request shows as several events.
//!
//! Only Q (queued) events are counted, or D (issued) events if the whole file has no Q.

use super::fields::{Fields, Separator, in_bytes, leading_digits, tidy, unexpected, whole};
use super::lines::{Head, any_line};
use super::parser::{Outlook, Parser};
use super::rwbs::Rwbs;
use super::sink::{Sink, Volume};
use super::time::TimeUnit;
use super::verdict::{BadLine, Seen};
use crate::input::Input;
use crate::{Error, SECTOR_BYTES};

pub(super) struct Blkparse {
    has_queue_events: bool,
    has_issue_events: bool,
}

/// The columns that every event has, and the rest of its line.
struct Event<'a> {
    device: &'a [u8],
    time: &'a [u8],
    action: &'a [u8],
    tail: Fields<'a>,
}

impl<'a> Event<'a> {
    /// `None` for a line that does not start with `major,minor`.
    #[inline]
    fn parse(line: &'a [u8]) -> Result<Option<Event<'a>>, BadLine> {
        let Some((device, rest)) = split_device(line).or_else(|| split_device(tidy(line))) else {
            return Ok(None);
        };
        let mut fields = Fields::new(rest, Separator::SPACE);
        fields.aligned().whole("CPU")?;
        fields.aligned().whole("sequence number")?;
        let time = fields.aligned().text("time")?;
        fields.aligned().whole("process")?;
        let action = fields.aligned().text("action")?;
        Ok(Some(Event { device, time, action, tail: fields }))
    }
}

#[inline]
fn split_device(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let line = line.trim_ascii_start();
    let major = leading_digits(line).1;
    let minor = leading_digits(line[major..].strip_prefix(b",")?).1;
    let (device, rest) = line.split_at(major + 1 + minor);
    (major > 0 && minor > 0 && rest.first().is_none_or(u8::is_ascii_whitespace))
        .then_some((device, rest))
}

fn is_queue_event(line: &[u8]) -> bool {
    memchr::memchr2(b'Q', b'q', line).is_some()
        && matches!(Event::parse(line), Ok(Some(Event { action: b"Q" | b"q", .. })))
}

/// The bytes of `sector + count`. An empty flush and a pass-through command have none.
fn read_extent(tail: &mut Fields) -> Result<(u64, u64), BadLine> {
    let is_bracketed = |field: &[u8]| matches!(field, [b'[' | b'(', ..]);
    let sector = tail.aligned().text("sector")?;
    if is_bracketed(sector) {
        return Ok((0, 0));
    }
    let sector = whole(sector, "sector")?;
    match tail.text("count of sectors")? {
        b"+" => Ok((
            in_bytes(sector, SECTOR_BYTES, "sector")?,
            in_bytes(tail.whole("count of sectors")?, SECTOR_BYTES, "count of sectors")?,
        )),
        other if is_bracketed(other) => Ok((0, 0)),
        other => Err(unexpected(other, "sign after the sector", "+")),
    }
}

impl Blkparse {
    pub fn new(head: &Head) -> Blkparse {
        Blkparse { has_queue_events: head.lines().any(is_queue_event), has_issue_events: false }
    }
}

impl Parser for Blkparse {
    fn look_ahead(&mut self, input: &mut Input) -> Result<Outlook, Error> {
        self.has_queue_events = any_line(input, is_queue_event)?;
        Ok(Outlook::default())
    }

    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        let Some(mut event) = Event::parse(line)? else { return Ok(Seen::Filler) };
        match (event.action, self.has_queue_events) {
            (b"Q" | b"q", true) => {}
            (b"D" | b"d", false) => self.has_issue_events = true,
            (action, _) if action.len() <= 2 && action.iter().all(u8::is_ascii_alphabetic) => {
                return Ok(Seen::Record);
            }
            (action, _) => return Err(unexpected(action, "action", "one or two letters")),
        }
        let time = TimeUnit::SECONDS.parse(event.time, Separator::SPACE)?;
        let rwbs = Rwbs::parse(event.tail.aligned().text("RWBS field")?)?;
        rwbs.submit(sink, time, Volume::Name(event.device), read_extent(&mut event.tail)?)?;
        let name = memchr::memchr(b'[', line).map_or(&[][..], |at| tidy(&line[at + 1..]));
        sink.attribute_to(name.strip_suffix(b"]").unwrap_or_default());
        Ok(Seen::Record)
    }

    fn timed(&self) -> bool {
        true
    }

    fn warnings(&self) -> Vec<String> {
        let warning = match (self.has_queue_events, self.has_issue_events) {
            (true, _) => return Vec::new(),
            (false, true) => {
                "The trace has no Q (queued) events, so D (issued) events were counted; the kernel \
                 has already merged those."
            }
            (false, false) => "It has neither Q (queued) nor D (issued) events.",
        };
        vec![warning.to_owned()]
    }
}
