//! A chip's changes in order, in a temporary file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;

use super::store::{Action, BlockState, Change};
use super::{Block, Error, Page};

/// A change starts with two words: the block and the action, then the block's record. A program's
/// action is its page's number, and the raw page follows.
type Words = [u64; 2];
const ERASE: u32 = u32::MAX;
const MARK_BAD: u32 = u32::MAX - 1;

fn failed(cause: io::Error) -> Error {
    Error::Host { file: "the temporary journal of chip operations".into(), cause }
}

/// Changes being written.
pub(super) struct Spool {
    /// The first failure is kept for the end, so that the run itself is not disturbed.
    file: io::Result<BufWriter<File>>,
    /// The programs and erases among them.
    pub operations: u64,
}

impl Spool {
    pub fn new() -> Result<Spool, Error> {
        let file = BufWriter::with_capacity(1 << 16, tempfile::tempfile().map_err(failed)?);
        Ok(Spool { file: Ok(file), operations: 0 })
    }

    pub fn push(&mut self, Change { action, block, after }: Change, raw: &[u8]) {
        self.operations += u64::from(action != Action::MarkBad);
        let (code, raw) = match action {
            Action::Program(page) => (page.0, raw),
            Action::Erase => (ERASE, &[][..]),
            Action::MarkBad => (MARK_BAD, &[][..]),
        };
        let words: Words = [u64::from(block.0) << 32 | u64::from(code), after.to_record(block)];
        let Ok(file) = &mut self.file else { return };
        let written = file.write_all(bytemuck::bytes_of(&words)).and_then(|()| file.write_all(raw));
        if let Err(cause) = written {
            self.file = Err(cause);
        }
    }

    pub fn finish(self) -> Result<File, Error> {
        self.file.and_then(|file| Ok(file.into_inner()?)).map_err(failed)
    }
}

/// The change at `position` of a finished spool, and where the next one starts.
pub(super) fn read(file: &File, position: u64, raw: &mut [u8]) -> Result<(Change, u64), Error> {
    let (mut words, mut end) = (Words::default(), position + size_of::<Words>() as u64);
    file.read_exact_at(bytemuck::bytes_of_mut(&mut words), position).map_err(failed)?;
    let action = match words[0] as u32 {
        ERASE => Action::Erase,
        MARK_BAD => Action::MarkBad,
        page => {
            file.read_exact_at(raw, end).map_err(failed)?;
            end += raw.len() as u64;
            Action::Program(Page(page))
        }
    };
    let (block, after) = (Block((words[0] >> 32) as u32), BlockState::from_record(words[1]));
    Ok((Change { action, block, after }, end))
}
