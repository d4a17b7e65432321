//! The trait that each text format implements.

use super::fields::tidy;
use super::lines::Lines;
use super::sink::Sink;
use super::verdict::{BadLine, Seen};
use crate::Error;
use crate::input::Input;
use crate::limits::MAX_LINE_BYTES;
use crate::source::BATCH_REQUESTS;

/// What a parser learned by looking ahead, which the reader must act on.
#[derive(Default)]
pub(super) struct Outlook {
    /// The earliest time in the trace, as far as it looked.
    pub earliest_ns: Option<u128>,
    /// Whether the lines must be read from last to first.
    pub is_newest_first: bool,
}

/// Reads the lines of one format.
pub(super) trait Parser: Send {
    /// Hands the line's requests to `sink`. A bad line must add none, and change no state.
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine>;

    /// How many lines at the top are a title and a header. Only a format's own header counts.
    fn preamble(&self) -> usize {
        0
    }

    /// Called once before reading, for a format that must know something of the whole file.
    fn look_ahead(&mut self, _input: &mut Input) -> Result<Outlook, Error> {
        Ok(Outlook::default())
    }

    /// Whether requests carry times.
    fn timed(&self) -> bool;

    /// What the user should know about how the file was read.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Like `parse`, but tries a bad line again without the padding, quotes and empty cells that
    /// editors and spreadsheets add. Clean lines pass the first time, at no extra cost.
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
                return Err(BadLine::too_long());
            }
            self.parse_leniently(line, sink)?;
        }
        Ok(())
    }
}
