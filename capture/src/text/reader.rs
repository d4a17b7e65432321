//! Runs a format's parser over the lines of a file.

use std::collections::BTreeMap;

use super::detect::{self, Trial};
use super::formats::{self, Format};
use super::lines::{Head, Lines};
use super::parser::Parser;
use super::reversed::Reversed;
use super::sink::Sink;
use super::verdict::BadLine;
use crate::input::Input;
use crate::limits::MAX_LINE_BYTES;
use crate::source::BATCH_REQUESTS;
use crate::{Error, FileId, Header, ProcessId, Provenance, ReadOptions, Request, Source};

pub(crate) struct Reader {
    input: Input,
    format: &'static Format,
    parser: Box<dyn Parser>,
    sink: Sink,
    header: Header,
    /// Why the file may be something else that has this format's shape.
    doubt: Option<&'static str>,
    reversed: Option<Reversed>,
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
            return Err(BadLine::too_long().at(&input, 1));
        }
        let head = Head::new(&input, options);
        let format = name.and_then(formats::named).map_or_else(|| detect::format(&head), Ok)?;
        let mut parser = (format.parser)(&head)?;
        let Trial { sample, .. } = detect::trial(format, &head)?;
        let doubt = (format.doubt)(&sample);
        let outlook = parser.look_ahead(&mut input)?;

        let mut lines = Lines::new(input.available(), input.is_complete());
        lines.by_ref().take(parser.preamble()).for_each(drop);
        let (bytes, lines_read) = lines.taken();
        input.consume(bytes);
        let (reversed, origin_ns) = if outlook.is_newest_first {
            (Some(Reversed::install(&mut input, lines_read)?), None)
        } else {
            (None, outlook.earliest_ns.or(sample.earliest_ns))
        };
        Ok(Reader {
            header: Header { page_size: format.page_size, timed: parser.timed(), recording: None },
            input,
            format,
            parser,
            sink: Sink::new(origin_ns),
            doubt,
            reversed,
            lines_read,
            skip_bad_lines: options.skip_bad_lines,
            bad_lines: 0,
            first_bad_line: None,
        })
    }

    /// The number, in the file, of the line that was read last.
    fn line_number(&self) -> u64 {
        self.reversed.as_ref().map_or(self.lines_read, |rows| rows.line_number(self.lines_read))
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
                    // Reversed rows are met last to first.
                    if self.first_bad_line.is_none() || self.reversed.is_some() {
                        self.first_bad_line = Some((self.line_number(), bad.0.cause));
                    }
                }
                Err(bad) => return Err(bad.at(&self.input, self.line_number())),
                Ok(()) if count > 0 => {}
                Ok(()) if self.input.is_complete() => {
                    let failure = self.reversed.as_mut().and_then(|rows| rows.failure.take());
                    return failure.map_or(Ok(()), Err);
                }
                Ok(()) if self.input.available().len() > MAX_LINE_BYTES + 1 => {
                    return Err(BadLine::too_long().at(&self.input, self.lines_read + 1));
                }
                Ok(()) => drop(self.input.read_more()?),
            }
        }
        Ok(())
    }
}

impl Source for Reader {
    fn format(&self) -> &'static str {
        self.format.name
    }

    fn header(&self) -> &Header {
        &self.header
    }

    fn provenance(&self) -> Provenance {
        self.format.provenance
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        self.sink.begin_batch();
        let outcome = self.fill_sink();
        std::mem::swap(batch, &mut self.sink.batch);
        outcome
    }

    fn processes(&self) -> &[ProcessId] {
        &self.sink.processes
    }

    fn process_names(&self) -> &[String] {
        self.sink.process_names.all()
    }

    fn names(&self) -> BTreeMap<FileId, String> {
        self.sink.names()
    }

    fn name(&self, file: FileId) -> Option<String> {
        self.sink.volume_names.get(file.0 as usize).cloned()
    }

    fn warnings(&self) -> Vec<String> {
        let skipped = self.first_bad_line.iter().map(|(line, cause)| match self.bad_lines {
            1 => format!("Skipped 1 bad line, line {line}: {cause}."),
            count => format!("Skipped {count} bad lines; the first is line {line}: {cause}."),
        });
        let format = self.format.name;
        let doubt = self.doubt.map(|doubt| format!("The file was read as {format}, but {doubt}."));
        let reversed = self.reversed.as_ref().map(|_| {
            "The rows are sorted newest first, so they were read from last to first.".to_owned()
        });
        let mut warnings: Vec<_> = skipped.chain(doubt).chain(reversed).collect();
        warnings.extend(self.parser.warnings());
        warnings.extend(self.sink.times.warnings());
        warnings
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
