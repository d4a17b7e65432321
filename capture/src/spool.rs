//! A temporary copy of input that must be read twice, or from its end.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

/// Blocks of bytes in a temporary file. Each clone reads them all for itself, last block first.
#[derive(Clone)]
pub(crate) struct Spool {
    file: Arc<File>,
    /// Where the unread blocks lie in the file.
    blocks: Vec<Range<u64>>,
}

impl Spool {
    pub fn new() -> io::Result<Spool> {
        Ok(Spool { file: Arc::new(tempfile::tempfile()?), blocks: Vec::new() })
    }

    pub fn push(&mut self, block: &[u8]) -> io::Result<()> {
        let start = self.blocks.last().map_or(0, |last| last.end);
        self.blocks.push(start..start + block.len() as u64);
        self.file.write_all_at(block, start)
    }

    /// The same blocks, to be read in the order in which they were pushed.
    pub fn first_block_first(mut self) -> Spool {
        self.blocks.reverse();
        self
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.blocks.pop_if(|block| block.is_empty()).is_some() {}
        let Some(block) = self.blocks.last_mut() else { return Ok(0) };
        let len = (block.end - block.start).min(buffer.len() as u64) as usize;
        self.file.read_exact_at(&mut buffer[..len], block.start)?;
        block.start += len as u64;
        Ok(len)
    }
}
