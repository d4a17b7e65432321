//! The chip's operations, and the rules that the silicon sets for them.
//!
//! Programs come in runs of consecutive pages, so that a replay pays for the rules once a run.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::codec::{Codec, ERASED};
use super::faults::{Flips, Life};
use super::meter::Meter;
use super::store::{Action, BlockState, Change, Health};
use super::{Block, Cause, ChipSpec, Error, Faults, Geometry, Image, Kind, Page, Store, Tag};

/// How often a read that ECC cannot correct is tried again.
pub const READ_RETRIES: u32 = 15;

/// How a page looks to someone who does not know its past.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Erased,
    Valid(Tag),
    Garbage,
}

/// A NAND chip whose bytes are in `S`.
pub struct Chip<S> {
    pub geometry: Geometry,
    pub meter: Meter,
    pub store: S,
    codec: Codec,
    blocks: Vec<BlockState>,
    /// The blocks that hold pages from before the image was opened. Only those can be torn or damaged.
    inherited: Vec<bool>,
    /// On a chip that takes any order, the pages that programs have stepped over.
    skipped: Option<FxHashMap<Block, Vec<bool>>>,
    /// Empty unless blocks wear out.
    lives: Vec<Life>,
    flips: Option<Box<Flips>>,
    /// Raw pages on their way to or from the store.
    buffer: Vec<u8>,
}

impl Chip<Image> {
    /// The chip as its image holds it.
    pub fn load(image: Image) -> Result<Chip<Image>, Error> {
        let blocks = image.block_states()?;
        let (spec, faults) = (image.header().chip.clone(), image.header().faults.clone());
        let inherited = blocks.iter().map(|state| state.next > 0).collect();
        Ok(Chip { inherited, ..Chip::assemble(&spec, &faults, blocks, image) })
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
        let geometry = Geometry::of(spec);
        Chip {
            geometry,
            meter: Meter::of(spec),
            store,
            codec: Codec::of(spec),
            inherited: Vec::new(),
            blocks,
            skipped: spec.any_program_order.then(FxHashMap::default),
            lives: if faults.wear_out { Life::draw(spec, faults.seed) } else { Vec::new() },
            flips: None,
            buffer: vec![0; geometry.raw_size],
        }
    }

    /// From now on, reads get each bit wrong with this chance.
    pub fn flip_bits(&mut self, rate: f64, seed: u64) {
        let flips = || Box::new(Flips::new(rate, seed, &self.geometry, self.codec));
        self.flips = (rate > 0.0).then(flips);
    }

    #[inline]
    pub fn erase_count(&self, block: Block) -> u32 {
        self.blocks[block.index()].erases
    }

    /// Asks the processor for the state of `block`, ahead of its use.
    #[inline]
    pub fn prefetch(&self, block: Block) {
        prefetch_index::prefetch_index(&self.blocks, block.index());
    }

    /// Each block's erases since the factory; `None` if it is bad.
    pub fn erase_counts(&self) -> impl Iterator<Item = Option<u32>> {
        self.blocks.iter().map(|state| (state.health != Health::Bad).then_some(state.erases))
    }

    pub fn is_bad(&self, block: Block) -> bool {
        self.blocks[block.index()].health == Health::Bad
    }

    pub fn mark_bad(&mut self, block: Block) {
        self.blocks[block.index()].health = Health::Bad;
        self.publish(Action::MarkBad, block, 0);
    }

    /// Whether a read is nothing but its count, so that many can be charged at once.
    #[inline]
    pub fn reads_are_plain(&self) -> bool {
        !S::HOLDS_DATA && self.flips.is_none()
    }

    /// Reads a page's data.
    pub fn read(&mut self, page: Page, out: &mut [u8]) -> Result<(), Error> {
        self.sense(page, 0)?;
        if S::HOLDS_DATA {
            out.copy_from_slice(&self.buffer[..self.geometry.page_size]);
        }
        Ok(())
    }

