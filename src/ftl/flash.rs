//! What every FTL knows: where each logical page is, and what each block holds.
//!
//! A write gives a page a new sequence number and a copy keeps it, so after a power cut the highest
//! number is the latest data, and equal numbers are the same data. A block is erased only once
//! nothing is mapped to it. That is all that [`recovery`](super::recovery) relies on.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::num::NonZeroU32;

use prefetch_index::prefetch_index;
use rustc_hash::FxHashMap;

use super::Error;
use super::address::{Logical, PageRun, bits};
use super::moves::Moves;
use super::occupancy::Occupancy;
use super::spare::{PageIo, PageKind, Tag};
use crate::nand::{Block, Cause, Chip, ChipSpec, Geometry, Page, Store};

/// A page number plus one. An empty table is then all zeros, and takes no memory until used.
type MapEntry = Option<NonZeroU32>;

#[derive(Clone, Copy, Default)]
struct Usage {
    valid: u16,
    /// The first offset that may still be programmed; the block's size once it is sealed.
    fill: u16,
}

/// How a device's pages and blocks are shared out.
#[derive(Clone, Copy)]
pub struct Budget {
    pub host_pages: u32,
    /// The pages in which the FTL keeps its own map.
    pub map_pages: u32,
    /// With fewer good blocks than this, the FTL cannot write.
    pub blocks_needed: u32,
}

/// A chip with its map.
#[derive(Clone)]
pub struct Flash<S> {
    pub chip: Chip<S>,
    pub io: PageIo,
    pub host_pages: u32,
    /// The next write's sequence number.
    pub sequence: u64,
    pub moves: Moves,
    pub occupancy: Occupancy,
    /// The physical page of each logical page, and the reverse.
    locations: Vec<MapEntry>,
    owners: Vec<MapEntry>,
    usage: Vec<Usage>,
    /// The stream that each block is in. Only `page:streams=N` has others than 0.
    streams: Vec<u8>,
    /// Erased blocks, by erase count.
    free: BTreeSet<(u32, Block)>,
    /// Blocks in which a program failed. They are marked bad once their data has moved.
    failing: BTreeSet<Block>,
    good_blocks: u32,
    blocks_needed: u32,
    /// How many good blocks have each erase count.
    erase_counts: FxHashMap<u32, u32>,
    pub erase_range: (u32, u32),
}

impl<S: Store> Flash<S> {
    /// A flash with nothing mapped, whose blocks are yet to be [adopted](Flash::adopt).
    pub fn new(chip: Chip<S>, spec: &ChipSpec, budget: Budget) -> Flash<S> {
        let (geometry, logical_pages) = (chip.geometry, budget.host_pages + budget.map_pages);
        let mut erase_counts = FxHashMap::default();
        chip.erase_counts()
            .flatten()
            .for_each(|erases| *erase_counts.entry(erases).or_insert(0) += 1);
        let mut flash = Flash {
            io: PageIo::new(spec),
            host_pages: budget.host_pages,
            sequence: 1,
            moves: Moves::new(),
            occupancy: Occupancy::new(logical_pages),
            locations: vec![None; logical_pages as usize],
            owners: vec![None; geometry.pages()],
            usage: vec![Usage::default(); geometry.blocks as usize],
            streams: vec![0; geometry.blocks as usize],
            free: BTreeSet::new(),
            failing: BTreeSet::new(),
            good_blocks: erase_counts.values().sum(),
            blocks_needed: budget.blocks_needed,
            erase_counts,
            erase_range: (0, 0),
            chip,
        };
        flash.update_erase_range();
        flash
    }

    /// Takes in a good block that may be programmed from `fill` on.
    pub fn adopt(&mut self, block: Block, fill: u32) {
        self.usage[block.index()].fill = fill as u16;
        if fill == 0 {
            self.set_stream(block, 0);
            self.free.insert((self.chip.erase_count(block), block));
        }
    }

    #[inline]
    pub fn geometry(&self) -> &Geometry {
        &self.chip.geometry
    }

    /// The host's pages and the map's.
    pub fn logical_pages(&self) -> u32 {
        self.locations.len() as u32
    }

    /// Whether the FTL keeps its map on flash.
    #[inline]
    pub fn has_map_pages(&self) -> bool {
        self.logical_pages() > self.host_pages
    }

