//! Page mapping: any page goes to the open block, and collection keeps a few blocks free.
//!
//! The host's writes and collection's copies share one open block. DFTL, which is built on this,
//! has a second for its map.

use super::Error;
use super::flash::{Flash, Logical, Run};
use super::levelling::Leveller;
use super::recovery::Survey;
use super::victims::Victims;
use crate::nand::{Block, Cause, Kind, Page, Store};

/// The free blocks that a healthy device of any size keeps.
const RESERVE: u32 = 3;

/// With so many open blocks, each may take a free block during one collection, and a power cut must
/// still leave one for recovery to work with.
fn least_reserve(streams: u32) -> u32 {
    streams + 1
}

/// The spare blocks without which collection might find no garbage.
pub fn spare_needed(streams: u32) -> u32 {
    least_reserve(streams) + streams
}

/// Which open block a page goes to.
#[derive(Clone, Copy)]
enum Stream {
    Data,
    Map,
    /// Open only while the leveller moves a block.
    Cold,
}

pub struct PageFtl {
    open: [Option<Block>; 3],
    victims: Victims,
    leveller: Option<Leveller>,
    /// Whether there is nothing to do before a write to an open block.
    is_ready: bool,
    has_map: bool,
    factory_good_blocks: u32,
    /// Scratch space for a victim's valid pages.
    sources: Vec<Page>,
    /// If the map is on flash, the host's pages that have moved since it last looked.
    pub moved: Vec<Logical>,
}

impl PageFtl {
    pub fn new<S: Store>(
        flash: &mut Flash<S>,
        survey: &Survey,
        gc: &str,
        wear_gap: Option<u32>,
    ) -> PageFtl {
        let mut ftl = PageFtl {
            open: [None; 3],
            victims: Victims::new(gc, flash.geometry()),
            leveller: wear_gap.map(Leveller::new),
            is_ready: false,
            has_map: flash.logical_pages() > flash.host_pages,
            factory_good_blocks: survey.factory_good_blocks,
            sources: vec![Page::default(); flash.geometry().pages_per_block as usize],
            moved: Vec::new(),
        };
        for used in &survey.used {
            let stream = flash.contents(used.block).next().map(|(_, page)| stream_of(flash, page));
            match stream.map(|stream| &mut ftl.open[stream as usize]) {
                Some(open @ None) if flash.room(used.block) > 0 => *open = Some(used.block),
                _ => {
                    flash.seal(used.block);
                    ftl.victims.insert(used.block, flash.valid(used.block), used.newest);
                }
            }
        }
        ftl
    }

    #[inline(always)]
    pub fn write<S: Store>(&mut self, flash: &mut Flash<S>, mut run: Run) -> Result<(), Error> {
        while run.count > 0 {
            let block = self.prepare(flash, run.first)?;
            let stream = stream_of(flash, run.first);
            let kind = if matches!(stream, Stream::Map) { Kind::Map } else { Kind::Data };
            let part = Run { count: run.count.min(flash.room(block)), ..run };
            let lost = |block, valid| self.victims.lost_page(block, valid);
            let done = flash.write((block, flash.fill(block)), part, kind, lost)?;
            if flash.room(block) == 0 {
                self.close(flash, stream);
            }
            run = run.after(done, flash.geometry().page_size);
        }
        Ok(())
    }

    /// Does whatever collection a write of `logical` needs, and gives the block that it will go to.
    #[inline(always)]
    pub fn prepare<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<Block, Error> {
        let stream = stream_of(flash, logical);
        loop {
            match self.open[stream as usize] {
                _ if !self.is_ready => self.make_room(flash)?,
                Some(block) => return Ok(block),
                None => {
                    self.open[stream as usize] = Some(flash.take_free()?);
                    self.is_ready = false;
                }
            }
        }
    }

    /// Asks the processor for what changes when `block` loses a page.
    #[inline]
    pub fn prefetch(&self, block: Block) {
        self.victims.prefetch(block);
    }

    pub fn discard<S: Store>(&mut self, flash: &mut Flash<S>, logical: Logical) {
        if let Some(block) = flash.unmap(logical) {
            self.victims.lost_page(block, flash.valid(block));
        }
    }

