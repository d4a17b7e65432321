//! The chip's operations, and the rules that the silicon sets for them.
//!
//! A *raw page* is a page's data followed by its spare area. The chip gives neither a meaning.
//! One call programs consecutive pages, so that the rules are checked once for all of them.

use rustc_hash::FxHashMap;

use super::faults::{Faults, Flips, Life};
use super::geometry::{Block, Geometry, Page};
use super::meter::{Cause, Meter, OperationKind};
use super::store::{Action, BlockState, Change, ERASED, Health, Store};
use super::{ChipSpec, Error, Image};

/// A NAND chip whose bytes are in `S`.
#[derive(Clone)]
pub struct Chip<S> {
    pub geometry: Geometry,
    pub meter: Meter,
    pub store: S,
    blocks: Vec<BlockState>,
    /// On a chip that takes programs in any order, the pages that they have stepped over.
    skipped: Option<FxHashMap<Block, Vec<bool>>>,
    /// Empty unless blocks wear out.
    lives: Vec<Life>,
    /// What an erase adds to its block's count: 1, unless wear is hastened.
    cycles_an_erase: u32,
    flips: Option<Box<Flips>>,
}

impl Chip<Image> {
    /// The chip as its image holds it.
    pub fn load(image: Image) -> Result<Chip<Image>, Error> {
        let (blocks, header) = (image.block_states()?, image.header().clone());
        Ok(Chip::assemble(&header.chip, &header.faults, blocks, image))
    }
}

impl<S: Store> Chip<S> {
    /// A chip from the factory, in an erased `store`.
    pub fn new(spec: &ChipSpec, faults: &Faults, store: S) -> Chip<S> {
        let blocks = vec![BlockState::default(); spec.blocks as usize];
        let mut chip = Chip::assemble(spec, faults, blocks, store);
        faults.factory_bad(spec.blocks).into_iter().for_each(|block| chip.mark_bad(block));
        chip
    }

    fn assemble(spec: &ChipSpec, faults: &Faults, blocks: Vec<BlockState>, store: S) -> Chip<S> {
        Chip {
            geometry: spec.geometry(),
            meter: Meter::of(spec),
            store,
            blocks,
            skipped: spec.any_program_order.then(FxHashMap::default),
            lives: if faults.wear_out { Life::draw(spec, faults.seed) } else { Vec::new() },
            cycles_an_erase: 1,
            flips: None,
        }
    }

    /// From now on, each erase counts as `cycles`, so that a long life can be simulated quickly.
    ///
    /// Failures then come much closer together. Failed programs in a row would use up an FTL's free
    /// blocks as they never do in a real life, so blocks then fail only in an erase.
    pub fn hasten_wear(&mut self, cycles: u32) {
        self.cycles_an_erase = cycles;
        if cycles > 1 {
            self.lives.iter_mut().for_each(|life| life.last_pages = u32::MAX);
        }
    }

    /// The erases that each block has left; `None` if it is bad. Empty unless blocks wear out.
    pub fn erases_left(&self) -> impl Iterator<Item = Option<u32>> {
        let blocks = self.lives.iter().zip(self.erase_counts());
        blocks.map(|(life, erases)| Some(life.erases.saturating_sub(erases?)))
    }

    /// From now on, reads get each bit wrong with this chance.
    pub fn flip_bits(&mut self, rate: f64, seed: u64) {
        self.flips = (rate > 0.0).then(|| Box::new(Flips::new(rate, seed)));
    }

    /// Reads a raw page. `accept_flip` is given the position of each bit that comes out wrong, so
    /// that an ECC can be modelled without data. If it refuses one, the read ends and gives false.
    pub fn read(
        &mut self,
        page: Page,
        raw: &mut [u8],
        cause: Cause,
        mut accept_flip: impl FnMut(usize) -> bool,
    ) -> bool {
        self.meter.charge(OperationKind::Read, cause, 1, [page]);
        match self.store.page(page) {
            Some(stored) => raw.copy_from_slice(&stored[..self.geometry.raw_size]),
            None => raw.fill(ERASED),
        }
        let Some(flips) = &mut self.flips else { return true };
        flips.draw(self.geometry.raw_size as u64 * 8, |bit| {
            if S::HOLDS_DATA {
                raw[bit / 8] ^= 1 << (bit % 8);
            }
            accept_flip(bit)
        })
    }

    /// Whether reads bring neither bytes nor flips, so that [`count_reads`](Chip::count_reads) may
    /// stand in for them.
    #[inline]
    pub fn reads_only_count(&self) -> bool {
        !S::HOLDS_DATA && self.flips.is_none()
    }

    /// Charges the reads of `pages`, of which there are `count`, and does nothing else.
    #[inline(always)]
    pub fn count_reads(&mut self, count: u32, pages: impl Iterator<Item = Page>, cause: Cause) {
        self.meter.charge(OperationKind::Read, cause, count, pages);
    }

    /// Charges programs in the same way, for an ideal chip that has no blocks and so no rules.
    #[inline(always)]
    pub fn count_programs(&mut self, count: u32, pages: impl Iterator<Item = Page>, cause: Cause) {
        self.meter.charge(OperationKind::Program, cause, count, pages);
    }