    #[inline]
    pub fn locate(&self, logical: Logical) -> Option<Page> {
        self.locations[logical.index()].map(|entry| Page(entry.get() - 1))
    }

    /// Prefetches the map entry of `logical`.
    #[inline]
    pub fn prefetch(&self, logical: Logical) {
        prefetch_index(&self.locations, logical.index());
    }

    /// Prefetches what a write of `logical` updates for its old copy, and gives that copy's block.
    #[inline]
    pub fn prefetch_old_place(&self, logical: Logical) -> Option<Block> {
        let page = Page(self.locations.get(logical.index()).copied()??.get() - 1);
        let block = self.geometry().block_of(page);
        prefetch_index(&self.owners, page.index());
        prefetch_index(&self.usage, block.index());
        Some(block)
    }

    /// Prefetches what collecting `block` will look at first.
    #[inline]
    pub fn prefetch_block(&self, block: Block) {
        const ENTRIES_PER_LINE: usize = 64 / size_of::<MapEntry>();
        let first = self.geometry().page(block, 0).index();
        for offset in (0..self.geometry().pages_per_block as usize).step_by(ENTRIES_PER_LINE) {
            prefetch_index(&self.owners, first + offset);
        }
        self.chip.prefetch(block);
    }

    /// Whether `logical` holds data. A full device answers without reading the map.
    #[inline]
    pub fn is_mapped(&self, logical: Logical) -> bool {
        self.occupancy.total == self.logical_pages() || self.locate(logical).is_some()
    }

    /// The logical page whose current data is in `page`.
    #[inline]
    pub fn owner(&self, page: Page) -> Option<Logical> {
        self.owners[page.index()].map(|entry| Logical(entry.get() - 1))
    }

    /// Every mapped page of a block, in order, with its owner.
    pub fn contents(&self, block: Block) -> impl Iterator<Item = (Page, Logical)> {
        self.geometry().pages_of(block).filter_map(|page| Some((page, self.owner(page)?)))
    }

    /// Lists the mapped pages of a block at the start of `pages`, and gives their number. It prefetches
    /// their entries, which are all over the map, for the move that follows.
    #[inline]
    pub fn list_valid(&self, block: Block, pages: &mut [Page]) -> usize {
        let first = self.geometry().page(block, 0);
        let owners = &self.owners[first.index()..][..self.geometry().pages_per_block as usize];
        let mut count = 0;
        // Which pages are valid is random, so a branch here would be collection's main cost.
        for (owner, page) in owners.iter().zip(first.0..) {
            pages[count] = Page(page);
            count += usize::from(owner.is_some());
            let entry = owner.map_or(0, NonZeroU32::get) as usize;
            prefetch_index(&self.locations, entry.wrapping_sub(1));
        }
        count
    }

    /// How many pages of `block` hold current data.
    #[inline]
    pub fn valid(&self, block: Block) -> u32 {
        self.usage[block.index()].valid.into()
    }

    /// The first offset in `block` that may be programmed.
    #[inline]
    pub fn fill(&self, block: Block) -> u32 {
        self.usage[block.index()].fill.into()
    }

    /// The pages of `block` that may still be programmed.
    #[inline]
    pub fn room(&self, block: Block) -> u32 {
        self.geometry().pages_per_block - self.fill(block)
    }

    #[inline]
    pub fn stream(&self, block: Block) -> u8 {
        self.streams[block.index()]
    }

    /// Puts `block` in `stream` until it is erased. Pages that are copied to it say so on flash.
    pub fn set_stream(&mut self, block: Block, stream: u8) {
        self.streams[block.index()] = stream;
    }

    /// Gives up the rest of a block until it is erased.
    pub fn seal(&mut self, block: Block) {
        self.usage[block.index()].fill = self.geometry().pages_per_block as u16;
    }

    pub fn good_blocks(&self) -> impl Iterator<Item = Block> {
        self.geometry().all_blocks().filter(|&block| !self.chip.is_bad(block))
    }

    /// The blocks that are neither bad nor failing.
    pub fn sound_blocks(&self) -> u32 {
        self.good_blocks - self.failing.len() as u32
    }