    /// Restores the reserve of free blocks, retires failing blocks, and levels wear.
    #[inline(never)]
    pub fn make_room<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let mut may_level = false;
        loop {
            if flash.free_blocks() < self.reserve(flash)? {
                self.collect(flash)?;
                may_level = true;
            } else if let Some(block) = flash.failing_block() {
                self.reclaim(flash, block, None, Cause::Collection)?;
            } else if std::mem::take(&mut may_level) {
                self.level(flash)?;
            } else {
                if let Some(next) = self.victims.likely() {
                    flash.prefetch_block(next);
                }
                self.is_ready = true;
                return Ok(());
            }
        }
    }

    /// The free blocks to keep. A victim that fails its erase takes free space and gives none, so
    /// the reserve grows as blocks wear out.
    fn reserve<S: Store>(&self, flash: &Flash<S>) -> Result<u32, Error> {
        let least = least_reserve(1 + u32::from(self.has_map));
        let worn = self.factory_good_blocks.saturating_sub(flash.sound_blocks());
        let to_spare = flash.blocks_to_spare()?;
        Ok(least.max(RESERVE.min(to_spare / 4)) + worn.min(to_spare / 2))
    }

    fn collect<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let victim = self.victims.best(flash.sequence).ok_or(Error::WornOut)?;
        let leveller = self.leveller.as_mut();
        match leveller.and_then(|leveller| leveller.substitute(flash, &self.victims, victim)) {
            Some(laggard) => self.reclaim(flash, laggard, None, Cause::Levelling),
            None => self.reclaim(flash, victim, None, Cause::Collection),
        }
    }

    fn level<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let swap = self.leveller.as_mut().and_then(|leveller| leveller.swap(flash, &self.victims));
        let Some((cold, worn)) = swap else { return Ok(()) };
        self.open[Stream::Cold as usize] = Some(worn);
        let moved = self.reclaim(flash, cold, Some(Stream::Cold), Cause::Levelling);
        self.close(flash, Stream::Cold);
        moved
    }

    /// Moves a closed block's valid pages to `stream`, by default their own, and releases it.
    fn reclaim<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        block: Block,
        stream: Option<Stream>,
        cause: Cause,
    ) -> Result<(), Error> {
        self.victims.remove(block, flash.valid(block));
        let count = flash.list_valid(block, &mut self.sources);
        if let Err(error) = self.move_sources(flash, count, stream, cause) {
            self.enlist(flash, block);
            return Err(error);
        }
        flash.release(block)
    }

    fn move_sources<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        count: usize,
        stream: Option<Stream>,
        cause: Cause,
    ) -> Result<(), Error> {
        let mut next = 0;
        while next < count {
            let logical = flash.owner(self.sources[next]).expect("the sources are valid pages");
            let stream = stream.unwrap_or(stream_of(flash, logical));
            let to = match self.open[stream as usize] {
                Some(block) => block,
                None => *self.open[stream as usize].insert(flash.take_free()?),
            };
            let first = flash.geometry().page(to, flash.fill(to)).0;
            let end = count.min(next + flash.room(to) as usize);
            let done = flash.relocate(&self.sources[next..end], to, cause)?;
            if self.has_map && logical.0 < flash.host_pages {
                self.moved.extend((first..first + done).filter_map(|page| flash.owner(Page(page))));
            }
            if flash.room(to) == 0 {
                self.close(flash, stream);
            }
            next += done as usize;
        }
        Ok(())
    }

    fn close<S: Store>(&mut self, flash: &mut Flash<S>, stream: Stream) {
        if let Some(block) = self.open[stream as usize].take() {
            flash.seal(block);
            self.enlist(flash, block);
        }
    }

    /// Leaves a block that is not open to be collected, or if it is failing to be retired.
    fn enlist<S: Store>(&mut self, flash: &Flash<S>, block: Block) {
        if flash.is_failing(block) {
            self.is_ready = false;
        } else {
            self.victims.insert(block, flash.valid(block), flash.sequence);
        }
    }
}

#[inline]
fn stream_of<S>(flash: &Flash<S>, logical: Logical) -> Stream {
    if logical.0 < flash.host_pages { Stream::Data } else { Stream::Map }
}
