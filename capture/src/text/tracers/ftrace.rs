//! The kernel's block events as ftrace, `trace-cmd report` and `perf script` print them.
//!
//! Issued requests are counted, since they are what the device sees. A file without any falls back
//! on another stage.

use super::blkparse::{has_sectors, read_process, read_sectors};
use super::events::{Device, Event, EventCounter, Stage};
use super::ftrace_line::{EventLine, Layout, Printer};
use super::losses::Losses;
use super::rwbs::Rwbs;
use crate::Error;
use crate::input::Input;
use crate::text::fields::{Fields, Separator, leading_digits, missing, tidy, unexpected};
use crate::text::lines::{Head, any_line};
use crate::text::parser::{Outlook, Parser};
use crate::text::sink::Sink;
use crate::text::verdict::{BadLine, Seen};

/// The stages that can be counted, best first, and what the user must then be told.
const STAGES: [(Stage, Option<&str>); 4] = [
    (Stage::Issue, None),
    (Stage::Complete, Some("block_rq_complete events were counted, at the times that they ended")),
    (Stage::Queue, Some("block_bio_queue events were counted, before the kernel merged them")),
    (Stage::Insert, Some("block_rq_insert events were counted, which some requests bypass")),
];

/// A POSIX shell script that prints a machine's block events, with only busybox's commands.
pub const CAPTURE_SCRIPT: &str = include_str!("capture.sh");

/// What the capture script writes to the trace when it starts, and when it stops.
const SCRIPT_MARKS: [&[u8]; 2] = [b"nandbed: start", b"nandbed: stop"];

pub(in crate::text) struct Ftrace {
    printer: Printer,
    /// The best of `STAGES` that the file has.
    stage: Option<usize>,
    counter: EventCounter,
    losses: Losses,
    timed: bool,
    /// Whatever comes before the first event is a header.
    is_in_header: bool,
    /// The events that a full ring buffer gave up, oldest first.
    overwritten: u64,
    /// Whether the capture script has started, and not yet stopped.
    is_capturing: bool,
}

impl Ftrace {
    pub fn new(head: &Head, printer: Printer) -> Ftrace {
        let first_event = head.lines().map(tidy).filter(|line| !line.starts_with(b"#"));
        let mut parser = Ftrace {
            printer,
            stage: None,
            counter: EventCounter::new(Stage::Issue),
            losses: Losses::default(),
            timed: first_event
                .filter_map(EventLine::parse)
                .take(100)
                .any(|it| it.time_ns.is_some()),
            is_in_header: true,
            overwritten: 0,
            is_capturing: false,
        };
        head.lines().any(|line| parser.survey(line));
        parser
    }

    /// Prefers the stage of `line` if it is the best so far, and says whether none can be better.
    fn survey(&mut self, line: &[u8]) -> bool {
        let event = EventLine::parse(tidy(line)).filter(|_| !is_remark(line));
        let stage = event.and_then(|line| line.block_event()).map(|(stage, ..)| stage);
        if let Some(rank) = STAGES.iter().position(|&(known, _)| Some(known) == stage)
            && self.stage.is_none_or(|best| rank < best)
        {
            (self.stage, self.counter.counted) = (Some(rank), STAGES[rank].0);
        }
        self.stage == Some(0)
    }

    fn time_ns(&self, line: &EventLine) -> Result<u128, BadLine> {
        if self.timed { line.time_ns.ok_or_else(|| missing("time")) } else { Ok(0) }
    }

    #[inline]
    fn read_event(&mut self, line: &EventLine, sink: &mut Sink) -> Result<(), BadLine> {
        let Some((stage, layout, text)) = line.block_event() else {
            return self.read_other_event(line, sink);
        };
        if !self.counter.needs(stage) {
            return Ok(());
        }
        let (device, rest) = Device::split_from(text)
            .ok_or_else(|| unexpected(text.trim_ascii(), "device", "major,minor"))?;
        let mut tail = Fields::new(rest, Separator::SPACE);
        if layout == Layout::Blk {
            tail.aligned().text("action")?;
        }
        let rwbs = Rwbs::parse(tail.aligned().text("RWBS field")?)?;
        if layout == Layout::Request {
            let end = tail.rest().iter().position(|&byte| byte == b')');
            tail = Fields::new(
                &tail.rest()[end.ok_or_else(|| missing("`()`"))? + 1..],
                tail.separator,
            );
        }
        let sectors = read_sectors(&mut tail.clone())?;
        // Without its brackets the line may have been cut in the middle of a number.
        let process = read_process(stage, tail.rest(), sink)
            .ok_or_else(|| BadLine::new("the line is cut short before its closing `]`"))?;
        let time_ns = self.time_ns(line)?;
        self.counter.add(&Event { stage, time_ns, device, rwbs, sectors, process }, sink)
    }