    /// Programs `count` consecutive pages of one block with the raw pages in `raw`.
    ///
    /// Gives how many succeeded. If that is fewer, the next one failed: the block has worn out.
    #[inline(always)]
    pub fn program(
        &mut self,
        first: Page,
        count: u32,
        raw: &[u8],
        cause: Cause,
    ) -> Result<u32, Error> {
        let (block, offset) = (self.geometry.block_of(first), self.geometry.offset_of(first));
        self.store.reserve(block)?;
        let state = self.blocks[block.index()];
        let is_next = offset == u32::from(state.next) && state.health == Health::Good;
        if !is_next || offset + count > self.geometry.pages_per_block {
            self.check_out_of_turn(block, offset, count)?;
        }
        let done = match self.lives.get(block.index()) {
            Some(life) if state.erases >= life.erases => {
                count.min(life.last_pages.saturating_sub(offset))
            }
            _ => count,
        };
        self.meter.charge(OperationKind::Program, cause, done, (first.0..first.0 + done).map(Page));
        let size = if S::HOLDS_DATA { self.geometry.raw_size } else { 0 };
        let raw_page = |index: u32| &raw[index as usize * size..][..size];
        if S::HOLDS_DATA {
            (0..done).for_each(|index| self.keep(Page(first.0 + index), raw_page(index)));
        }
        self.blocks[block.index()].next = state.next.max((offset + done) as u16);
        if done < count {
            self.fail_program(Page(first.0 + done), raw_page(done));
        }
        Ok(done)
    }

    /// Erases a block. False if that failed: the block has worn out.
    pub fn erase(&mut self, block: Block, cause: Cause) -> Result<bool, Error> {
        let state = &mut self.blocks[block.index()];
        if state.health == Health::Bad {
            return Err(Error::Illegal { block, rule: "a bad block is never used" });
        }
        let worn = self.lives.get(block.index()).is_some_and(|life| state.erases >= life.erases);
        let erases = state.erases.saturating_add(self.cycles_an_erase);
        *state = match worn {
            true => BlockState { health: Health::HalfErased, ..*state },
            false => BlockState { erases, ..Default::default() },
        };
        if let Some(skipped) = &mut self.skipped {
            skipped.remove(&block);
        }
        self.meter.charge(OperationKind::Erase, cause, 1, [self.geometry.page(block, 0)]);
        self.publish(Action::Erase, block, &[]);
        Ok(!worn)
    }

    pub(super) fn state(&self, block: Block) -> BlockState {
        self.blocks[block.index()]
    }

    /// Whether a program of `page` would fail because its block has worn out.
    pub(super) fn is_worn_out_at(&self, page: Page) -> bool {
        let (block, offset) = self.geometry.divide(page.0);
        let erases = self.erase_count(Block(block));
        let life = self.lives.get(block as usize);
        life.is_some_and(|life| erases >= life.erases && offset >= life.last_pages)
    }

    pub fn is_bad(&self, block: Block) -> bool {
        self.blocks[block.index()].health == Health::Bad
    }

    pub fn mark_bad(&mut self, block: Block) {
        self.blocks[block.index()].health = Health::Bad;
        self.publish(Action::MarkBad, block, &[]);
    }

    #[inline]
    pub fn erase_count(&self, block: Block) -> u32 {
        self.blocks[block.index()].erases
    }

    /// Each block's erases since the factory; `None` if it is bad.
    pub fn erase_counts(&self) -> impl Iterator<Item = Option<u32>> {
        self.blocks.iter().map(|state| (state.health != Health::Bad).then_some(state.erases))
    }

    /// Whether a power cut or a failure can have left `page` half written: it is the last one
    /// programmed in its block, or the block's erase did not finish.
    pub fn may_be_torn(&self, page: Page) -> bool {
        let state = self.blocks[self.geometry.block_of(page).index()];
        self.geometry.offset_of(page) + 1 == u32::from(state.next) || state.health != Health::Good
    }

    /// Prefetches the state of `block`.
    #[inline]
    pub fn prefetch(&self, block: Block) {
        prefetch_index::prefetch_index(&self.blocks, block.index());
    }

    /// Leaves `page` with half of its data wrong.
    #[cold]
    fn fail_program(&mut self, page: Page, raw: &[u8]) {
        // It stored nothing for whoever asked, so it counts as overhead.
        self.meter.charge(OperationKind::Program, Cause::Collection, 1, [page]);
        let mut spoilt = raw.to_vec();
        spoilt.iter_mut().take(self.geometry.page_size / 2).for_each(|byte| *byte = !*byte);
        self.keep(page, &spoilt);
    }

    /// Puts one programmed page in the store.
    pub(super) fn keep(&mut self, page: Page, raw: &[u8]) {
        let block = self.geometry.block_of(page);
        let next = &mut self.blocks[block.index()].next;
        *next = (*next).max(self.geometry.offset_of(page) as u16 + 1);
        self.publish(Action::Program(page), block, raw);
    }

    /// Applies the rules to a program that is not simply the next in a good block.
    fn check_out_of_turn(&mut self, block: Block, offset: u32, count: u32) -> Result<(), Error> {
        let state = self.blocks[block.index()];
        let (start, end) = (offset as usize, (offset + count) as usize);
        let (next, pages) = (usize::from(state.next), self.geometry.pages_per_block as usize);
        let rule = match (state.health, &mut self.skipped) {
            (Health::Bad, _) => "a bad block is never used",
            (Health::HalfErased, _) => "a block must be erased again after an erase was cut short",
            _ if end > pages => "a run must end in its block",
            (_, None) if start < next => "pages are programmed once, in ascending order",
            (_, None) => return Ok(()),
            (_, Some(skipped)) => {
                let skipped = skipped.entry(block).or_insert_with(|| vec![false; pages]);
                if (start..end.min(next)).all(|offset| skipped[offset]) {
                    skipped[next.min(start)..start].fill(true);
                    skipped[start..end].fill(false);
                    return Ok(());
                }
                "a page is programmed once between erases"
            }
        };
        Err(Error::Illegal { block, rule })
    }

    /// Tells the store of a change.
    #[inline]
    fn publish(&mut self, action: Action, block: Block, raw: &[u8]) {
        self.store.apply(Change { action, block, after: self.blocks[block.index()] }, raw);
    }
}
