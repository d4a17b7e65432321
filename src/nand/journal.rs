//! A log of a chip's changes, from which its image can be rebuilt as of any power cut.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;

use super::store::{Action, BlockState, Change};
use super::tear::tear;
use super::{Block, Error, Image, Page, Purpose, Store};

/// An entry is the block and the action, the block's record, and for a program the raw page.
type Entry = [u64; 2];
const ERASE: u32 = u32::MAX;
const MARK_BAD: u32 = u32::MAX - 1;

fn spool_error(cause: io::Error) -> Error {
    Error::Host { file: "the temporary journal of chip operations".into(), cause }
}

/// A journal being written.
pub(super) struct Recorder {
    base: Image,
    /// The first failure is kept for the end, so that the run itself is not disturbed.
    spool: io::Result<BufWriter<File>>,
    pub operations: u64,
}

impl Recorder {
    pub fn new(base: Image) -> Result<Recorder, Error> {
        let spool = BufWriter::with_capacity(1 << 16, tempfile::tempfile().map_err(spool_error)?);
        Ok(Recorder { base, spool: Ok(spool), operations: 0 })
    }

    pub fn record(&mut self, Change { action, block, after }: Change, raw: &[u8]) {
        self.operations += u64::from(action != Action::MarkBad);
        let (code, raw) = match action {
            Action::Program(page) => (page.0, raw),
            Action::Erase => (ERASE, &[][..]),
            Action::MarkBad => (MARK_BAD, &[][..]),
        };
        let entry: Entry = [u64::from(block.0) << 32 | u64::from(code), after.to_record(block)];
        let Ok(spool) = &mut self.spool else { return };
        let written =
            spool.write_all(bytemuck::bytes_of(&entry)).and_then(|()| spool.write_all(raw));
        if let Err(cause) = written {
            self.spool = Err(cause);
        }
    }

    pub fn finish(self) -> Result<Journal, Error> {
        let spool = self.spool.and_then(|spool| Ok(spool.into_inner()?)).map_err(spool_error)?;
        Ok(Journal { image: self.base, spool, position: 0, done: 0, operations: self.operations })
    }
}

/// A finished journal, with an image that rolls forward through it.
pub struct Journal {
    image: Image,
    spool: File,
    /// Where in the spool the image has got to, and after how many programs and erases.
    position: u64,
    done: u64,
    operations: u64,
}

impl Journal {
    /// The image after `operation` programs and erases, with the next one torn, and that one's
    /// description. `operation` may not fall from call to call, nor pass the journal's length.
    pub fn cut(&mut self, operation: u64, seed: u64) -> Result<(Image, String), Error> {
        assert!((self.done..=self.operations).contains(&operation), "cuts come in order");
        if operation > self.done && self.image.has_views() {
            self.image = self.image.duplicate(None)?;
        }
        let mut raw = vec![0; self.image.layout.geometry.raw_size];
        while self.done < self.operations {
            let (change, length) = self.read_entry(&mut raw).map_err(spool_error)?;
            if change.action != Action::MarkBad {
                if self.done == operation {
                    let mut image = self.image.view()?;
                    let mut random = Purpose::Tearing.generator(seed, operation);
                    let torn = tear(&mut image, change, &mut raw, &mut random);
                    return Ok((image, torn));
                }
                self.image.reserve(change.block)?;
                self.done += 1;
            }
            self.image.apply(change, &raw);
            self.position += length as u64;
        }
        Ok((self.image.view()?, "nothing".into()))
    }

    /// The next change, and its length in the spool.
    fn read_entry(&self, raw: &mut [u8]) -> io::Result<(Change, usize)> {
        let (mut entry, mut length) = (Entry::default(), size_of::<Entry>());
        self.spool.read_exact_at(bytemuck::bytes_of_mut(&mut entry), self.position)?;
        let action = match entry[0] as u32 {
            ERASE => Action::Erase,
            MARK_BAD => Action::MarkBad,
            page => {
                self.spool.read_exact_at(raw, self.position + length as u64)?;
                length += raw.len();
                Action::Program(Page(page))
            }
        };
        let (block, after) = (Block((entry[0] >> 32) as u32), BlockState::from_record(entry[1]));
        Ok((Change { action, block, after }, length))
    }
}