    /// The script's marks make the period that of the capture, however long the device was idle.
    fn read_other_event(&mut self, line: &EventLine, sink: &mut Sink) -> Result<(), BadLine> {
        let text = line.text.trim_ascii_end();
        if let Some(mark) = SCRIPT_MARKS.iter().position(|mark| text.ends_with(mark)) {
            sink.mark_time(self.time_ns(line)?)?;
            self.is_capturing = mark == 0;
        } else if text.starts_with(b"PERF_RECORD_LOST") {
            self.losses.note(text);
        }
        Ok(())
    }

    /// Reads `# entries-in-buffer/entries-written: 43/50`, or the latency format's `#43/50`.
    fn read_comment(&mut self, line: &[u8]) {
        let after = |label: &str| {
            memchr::memmem::find(line, label.as_bytes()).map(|start| &line[start + label.len()..])
        };
        if let Some(counts) = after("entries-written: ").or_else(|| after(" us, #")) {
            let (kept, len) = leading_digits(counts);
            let written = leading_digits(counts.get(len + 1..).unwrap_or_default()).0;
            self.overwritten = self.overwritten.saturating_add(written.saturating_sub(kept));
        }
    }
}

/// Whether `line` is a comment. A task's name may start with `#` too, but is padded.
#[inline]
fn is_remark(line: &[u8]) -> bool {
    line.starts_with(b"#") || line.trim_ascii_start().starts_with(b"# ")
}

/// Whether `line` is a frame of a call stack, or one of the tools' own messages.
fn is_side_note(line: &[u8]) -> bool {
    const STARTS: [&str; 6] = ["=>", "cpus=", "CPU ", "Warning:", "Check IO/CPU", "^C"];
    let first_word = line.split(u8::is_ascii_whitespace).next().unwrap_or_default();
    let is_perf_frame = first_word.iter().all(u8::is_ascii_hexdigit) && line.ends_with(b")");
    is_perf_frame || STARTS.iter().any(|start| line.starts_with(start.as_bytes()))
}

impl Parser for Ftrace {
    fn look_ahead(&mut self, input: &mut Input) -> Result<Outlook, Error> {
        any_line(input, |line| self.survey(line))?;
        Ok(Outlook::default())
    }

    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        if is_remark(line) {
            self.read_comment(line);
            let is_own = self.printer == Printer::Ftrace && line.starts_with(b"# tracer: ");
            return Ok(if is_own { Seen::Record } else { Seen::Filler });
        }
        let Some(event) = EventLine::parse(line) else {
            let line = tidy(line);
            let is_title = self.is_in_header && !has_sectors(line);
            if line.is_empty() || self.losses.note(line) || is_side_note(line) || is_title {
                return Ok(Seen::Filler);
            }
            return Err(unexpected(line, "line", "an event, with its time and name"));
        };
        self.read_event(&event, sink)?;
        self.is_in_header = false;
        // Any log has lines with a number and a colon, so only block events speak for the format.
        Ok(match event.block_event() {
            Some(_) if event.printer == self.printer => Seen::Record,
            Some(_) => Seen::Unusual,
            None => Seen::Filler,
        })
    }

    fn timed(&self) -> bool {
        self.timed
    }

    fn warnings(&self) -> Vec<String> {
        let stage = match self.stage {
            None => Some("It has no block events; enable block:block_rq_issue.".to_owned()),
            Some(rank) => STAGES[rank]
                .1
                .map(|instead| format!("The trace has no block_rq_issue events, so {instead}.")),
        };
        let untimed = (!self.timed).then(|| {
            "The events have no times in seconds, as with a trace clock that only counts; --period \
             says how long the trace took."
                .to_owned()
        });
        let overwritten = (self.overwritten > 0).then(|| {
            format!(
                "The tracer's buffer overflowed and lost its oldest {} events, so the trace's \
                 start is missing or thinned out; read trace_pipe, or raise buffer_size_kb.",
                self.overwritten
            )
        });
        let unfinished = self.is_capturing.then(|| {
            "The capture did not run to its end, so its period ends at its last request.".to_owned()
        });
        let all = [stage, self.losses.warning(), overwritten, unfinished, untimed];
        all.into_iter().flatten().chain(self.counter.warning()).collect()
    }
}
