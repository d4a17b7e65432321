//! Reads, programs and copies pages in the FTLs' format: with a tag, a CRC and ECC.

use std::borrow::Cow;

use super::codec::{Codec, PageKind, Tag};
use crate::nand::{Block, Cause, Chip, ChipSpec, ERASED, Error, Page, Store};

/// How often a read that ECC cannot correct is tried again.
const READ_RETRIES: u32 = 15;

/// What a mount finds in a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageState {
    Erased,
    Valid(Tag),
    /// Left half written by a power cut or a failure.
    Torn,
}

/// The FTLs' way to a chip's pages.
#[derive(Clone)]
pub struct PageIo {
    codec: Codec,
    /// The blocks that hold pages from before the image was opened. Only those can need repair.
    inherited: Vec<bool>,
    /// Raw pages on their way to or from the chip, if it holds data.
    buffer: Vec<u8>,
}

impl PageIo {
    pub fn new(spec: &ChipSpec) -> PageIo {
        PageIo { codec: Codec::of(spec), inherited: Vec::new(), buffer: Vec::new() }
    }

    /// Has [`peek`](PageIo::peek) verify each block's pages until it is next erased.
    pub fn inherit(&mut self, blocks: u32) {
        self.inherited = vec![true; blocks as usize];
    }

    /// Reads a page's data.
    pub fn read<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        page: Page,
        out: &mut [u8],
        cause: Cause,
    ) -> Result<(), Error> {
        self.grow_buffer(chip, 1);
        self.read_corrected(chip, page, 0, cause)?;
        out.copy_from_slice(&self.buffer[..out.len()]);
        Ok(())
    }

    /// Programs `count` pages as [`Chip::program`] does. The tag's number and sequence rise by one
    /// from page to page.
    #[inline(always)]
    pub fn program<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        (first, count): (Page, u32),
        tag: Tag,
        data: &[u8],
        cause: Cause,
    ) -> Result<u32, Error> {
        if S::HOLDS_DATA {
            let size = chip.geometry.page_size;
            self.grow_buffer(chip, count as usize);
            for (raw, index) in self.buffer.chunks_mut(chip.geometry.raw_size).zip(0..count) {
                raw[..size].copy_from_slice(&data[index as usize * size..][..size]);
                let (number, sequence) = (tag.number + index, tag.sequence + u64::from(index));
                self.codec.seal(raw, Tag { number, sequence, ..tag });
            }
        }
        chip.program(first, count, &self.buffer, cause)
    }

    /// Reads `sources`, then programs them from `first` on, as [`Chip::program`] does.
    /// A copy keeps its tag, but a log page becomes a data page, and data takes on `stream`.
    #[inline]
    pub fn copy<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        sources: &[Page],
        (first, stream): (Page, u8),
        cause: Cause,
    ) -> Result<u32, Error> {
        if chip.reads_only_count() {
            chip.count_reads(sources.len() as u32, sources.iter().copied(), cause);
        } else {
            self.read_for_copy(chip, sources, stream, cause)?;
        }
        chip.program(first, sources.len() as u32, &self.buffer, cause)
    }

    /// Erases a block as [`Chip::erase`] does.
    pub fn erase<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        block: Block,
        cause: Cause,
    ) -> Result<bool, Error> {
        if let Some(inherited) = self.inherited.get_mut(block.index()) {
            *inherited = false;
        }
        chip.erase(block, cause)
    }

    /// The data of a page whose program succeeded. Nothing is charged, and no bit flips.
    pub fn peek<'a, S: Store>(
        &self,
        chip: &'a Chip<S>,
        page: Page,
    ) -> Result<Cow<'a, [u8]>, Error> {
        let size = chip.geometry.page_size;
        let Some(raw) = chip.store.page(page) else { return Ok(vec![ERASED; size].into()) };
        let is_inherited = self.inherited.get(chip.geometry.block_of(page).index()) == Some(&true);
        if !is_inherited || self.codec.verify(raw).is_some() {
            return Ok(raw[..size].into());
        }
        let mut raw = raw.to_vec();
        self.codec.repair(&mut raw).ok_or_else(|| corrupt(chip, page))?;
        raw.truncate(size);
        Ok(raw.into())
    }

    /// Examines a page as a mount does. Nothing is charged, and no bit flips.
    ///
    /// A page that fails its CRC where nothing can have torn it is damage to the image: an error.
    pub fn examine<S: Store>(&self, chip: &Chip<S>, page: Page) -> Result<PageState, Error> {
        let Some(raw) = chip.store.page(page) else { return Ok(PageState::Erased) };
        match self.codec.verify(raw).or_else(|| self.codec.repair(&mut raw.to_vec())) {
            Some(tag) => Ok(PageState::Valid(tag)),
            None if chip.may_be_torn(page) => Ok(PageState::Torn),
            None => Err(corrupt(chip, page)),
        }
    }

    fn grow_buffer<S: Store>(&mut self, chip: &Chip<S>, pages: usize) {
        if S::HOLDS_DATA {
            self.buffer.resize(self.buffer.len().max(pages * chip.geometry.raw_size), 0);
        }
    }

    fn read_for_copy<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        sources: &[Page],
        stream: u8,
        cause: Cause,
    ) -> Result<(), Error> {
        self.grow_buffer(chip, sources.len());
        let size = chip.geometry.raw_size;
        for (slot, &source) in sources.iter().enumerate() {
            if let Some(tag) = self.read_corrected(chip, source, slot, cause)? {
                let kind = match (tag.kind, stream) {
                    (PageKind::Map, _) => PageKind::Map,
                    (_, 0) => PageKind::Data,
                    _ => PageKind::Collected(stream),
                };
                self.codec.seal(&mut self.buffer[slot * size..][..size], Tag { kind, ..tag });
            }
        }
        Ok(())
    }

    /// Reads a page into a slot of the buffer, retrying until ECC corrects it. Gives its tag, if
    /// the chip holds data.
    fn read_corrected<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        page: Page,
        slot: usize,
        cause: Cause,
    ) -> Result<Option<Tag>, Error> {
        let (codec, size) = (self.codec, if S::HOLDS_DATA { chip.geometry.raw_size } else { 0 });
        let raw = &mut self.buffer[slot * size..][..size];
        for attempt in 0..=READ_RETRIES {
            chip.meter.counts.read_retries += u64::from(attempt > 0);
            // ECC corrects one flip a sector. Going by the flips' positions, and not by the data,
            // lets a replay retry exactly when the live run did.
            let mut flipped_sectors = 0u128;
            let is_correctable = chip.read(page, raw, cause, |bit| {
                let sector = codec.sector_of(bit / 8).map_or(0, |sector| 1 << sector);
                let is_first = flipped_sectors & sector == 0;
                flipped_sectors |= sector;
                is_first
            });
            if !is_correctable {
                continue;
            }
            let mut tag = None;
            if S::HOLDS_DATA {
                tag = codec.verify(raw).or_else(|| codec.repair(raw));
                match tag {
                    Some(_) => {}
                    None if flipped_sectors == 0 => return Err(corrupt(chip, page)),
                    // A flip fell in a sector where a torn program had already left a wrong bit.
                    None => continue,
                }
            }
            chip.meter.counts.corrected_bits += u64::from(flipped_sectors.count_ones());
            return Ok(tag);
        }
        Err(Error::Unreadable(page))
    }
}

fn corrupt<S: Store>(chip: &Chip<S>, page: Page) -> Error {
    chip.store.damaged(format!("{} fails its checksum", chip.geometry.describe(page)))
}
