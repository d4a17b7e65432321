//! The default output of `blkparse`, in which one request shows as several events.
//!
//! Only Q (queued) events are counted, or D (issued) events if the whole file has no Q.

use super::fields::{Fields, Separator, in_bytes, leading_digits, tidy, unexpected, whole};
use super::lines::{Head, Lines};
use super::sink::{Sink, Volume};
use super::time::TimeUnit;
use super::{BadLine, Parser, Seen};
use crate::input::Input;
use crate::limits::{MAX_LINE_BYTES, checked_range};
use crate::{Error, Op, SECTOR_BYTES};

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

fn any_queue_event(mut input: Input) -> Result<bool, Error> {
    input.decode_text()?;
    loop {
        let mut lines = Lines::new(input.available(), input.is_complete());
        if lines.any(is_queue_event) {
            return Ok(true);
        }
        input.consume(lines.taken().0);
        if input.is_complete() || input.available().len() > MAX_LINE_BYTES {
            return Ok(false);
        }
        input.read_more()?;
    }
}

/// Whether the RWBS field asks for a flush first, and its operation if that moves data.
fn read_rwbs(field: &[u8]) -> Result<(bool, Option<Op>), BadLine> {
    let mut letters = field.iter().map(u8::to_ascii_uppercase).peekable();
    let flush = letters.next_if_eq(&b'F').is_some();
    let op = letters.next_if(|letter| b"RWDN".contains(letter));
    if (op.is_none() && !flush) || !letters.all(|letter| b"FASMBEU".contains(&letter)) {
        return Err(unexpected(field, "RWBS field", "R, W, D or N with its flags"));
    }
    let op = match op {
        Some(b'R') => Some(Op::Read),
        Some(b'W') => Some(Op::Write),
        Some(b'D') => Some(Op::Discard),
        _ => None,
    };
    Ok((flush, op))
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
    fn look_ahead(&mut self, input: &Input) {
        if let Some(path) = input.regular_file().filter(|_| !self.has_queue_events) {
            // Any fault will be met again, and reported, when the file is read in earnest.
            self.has_queue_events = Input::open(path).and_then(any_queue_event).unwrap_or(false);
        }
    }

    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        let Some(mut event) = Event::parse(line)? else { return Ok(Seen::Filler) };
        match (event.action, self.has_queue_events) {
            (b"Q" | b"q", true) => {}
            (b"D" | b"d", false) => self.has_issue_events = true,
            (b"Q" | b"q", false) if !self.has_issue_events => self.has_queue_events = true,
            (b"Q" | b"q", false) => {
                return Err(BadLine::fatal(
                    "the first Q event comes after D events were counted in their place; read the \
                     trace from a file, not a pipe",
                ));
            }
            (action, _) if action.len() <= 2 && action.iter().all(u8::is_ascii_alphabetic) => {
                return Ok(Seen::Record);
            }
            (action, _) => return Err(unexpected(action, "action", "one or two letters")),
        }
        let time = TimeUnit::SECONDS.parse(event.time, Separator::SPACE)?;
        let (flush, op) = read_rwbs(event.tail.aligned().text("RWBS field")?)?;
        let (offset, len) = read_extent(&mut event.tail)?;
        op.map(|op| checked_range(op, offset, len)).transpose().map_err(BadLine::new)?;
        let device = Volume::Name(event.device);
        if flush {
            sink.flush(time, device)?;
        }
        op.map_or(Ok(Seen::Record), |op| sink.bytes(time, device, op, offset, len))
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