    /// How many more blocks may fail before the FTL has too few. An error once it has.
    pub fn blocks_to_spare(&self) -> Result<u32, Error> {
        self.sound_blocks().checked_sub(self.blocks_needed).ok_or(Error::WornOut)
    }

    pub fn is_failing(&self, block: Block) -> bool {
        self.failing.contains(&block)
    }

    /// A block whose data should be moved, so that it can be retired.
    #[inline]
    pub fn failing_block(&self) -> Option<Block> {
        self.failing.first().copied()
    }

    pub fn free_blocks(&self) -> u32 {
        self.free.len() as u32
    }

    #[inline]
    pub fn erase_range(&self) -> (u32, u32) {
        self.erase_range
    }

    /// Takes the least-erased free block.
    pub fn take_free(&mut self) -> Result<Block, Error> {
        self.free.pop_first().map(|(_, block)| block).ok_or(Error::WornOut)
    }

    /// Takes the most-erased free block, if it has been erased more than `erases` times.
    pub fn take_worn(&mut self, erases: u32) -> Option<Block> {
        self.free.last().filter(|most| most.0 > erases)?;
        self.free.pop_last().map(|(_, block)| block)
    }

    /// Erases and frees a block that nothing is mapped to, or retires it if it has worn out.
    pub fn release(&mut self, block: Block, cause: Cause) -> Result<(), Error> {
        assert_eq!(self.valid(block), 0, "erasing block {} would lose data", block.0);
        let before = self.chip.erase_count(block);
        if self.failing.remove(&block) || !self.io.erase(&mut self.chip, block, cause)? {
            tracing::debug!(block = block.0, "retired a worn block");
            self.chip.mark_bad(block);
            self.good_blocks -= 1;
        } else {
            self.adopt(block, 0);
            let erases = self.chip.erase_count(block);
            *self.erase_counts.entry(erases).or_insert(0) += 1;
            self.erase_range.1 = self.erase_range.1.max(erases);
        }
        let peers = self.erase_counts.get_mut(&before).expect("every good block is counted");
        *peers -= 1;
        if *peers == 0 {
            self.erase_counts.remove(&before);
            if before == self.erase_range.0 || before == self.erase_range.1 {
                self.update_erase_range();
            }
        }
        Ok(())
    }

    /// Refuses `count` pages from `first` on, unless all of them are the host's.
    #[inline]
    pub fn check_range(&self, first: u32, count: u32) -> Result<(), Error> {
        let (end, pages) = (u64::from(first) + u64::from(count), self.host_pages);
        if end > pages.into() && count > 0 {
            return Err(Error::OutOfRange { page: end - 1, pages });
        }
        Ok(())
    }

    /// Reads a logical page. One that is not mapped is zeros, and costs nothing.
    pub fn read(&mut self, logical: Logical, out: &mut [u8], cause: Cause) -> Result<(), Error> {
        match self.locate(logical) {
            Some(page) => self.io.read(&mut self.chip, page, out, cause)?,
            None => out.fill(0),
        }
        Ok(())
    }

    /// Charges the host's reads of the pages in `mask`, on a chip whose reads only count.
    #[inline(always)]
    pub fn count_reads(&mut self, first: u32, mask: u64) {
        let count = bits(mask).map(|bit| u32::from(self.is_mapped(Logical(first + bit)))).sum();
        let locations = &self.locations;
        let entries = bits(mask).filter_map(move |bit| locations[(first + bit) as usize]);
        self.chip.count_reads(count, entries.map(|entry| Page(entry.get() - 1)), Cause::Host);
    }