    /// The data of a page whose program succeeded, at no cost and without flips.
    pub fn peek(&self, page: Page) -> Result<Cow<'_, [u8]>, Error> {
        let size = self.geometry.page_size;
        let Some(raw) = self.store.page(page) else { return Ok(vec![ERASED; size].into()) };
        let is_inherited = self.inherited.get(self.geometry.block_of(page).index()) == Some(&true);
        if !is_inherited || self.codec.verify(raw).is_some() {
            return Ok(raw[..size].into());
        }
        let mut raw = raw.to_vec();
        self.codec.repair(&mut raw).ok_or_else(|| self.corrupt(page))?;
        raw.truncate(size);
        Ok(raw.into())
    }

    /// The tag of a valid page, at no cost.
    pub fn tag(&self, page: Page) -> Option<Tag> {
        let raw = self.store.page(page)?;
        self.codec.verify(raw).or_else(|| self.codec.repair(&mut raw.to_vec()))
    }

    /// Looks at a page as a mount does: at no cost, and as if reread until no flip is in the way.
    ///
    /// Garbage where no power cut can have left it is damage to the image, and an error.
    pub fn inspect(&self, page: Page) -> Result<Look, Error> {
        if self.store.page(page).is_none() {
            return Ok(Look::Erased);
        }
        if let Some(tag) = self.tag(page) {
            return Ok(Look::Valid(tag));
        }
        let state = self.blocks[self.geometry.block_of(page).index()];
        let is_last = self.geometry.offset_of(page) + 1 == u32::from(state.next);
        if is_last || state.health != Health::Good {
            Ok(Look::Garbage)
        } else {
            Err(self.corrupt(page))
        }
    }

    /// Programs `count` pages of one block. The tag's number and sequence rise from page to page.
    ///
    /// Gives how many succeeded. If that is fewer, the next one failed: the block has worn out.
    #[inline]
    pub fn program(
        &mut self,
        first: Page,
        count: u32,
        tag: Tag,
        data: &[u8],
        cause: Cause,
    ) -> Result<u32, Error> {
        if S::HOLDS_DATA {
            let Geometry { page_size, raw_size, .. } = self.geometry;
            self.make_buffer(count as usize);
            for (raw, index) in self.buffer.chunks_mut(raw_size).zip(0..count) {
                raw[..page_size].copy_from_slice(&data[index as usize * page_size..][..page_size]);
                let (number, sequence) = (tag.number + index, tag.sequence + u64::from(index));
                self.codec.seal(raw, Tag { number, sequence, ..tag });
            }
        }
        self.program_buffer(first, count, cause)
    }

    /// Reads `sources`, then programs them from `first` on, as [`program`](Chip::program) does.
    /// A copy keeps its tag, but a log page becomes a data page.
    #[inline]
    pub fn copy(&mut self, sources: &[Page], first: Page, cause: Cause) -> Result<u32, Error> {
        if self.reads_are_plain() {
            self.meter.reads(sources.len() as u32);
        } else {
            self.load_buffer(sources)?;
        }
        self.program_buffer(first, sources.len() as u32, cause)
    }

    /// Erases a block. False if that failed: the block has worn out.
    pub fn erase(&mut self, block: Block) -> Result<bool, Error> {
        let state = &mut self.blocks[block.index()];
        if state.health == Health::Bad {
            return Err(Error::Illegal { block, rule: "a bad block is never used" });
        }
        let worn = self.lives.get(block.index()).is_some_and(|life| state.erases >= life.erases);
        *state = match worn {
            true => BlockState { health: Health::HalfErased, ..*state },
            false => BlockState { erases: state.erases.saturating_add(1), ..Default::default() },
        };
        if let Some(inherited) = self.inherited.get_mut(block.index()) {
            *inherited &= worn;
        }
        if let Some(skipped) = &mut self.skipped {
            skipped.remove(&block);
        }
        self.meter.erase();
        self.publish(Action::Erase, block, 0);
        Ok(!worn)
    }

    fn make_buffer(&mut self, pages: usize) {
        self.buffer.resize(self.buffer.len().max(pages * self.geometry.raw_size), 0);
    }

    fn load_buffer(&mut self, sources: &[Page]) -> Result<(), Error> {
        if !S::HOLDS_DATA {
            return sources.iter().try_for_each(|&source| self.sense(source, 0).map(drop));
        }
        let size = self.geometry.raw_size;
        self.make_buffer(sources.len());
        for (slot, &source) in sources.iter().enumerate() {
            let mut tag = self.sense(source, slot)?.ok_or_else(|| self.corrupt(source))?;
            if tag.kind == Kind::Log {
                tag.kind = Kind::Data;
            }
            self.codec.seal(&mut self.buffer[slot * size..][..size], tag);
        }
        Ok(())
    }

    /// Reads a page into a slot of the buffer, retrying until ECC corrects it. An erased page has
    /// no tag.
    fn sense(&mut self, page: Page, slot: usize) -> Result<Option<Tag>, Error> {
        for attempt in 0..=READ_RETRIES {
            self.meter.reads(1);
            self.meter.counts.read_retries += u64::from(attempt > 0);
            // Whether to retry follows from the flips alone, so that a replay decides the same.
            if self.flips.as_mut().is_some_and(|flips| !flips.draw()) {
                continue;
            }
            let flipped = self.flips.as_ref().map_or(&[][..], |flips| &flips.bits);
            let raw = &mut self.buffer[slot * self.geometry.raw_size..][..self.geometry.raw_size];
            let mut tag = None;
            if let Some(stored) = self.store.page(page) {
                raw.copy_from_slice(stored);
                flipped.iter().for_each(|bit| raw[bit / 8] ^= 1 << (bit % 8));
                tag = self.codec.verify(raw).or_else(|| self.codec.repair(raw));
                match tag {
                    Some(_) => {}
                    None if flipped.is_empty() => return Err(self.corrupt(page)),
                    // A flip met a bit that a torn program had left wrong.
                    None => continue,
                }
            } else if S::HOLDS_DATA {
                raw.fill(ERASED);
            }
            self.meter.counts.corrected_bits += flipped.len() as u64;
            return Ok(tag);
        }
        Err(Error::Unreadable(page))
    }

    #[inline(always)]
    fn program_buffer(&mut self, first: Page, count: u32, cause: Cause) -> Result<u32, Error> {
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
        self.meter.programs(done, cause);
        let tried = if done < count { self.fail_program(done) } else { done };
        if S::HOLDS_DATA {
            for slot in 0..tried {
                self.blocks[block.index()].next = state.next.max((offset + slot + 1) as u16);
                self.publish(Action::Program(Page(first.0 + slot)), block, slot as usize);
            }
        }
        self.blocks[block.index()].next = state.next.max((offset + tried) as u16);
        Ok(done)
    }

    /// Spoils the page in this slot of the buffer. Gives how many programs were tried.
    #[cold]
    fn fail_program(&mut self, slot: u32) -> u32 {
        // The host's programs are those that stored its data; a lost one is overhead.
        self.meter.programs(1, Cause::Collection);
        if S::HOLDS_DATA {
            let raw = &mut self.buffer[slot as usize * self.geometry.raw_size..];
            raw[..self.geometry.page_size / 2].iter_mut().for_each(|byte| *byte = !*byte);
        }
        slot + 1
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

    /// Tells the store of a change. A program's bytes are in this slot of the buffer.
    #[inline]
    fn publish(&mut self, action: Action, block: Block, slot: usize) {
        let change = Change { action, block, after: self.blocks[block.index()] };
        let size = self.geometry.raw_size;
        self.store.apply(change, &self.buffer[slot * size..][..size]);
    }

    fn corrupt(&self, page: Page) -> Error {
        self.store.damaged(format!("{} fails its checksum", self.geometry.describe(page)))
    }
}
