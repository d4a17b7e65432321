//! What every FTL knows: where each logical page is, and what each block holds.
//!
//! A write gives a page a new sequence number and a copy keeps it, so after a power cut the highest
//! number is the latest data, and equal numbers are the same data. A block is erased only once
//! nothing is mapped to it. That is all that [`recovery`](super::recovery) relies on.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::num::NonZeroU32;

use prefetch_index::prefetch_index;

use super::moves::Moves;
use super::{DeviceConfig, Error};
use crate::nand::{Block, Cause, Chip, Geometry, Kind, Page, Store, Tag};

/// A page as the host numbers it. DFTL's map pages follow the host's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Logical(pub u32);

impl Logical {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A page number plus one. An empty table is then all zeros, which the host need not back.
type Entry = Option<NonZeroU32>;

/// Consecutive logical pages to be written.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub first: Logical,
    pub count: u32,
    /// Their bytes, if the store holds any.
    pub data: &'a [u8],
}

impl<'a> Run<'a> {
    /// The run without its first `pages`.
    #[inline]
    pub fn after(self, pages: u32, page_size: usize) -> Run<'a> {
        let data = self.data.get(pages as usize * page_size..).unwrap_or_default();
        Run { first: Logical(self.first.0 + pages), count: self.count - pages, data }
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    valid: u16,
    /// The first offset that may still be programmed; the block's size once it is sealed.
    fill: u16,
}

/// The lowest and highest erase counts of the good blocks.
#[derive(Clone, Copy, Default)]
struct Spread {
    lowest: u32,
    at_lowest: u32,
    highest: u32,
}

/// A chip with its map.
pub struct Flash<S> {
    pub chip: Chip<S>,
    pub host_pages: u32,
    /// The next write's sequence number.
    pub sequence: u64,
    pub moves: Moves,
    locations: Vec<Entry>,
    mapped: u32,
    owners: Vec<Entry>,
    usage: Vec<Usage>,
    /// Erased blocks, by erase count.
    free: BTreeSet<(u32, Block)>,
    /// Blocks in which a program failed. They are marked bad once their data has moved.
    failing: BTreeSet<Block>,
    good_blocks: u32,
    blocks_needed: u32,
    spread: Spread,
}

impl<S: Store> Flash<S> {
    /// A flash with nothing mapped, whose blocks are yet to be [adopted](Flash::adopt).
    pub fn new(chip: Chip<S>, config: &DeviceConfig) -> Flash<S> {
        let geometry = chip.geometry;
        let mut flash = Flash {
            host_pages: config.host_pages(),
            sequence: 1,
            moves: Moves::new(),
            locations: vec![None; (config.host_pages() + config.map_pages()) as usize],
            mapped: 0,
            owners: vec![None; geometry.pages()],
            usage: vec![Usage::default(); geometry.blocks as usize],
            free: BTreeSet::new(),
            failing: BTreeSet::new(),
            good_blocks: geometry.all_blocks().filter(|&block| !chip.is_bad(block)).count() as u32,
            blocks_needed: config.logical_blocks() + config.spare_needed(),
            spread: Spread::default(),
            chip,
        };
        flash.measure_spread();
        flash
    }

