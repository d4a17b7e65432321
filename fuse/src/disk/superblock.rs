//! The superblock, which names the current checkpoint, and the division of the volume.
//!
//! It fits one sector, so a power cut leaves it old or new. There are two copies, against damage.

use std::io;

use super::bytes::{Reader, seal, unseal};
use super::checkpoint::Checkpoint;
use super::requests::{read_page, write_pages};
use crate::Volume;
use crate::error::{Error, Result};
use crate::page::{PAGE, PAGE_LEN, Pages, start_of};

const MAGIC: &[u8; 8] = b"nandbedF";
const VERSION: u32 = 1;
const SECTOR: usize = 512;
/// The pages of the two copies, far enough apart that no flash page holds both.
const COPIES: [u32; 2] = [0, 4];
const LOG_START: u32 = 8;
const MIN_PAGES: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pages: u32,
    log_pages: u32,
}

impl Layout {
    /// The layout for a new filesystem on `size` bytes.
    pub fn for_size(size: u64) -> Result<Self> {
        let pages = u32::try_from(size / PAGE).unwrap_or(u32::MAX);
        if pages < MIN_PAGES {
            return Err(Error::VolumeTooSmall { size, needed: start_of(MIN_PAGES) });
        }
        Ok(Self { pages, log_pages: (pages / 32).clamp(8, 2048) })
    }

    pub fn log(self) -> Pages {
        Pages { first: LOG_START, count: self.log_pages }
    }

    /// The pages that file data and checkpoints share.
    pub fn pool(self) -> Pages {
        (self.log().end()..self.pages).into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Superblock {
    /// Drawn at random when formatting, to tell our log pages from an earlier filesystem's.
    pub id: u64,
    /// Counts checkpoints.
    pub epoch: u64,
    pub layout: Layout,
    pub checkpoint: Checkpoint,
}

impl Superblock {
    /// Reads the newer of the copies that are sound.
    pub fn read(volume: &mut impl Volume) -> Result<Self> {
        Layout::for_size(volume.size())?;
        let copies = COPIES.map(|page| Self::decode(&read_page(volume, page)?[..SECTOR]));
        let newest = match copies {
            [Err(newer @ Error::NewerVersion(_)), _] | [_, Err(newer @ Error::NewerVersion(_))] => {
                return Err(newer);
            }
            [Ok(first), Ok(second)] if second.epoch > first.epoch => second,
            [Ok(sound), _] | [_, Ok(sound)] => sound,
            [Err(Error::NoFilesystem), Err(error)] | [Err(error), _] => return Err(error),
        };
        let (size, needed) = (volume.size(), start_of(newest.layout.pages));
        if size < needed {
            return Err(Error::VolumeTooSmall { size, needed });
        }
        Ok(newest)
    }

    pub fn write(&self, volume: &mut impl Volume) -> io::Result<()> {
        let mut page = [
            &MAGIC[..],
            &VERSION.to_le_bytes(),
            &self.id.to_le_bytes(),
            &self.epoch.to_le_bytes(),
            &self.layout.pages.to_le_bytes(),
            &self.layout.log_pages.to_le_bytes(),
            &self.checkpoint.first_page.to_le_bytes(),
            &self.checkpoint.len.to_le_bytes(),
            &self.checkpoint.crc.to_le_bytes(),
        ]
        .concat();
        page.resize(PAGE_LEN, 0);
        seal(&mut page[..SECTOR]);
        write_pages(volume, &COPIES, &page.repeat(COPIES.len()))
    }

    fn decode(sector: &[u8]) -> Result<Self> {
        if !sector.starts_with(MAGIC) {
            return Err(Error::NoFilesystem);
        }
        let damaged = || Error::damaged("neither superblock is sound");
        let mut input = unseal(sector).ok_or_else(damaged)?;
        match input.bytes(MAGIC.len()).and_then(|_| input.u32()) {
            Some(VERSION) => Self::fields(&mut input).ok_or_else(damaged),
            Some(version) if version > VERSION => Err(Error::NewerVersion(version)),
            _ => Err(damaged()),
        }
    }

    fn fields(input: &mut Reader) -> Option<Self> {
        let (id, epoch) = (input.u64()?, input.u64().filter(|&epoch| epoch < 1 << 63)?);
        let layout = Layout { pages: input.u32()?, log_pages: input.u32()? };
        let checkpoint =
            Checkpoint { first_page: input.u32()?, len: input.u64()?, crc: input.u32()? };
        let log_fits = LOG_START.checked_add(layout.log_pages)? < layout.pages;
        log_fits.then_some(Self { id, epoch, layout, checkpoint })
    }
}