    /// As [`read`](Flash::read), but at no cost.
    pub fn peek(&self, logical: Logical) -> Result<Cow<'_, [u8]>, Error> {
        match self.locate(logical) {
            Some(page) => Ok(self.io.peek(&self.chip, page)?),
            None => Ok(vec![0; self.geometry().page_size].into()),
        }
    }

    /// Writes `run` into `block` from `offset` on, where it must fit. Gives the pages written, which
    /// are fewer if the block failed. For each old copy, `lost` gets its block and that block's
    /// remaining valid pages.
    #[inline(always)]
    pub fn write(
        &mut self,
        (block, offset): (Block, u32),
        run: PageRun,
        kind: PageKind,
        mut lost: impl FnMut(Block, u32),
    ) -> Result<u32, Error> {
        let first = self.geometry().page(block, offset);
        let tag = Tag { kind, number: run.first.0, sequence: self.sequence };
        let cause = if kind == PageKind::Map { Cause::Map } else { Cause::Host };
        let done = self.io.program(&mut self.chip, (first, run.count), tag, run.data, cause)?;
        self.sequence += u64::from(done);
        self.advance(block, offset + done, done < run.count);
        for index in 0..done {
            if let Some(old) = self.link(Logical(run.first.0 + index), Page(first.0 + index)) {
                lost(old, self.valid(old));
            }
        }
        self.usage[block.index()].valid += done as u16;
        Ok(done)
    }

    /// Copies pages as [`write`](Flash::write) writes them, but leaves the map on the originals.
    #[inline]
    pub fn copy(
        &mut self,
        sources: &[Page],
        (block, offset): (Block, u32),
        cause: Cause,
    ) -> Result<u32, Error> {
        let first = self.geometry().page(block, offset);
        let stream = self.stream(block);
        let done = self.io.copy(&mut self.chip, sources, (first, stream), cause)?;
        self.advance(block, offset + done, done < sources.len() as u32);
        Ok(done)
    }

    /// Moves valid pages of one block to the end of another. Gives how many, as `write` does.
    #[inline]
    pub fn relocate(&mut self, sources: &[Page], to: Block, cause: Cause) -> Result<u32, Error> {
        let offset = self.fill(to);
        let done = self.copy(sources, (to, offset), cause)?;
        let first = self.geometry().page(to, offset).0;
        let (owners, locations) = (&mut self.owners[..], &mut self.locations[..]);
        let moved = sources[..done as usize].iter().zip(first..).map(|(source, page)| {
            let owner = owners[source.index()].take().expect("only valid pages are moved");
            owners[page as usize] = Some(owner);
            locations[owner.get() as usize - 1] = NonZeroU32::new(page + 1);
            Logical(owner.get() - 1)
        });
        self.moves.extend(moved);
        self.usage[self.chip.geometry.block_of(sources[0]).index()].valid -= done as u16;
        self.usage[to.index()].valid += done as u16;
        Ok(done)
    }

    /// Maps a logical page to a page that already holds its data.
    #[inline]
    pub fn remap(&mut self, logical: Logical, page: Page) {
        self.link(logical, page);
        self.usage[self.chip.geometry.block_of(page).index()].valid += 1;
    }

    /// Forgets a logical page, and gives the block that held it.
    #[inline(always)]
    pub fn unmap(&mut self, logical: Logical) -> Option<Block> {
        let old = self.locations[logical.index()].take()?;
        self.occupancy.remove(logical);
        self.moves.push(logical);
        Some(self.invalidate(Page(old.get() - 1)))
    }

    /// Maps `logical` to `page`, and gives the block that held it before. The caller counts `page`
    /// as valid.
    #[inline(always)]
    fn link(&mut self, logical: Logical, page: Page) -> Option<Block> {
        let entry = &mut self.locations[logical.index()];
        let old = std::mem::replace(entry, NonZeroU32::new(page.0 + 1));
        let old_block = old.map(|old| self.invalidate(Page(old.get() - 1)));
        if old.is_none() {
            self.occupancy.add(logical);
        }
        self.owners[page.index()] = NonZeroU32::new(logical.0 + 1);
        self.moves.push(logical);
        old_block
    }

    #[inline(always)]
    fn invalidate(&mut self, page: Page) -> Block {
        let block = self.geometry().block_of(page);
        self.owners[page.index()] = None;
        self.usage[block.index()].valid -= 1;
        block
    }

    #[inline]
    fn advance(&mut self, block: Block, fill: u32, failed: bool) {
        self.usage[block.index()].fill = fill as u16;
        if failed {
            self.condemn(block);
        }
    }

    #[cold]
    fn condemn(&mut self, block: Block) {
        self.seal(block);
        self.failing.insert(block);
    }

    fn update_erase_range(&mut self) {
        let counts = || self.erase_counts.keys().copied();
        self.erase_range = (counts().min().unwrap_or(0), counts().max().unwrap_or(0));
    }
}