    /// Takes in a good block that may be programmed from `fill` on.
    pub fn adopt(&mut self, block: Block, fill: u32) {
        self.usage[block.index()].fill = fill as u16;
        if fill == 0 {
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

    #[inline]
    pub fn locate(&self, logical: Logical) -> Option<Page> {
        self.locations[logical.index()].map(|entry| Page(entry.get() - 1))
    }

    /// Asks the processor for the entry of `logical`, ahead of its use.
    #[inline]
    pub fn prefetch(&self, logical: Logical) {
        prefetch_index(&self.locations, logical.index());
    }

    /// The same for what says where `logical` is now. Gives that block.
    #[inline]
    pub fn prefetch_old_place(&self, logical: Logical) -> Option<Block> {
        let page = Page(self.locations.get(logical.index()).copied()??.get() - 1);
        let block = self.geometry().block_of(page);
        prefetch_index(&self.owners, page.index());
        prefetch_index(&self.usage, block.index());
        Some(block)
    }

    /// Asks the processor for what collecting `block` will look at first.
    #[inline]
    pub fn prefetch_block(&self, block: Block) {
        const ENTRIES_PER_LINE: usize = 64 / size_of::<Entry>();
        let pages = self.geometry().pages_of(block).step_by(ENTRIES_PER_LINE);
        pages.for_each(|page| prefetch_index(&self.owners, page.index()));
        self.chip.prefetch(block);
    }

    /// Whether `logical` holds data. On a full device that costs no cache miss.
    #[inline]
    pub fn is_mapped(&self, logical: Logical) -> bool {
        self.mapped == self.logical_pages() || self.locate(logical).is_some()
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

    /// Lists the mapped pages of a block at the start of `pages`, and gives their number.
    #[inline]
    pub fn list_valid(&self, block: Block, pages: &mut [Page]) -> usize {
        let first = self.geometry().page(block, 0);
        let owners = &self.owners[first.index()..][..self.geometry().pages_per_block as usize];
        let mut count = 0;
        // Which pages are valid is random, so a branch here would be collection's main cost.
        for (owner, page) in owners.iter().zip(first.0..) {
            pages[count] = Page(page);
            count += usize::from(owner.is_some());
        }
        count
    }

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
        (self.spread.lowest, self.spread.highest)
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
    pub fn release(&mut self, block: Block) -> Result<(), Error> {
        assert_eq!(self.valid(block), 0, "erasing block {} would lose data", block.0);
        if self.failing.remove(&block) || !self.chip.erase(block)? {
            tracing::debug!(block = block.0, "retired a worn block");
            self.chip.mark_bad(block);
            self.good_blocks -= 1;
            self.measure_spread();
            return Ok(());
        }
        self.adopt(block, 0);
        let erases = self.chip.erase_count(block);
        self.spread.highest = self.spread.highest.max(erases);
        self.spread.at_lowest -= u32::from(erases - 1 == self.spread.lowest);
        if self.spread.at_lowest == 0 {
            // Every block has been erased since the last time, which pays for the scan.
            self.measure_spread();
        }
        Ok(())
    }

    /// Reads a logical page. One that is not mapped is zeros, and free.
    pub fn read(&mut self, logical: Logical, out: &mut [u8]) -> Result<(), Error> {
        match self.locate(logical) {
            Some(page) => self.chip.read(page, out)?,
            None => out.fill(0),
        }
        Ok(())
    }

    /// As [`read`](Flash::read), but at no cost.
    pub fn peek(&self, logical: Logical) -> Result<Cow<'_, [u8]>, Error> {
        match self.locate(logical) {
            Some(page) => Ok(self.chip.peek(page)?),
            None => Ok(vec![0; self.geometry().page_size].into()),
        }
    }

    /// Writes a run that fits into `block` from `offset` on, and gives how many pages that was:
    /// fewer if the block failed. `lost` hears of each block that loses a page, and what it has left.
    #[inline(always)]
    pub fn write(
        &mut self,
        (block, offset): (Block, u32),
        run: Run,
        kind: Kind,
        mut lost: impl FnMut(Block, u32),
    ) -> Result<u32, Error> {
        let first = self.geometry().page(block, offset);
        let tag = Tag { kind, number: run.first.0, sequence: self.sequence };
        let cause = if kind == Kind::Map { Cause::Map } else { Cause::Host };
        let done = self.chip.program(first, run.count, tag, run.data, cause)?;
        self.sequence += u64::from(done);
        self.advance(block, offset + done, done < run.count);
        for index in 0..done {
            let logical = Logical(run.first.0 + index);
            if let Some(old) = self.unlink(logical) {
                lost(old, self.valid(old));
            }
            self.link(logical, Page(first.0 + index));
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
        let done = self.chip.copy(sources, self.geometry().page(block, offset), cause)?;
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
        // The entries are all over the map. Asked for together, their cache misses overlap.
        for owner in sources.iter().filter_map(|source| owners[source.index()]) {
            prefetch_index(&*locations, owner.get() as usize - 1);
        }
        for (source, page) in sources[..done as usize].iter().zip(first..) {
            let owner = owners[source.index()].take().expect("only valid pages are moved");
            owners[page as usize] = Some(owner);
            locations[owner.get() as usize - 1] = NonZeroU32::new(page + 1);
            self.moves.push(Logical(owner.get() - 1));
        }
        self.usage[self.chip.geometry.block_of(sources[0]).index()].valid -= done as u16;
        self.usage[to.index()].valid += done as u16;
        Ok(done)
    }

    /// Maps a logical page to a page that already holds its data.
    #[inline]
    pub fn remap(&mut self, logical: Logical, page: Page) {
        self.unlink(logical);
        self.link(logical, page);
        self.usage[self.chip.geometry.block_of(page).index()].valid += 1;
    }

    /// Forgets a logical page, and gives the block that held it.
    pub fn unmap(&mut self, logical: Logical) -> Option<Block> {
        self.unlink(logical).inspect(|_| self.moves.push(logical))
    }

    #[inline]
    fn unlink(&mut self, logical: Logical) -> Option<Block> {
        let page = self.locate(logical)?;
        let block = self.geometry().block_of(page);
        self.locations[logical.index()] = None;
        self.mapped -= 1;
        self.owners[page.index()] = None;
        self.usage[block.index()].valid -= 1;
        Some(block)
    }

    #[inline]
    fn link(&mut self, logical: Logical, page: Page) {
        self.locations[logical.index()] = NonZeroU32::new(page.0 + 1);
        self.owners[page.index()] = NonZeroU32::new(logical.0 + 1);
        self.mapped += 1;
        self.moves.push(logical);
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

    fn measure_spread(&mut self) {
        let counts = || self.good_blocks().map(|block| self.chip.erase_count(block));
        let (lowest, highest) = (counts().min().unwrap_or(0), counts().max().unwrap_or(0));
        let at_lowest = counts().filter(|&erases| erases == lowest).count() as u32;
        self.spread = Spread { lowest, at_lowest, highest };
    }
}
