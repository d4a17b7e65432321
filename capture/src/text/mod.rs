//! Text traces. This file runs a format's [`Parser`] over the lines; `formats.rs` lists the formats.

mod blkparse;
mod csv;
mod detect;
mod fields;
mod fio;
mod formats;
mod lackey;
mod lines;
mod pages;
mod sink;
mod tables;
mod time;

use std::collections::BTreeMap;

pub(crate) use formats::{CSV, format_names};

use self::fields::tidy;
use self::formats::Format;
use self::lines::{Head, Lines};
use self::sink::Sink;
use crate::input::Input;
use crate::limits::MAX_LINE_BYTES;
use crate::source::BATCH_REQUESTS;
use crate::{Error, FileId, Header, ReadOptions, Request, Source};

/// Why a line was refused. It is boxed so that a parser's results fit in registers.
struct BadLine(Box<Fault>);

struct Fault {
    cause: String,
    /// Whether `--skip-bad-lines` may pass over it.
    skippable: bool,
}

impl BadLine {
    #[cold]
    fn new(cause: impl Into<String>) -> BadLine {
        BadLine(Box::new(Fault { cause: cause.into(), skippable: true }))
    }

    /// A fault after which the rest of the trace cannot be read correctly.
    #[cold]
    fn fatal(cause: impl Into<String>) -> BadLine {
        BadLine(Box::new(Fault { cause: cause.into(), skippable: false }))
    }
}

/// What a good line was, as evidence of the format.
#[derive(Clone, Copy, PartialEq)]
enum Seen {
    /// A line that is typical of the format, whether or not it is a request.
    Record,
    /// A valid line, but one that real traces in this format do not have.
    Unusual,
    /// A blank line, a comment, or other text that the format passes over.
    Filler,
}

/// Reads the lines of one format.
trait Parser: Send {
    /// Hands the line's requests to `sink`. A bad line must leave no trace.
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine>;

    /// How many lines at the top are a title and a header. Only a format's own header counts.
    fn preamble(&self) -> usize {
        0
    }

    /// Called once before reading, for a format that must know something of the whole file.
    fn look_ahead(&mut self, _input: &Input) {}

    /// Whether requests carry times.
    fn timed(&self) -> bool;

    /// What the user should know about how the file was read.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Like `parse`, but forgives what editors and spreadsheets add to any format. Clean lines
    /// never pay for that.
    #[inline]
    fn parse_leniently(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        self.parse(line, sink).or_else(|bad| self.parse_tidied(line, sink, bad))
    }

    #[cold]
    #[inline(never)]
    fn parse_tidied(
        &mut self,
        line: &[u8],
        sink: &mut Sink,
        bad: BadLine,
    ) -> Result<Seen, BadLine> {
        match tidy(line) {
            _ if !bad.0.skippable => Err(bad),
            [] | [b'#'] | [b'#', b' ' | b'\t', ..] => Ok(Seen::Filler),
            // Excel's note of the separator.
            [b's', b'e', b'p', b'='] => Ok(Seen::Filler),
            tidied if tidied.len() < line.len() => self.parse(tidied, sink).map_err(|_| bad),
            _ => Err(bad),
        }
    }

    /// Parses `lines` until they end or the batch is full. Each format gets its own copy of this
    /// loop, with `parse` inlined.
    fn parse_batch(&mut self, lines: &mut Lines, sink: &mut Sink) -> Result<(), BadLine> {
        while sink.batch.len() < BATCH_REQUESTS {
            let Some(line) = lines.next() else { break };
            if line.len() > MAX_LINE_BYTES {
                return Err(too_long());
            }
            self.parse_leniently(line, sink)?;
        }
        Ok(())
    }
}

fn too_long() -> BadLine {
    BadLine::fatal("the line is longer than the limit of 64 KiB")
}

pub(crate) struct Reader {
    input: Input,
    format: &'static Format,
    parser: Box<dyn Parser>,
    sink: Sink,
    header: Header,
    lines_read: u64,
    skip_bad_lines: bool,
    bad_lines: u64,
    first_bad_line: Option<(u64, String)>,
}

impl Reader {
    /// Reads `input` in the named format, or else in the one that it is found to have.
    pub fn open(
        mut input: Input,
        name: Option<&str>,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        input.require(1)?;
        input.decode_text()?;
        if !input.is_complete() && Lines::new(input.available(), false).next().is_none() {
            // Either the first line is too long, or there is an error to report.
            input.read_more()?;
            return Err(line_error(&input, 1, too_long()));
        }
        let head = Head::new(&input, options);
        let format = name.and_then(formats::named).map_or_else(|| detect::format(&head), Ok)?;
        let mut parser = (format.parser)(&head)?;
        parser.look_ahead(&input);
        let sink = Sink::new(detect::trial(format, &head)?.earliest_ns);

        let mut lines = Lines::new(input.available(), input.is_complete());
        lines.by_ref().take(parser.preamble()).for_each(drop);
        let (bytes, lines_read) = lines.taken();
        input.consume(bytes);
        Ok(Reader {
            header: Header { page_size: format.page_size, timed: parser.timed(), recording: None },
            input,
            format,
            parser,
            sink,
            lines_read,
            skip_bad_lines: options.skip_bad_lines,
            bad_lines: 0,
            first_bad_line: None,
        })
    }

    fn fill_sink(&mut self) -> Result<(), Error> {
        while self.sink.batch.len() < BATCH_REQUESTS {
            let mut lines = Lines::new(self.input.available(), self.input.is_complete());
            let outcome = self.parser.parse_batch(&mut lines, &mut self.sink);
            let (bytes, count) = lines.taken();
            self.input.consume(bytes);
            self.lines_read += count;
            match outcome {
                Err(bad) if self.skip_bad_lines && bad.0.skippable => {
                    self.bad_lines += 1;
                    self.first_bad_line.get_or_insert((self.lines_read, bad.0.cause));
                }
                Err(bad) => return Err(line_error(&self.input, self.lines_read, bad)),
                Ok(()) if count > 0 => {}
                Ok(()) if self.input.is_complete() => break,
                Ok(()) if self.input.available().len() > MAX_LINE_BYTES + 1 => {
                    return Err(line_error(&self.input, self.lines_read + 1, too_long()));
                }
                Ok(()) => drop(self.input.read_more()?),
            }
        }
        Ok(())
    }
}

fn line_error(input: &Input, line: u64, bad: BadLine) -> Error {
    Error::Line { file: input.name().to_owned(), line, cause: bad.0.cause }
}

impl Source for Reader {
    fn format(&self) -> &'static str {
        self.format.name
    }

    fn header(&self) -> &Header {
        &self.header
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        batch.clear();
        std::mem::swap(batch, &mut self.sink.batch);
        let outcome = self.fill_sink();
        std::mem::swap(batch, &mut self.sink.batch);
        outcome
    }

    fn names(&self) -> BTreeMap<FileId, String> {
        (0..).map(FileId).zip(self.sink.volume_names.iter().cloned()).collect()
    }

    fn name(&self, file: FileId) -> Option<String> {
        self.sink.volume_names.get(file.0 as usize).cloned()
    }

    fn warnings(&self) -> Vec<String> {
        let skipped = self.first_bad_line.iter().map(|(line, cause)| match self.bad_lines {
            1 => format!("Skipped 1 bad line, line {line}: {cause}."),
            count => format!("Skipped {count} bad lines; the first is line {line}: {cause}."),
        });
        skipped.chain(self.parser.warnings()).collect()
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
