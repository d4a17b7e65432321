//! Turns a table that is sorted newest first the right way up, in constant memory.

use super::lines::Lines;
use super::verdict::BadLine;
use crate::Error;
use crate::input::Input;
use crate::limits::MAX_LINE_BYTES;
use crate::spool::Spool;

/// What is left to know of an input whose lines now come last to first.
pub(super) struct Reversed {
    /// How many lines were above the reversed ones.
    preamble: u64,
    last_line: u64,
    /// The damage that cut the input short, to be reported after the lines that were whole.
    pub failure: Option<Error>,
}

impl Reversed {
    /// Reverses the unconsumed lines of `input`, which follow `preamble` others.
    pub fn install(input: &mut Input, preamble: u64) -> Result<Reversed, Error> {
        let mut reversed = Reversed { preamble, last_line: preamble, failure: None };
        let mut spool = Spool::new().map_err(|cause| input.spool_failure(cause))?;
        loop {
            // The lines of each window are reversed here, and the spool reverses the windows.
            let mut lines = Lines::new(input.available(), input.is_complete());
            let window: Vec<_> = lines.by_ref().collect();
            let block: Vec<&[u8]> = window.into_iter().rev().flat_map(|row| [row, b"\n"]).collect();
            spool.push(&block.concat()).map_err(|cause| input.spool_failure(cause))?;
            let (bytes, count) = lines.taken();
            input.consume(bytes);
            reversed.last_line += count;
            if input.is_complete() {
                break;
            }
            if input.available().len() > MAX_LINE_BYTES + 1 {
                return Err(BadLine::too_long().at(input, reversed.last_line + 1));
            }
            if let Err(failure) = input.read_more() {
                reversed.failure = Some(failure);
                break;
            }
        }
        input.replace(Box::new(spool));
        Ok(reversed)
    }

    /// The number that a line had in the file, given its `position` in the order of reading.
    pub fn line_number(&self, position: u64) -> u64 {
        self.last_line + 1 - (position - self.preamble)
    }
}
