//! Page mapping: any page goes to an open block, and collection keeps a few blocks free.
//!
//! Each *stream* has one open block. The host writes to stream 0, and a page that is collected
//! goes to the next stream, up to the last, so data that outlives its neighbours gathers apart from
//! data that is soon rewritten. DFTL, which is built on this, has one more open block for its map.

use super::levelling::Leveller;
use super::victim_order::VictimOrder;
use crate::ftl::Error;
use crate::ftl::address::{Logical, PageRun};
use crate::ftl::collector::ClosedBlock;
use crate::ftl::flash::Flash;
use crate::ftl::interface::Ftl;
use crate::ftl::spare::{MOST_STREAMS, PageKind};
use crate::ftl::survey::Survey;
use crate::nand::{Block, Cause, Page, Store};

/// The free blocks that a healthy device of any size keeps.
const RESERVE: u32 = 3;

/// The fewest free blocks that are safe with so many open ones. A write may take one. Collection's
/// copies fit in that unless they go elsewhere, and then take one more for each that they free.
/// A power cut must still leave one for recovery.
fn least_reserve(open_blocks: u32) -> u32 {
    if open_blocks == 1 { 2 } else { 3 }
}

/// The spare blocks without which collection might find no garbage.
pub fn spare_needed(open_blocks: u32) -> u32 {
    least_reserve(open_blocks) + open_blocks
}

/// Which open block a page goes to.
#[derive(Clone, Copy)]
enum Outlet {
    Stream(u8),
    Map,
    /// Open only while the leveller moves a block.
    Levelling,
}

impl Outlet {
    const COUNT: usize = MOST_STREAMS as usize + 2;

    /// Where the data of `logical` goes, if it is the host's and bound for `stream`.
    #[inline]
    fn of<S>(flash: &Flash<S>, logical: Logical, stream: u8) -> Outlet {
        if logical.0 < flash.host_pages { Outlet::Stream(stream) } else { Outlet::Map }
    }

    #[inline]
    fn index(self) -> usize {
        match self {
            Outlet::Stream(stream) => stream.into(),
            Outlet::Map => Outlet::COUNT - 2,
            Outlet::Levelling => Outlet::COUNT - 1,
        }
    }
}

#[derive(Clone)]
pub struct PageFtl<C> {
    open: [Option<Block>; Outlet::COUNT],
    streams: u8,
    collector: C,
    /// The blocks that the collector may choose from.
    is_closed: Vec<bool>,
    leveller: Option<Leveller>,
    /// False while `make_room` may have work to do.
    is_ready: bool,
    factory_good_blocks: u32,
    /// Scratch space for a victim's valid pages.
    sources: Vec<Page>,
    /// If the map is on flash, the host's pages that have moved since DFTL last took this list.
    pub moved: Vec<Logical>,
}

impl<S: Store, C: VictimOrder> Ftl<S> for PageFtl<C> {
    #[inline(always)]
    fn write(&mut self, flash: &mut Flash<S>, mut run: PageRun) -> Result<(), Error> {
        while run.count > 0 {
            let block = self.prepare(flash, run.first)?;
            let (outlet, now) = (Outlet::of(flash, run.first, 0), flash.sequence);
            let kind = if matches!(outlet, Outlet::Map) { PageKind::Map } else { PageKind::Data };
            let part = PageRun { count: run.count.min(flash.room(block)), ..run };
            let lost = |block, valid| self.lost_page(block, valid, now);
            let done = flash.write((block, flash.fill(block)), part, kind, lost)?;
            if flash.room(block) == 0 {
                self.close(flash, outlet);
            }
            run = run.after(done, flash.geometry().page_size);
        }
        Ok(())
    }

    #[inline(always)]
    fn discard(&mut self, flash: &mut Flash<S>, logical: Logical) -> Result<(), Error> {
        if let Some(block) = flash.unmap(logical) {
            self.lost_page(block, flash.valid(block), flash.sequence);
        }
        Ok(())
    }

    fn boxed_clone(&self) -> Box<dyn Ftl<S>> {
        Box::new(self.clone())
    }

    fn recover(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        self.make_room(flash)
    }

    fn prefetch(&self, block: Block) {
        self.collector.prefetch(block);
    }
}

impl<C: VictimOrder> PageFtl<C> {
    pub fn new<S: Store>(
        flash: &mut Flash<S>,
        survey: &Survey,
        collector: C,
        streams: u8,
        wear_gap: Option<u32>,
    ) -> Self {
        let mut ftl = PageFtl {
            open: [None; Outlet::COUNT],
            streams,
            collector,
            is_closed: vec![false; flash.geometry().blocks as usize],
            leveller: wear_gap.map(Leveller::new),
            is_ready: false,
            factory_good_blocks: survey.factory_good_blocks,
            sources: vec![Page::default(); flash.geometry().pages_per_block as usize],
            moved: Vec::new(),
        };
        for used in &survey.used {
            let stream = flash.stream(used.block).min(streams - 1);
            let first = flash.contents(used.block).next();
            match first.map(|(_, page)| &mut ftl.open[Outlet::of(flash, page, stream).index()]) {
                Some(open @ None) if flash.room(used.block) > 0 => *open = Some(used.block),
                _ => {
                    flash.seal(used.block);
                    ftl.hand_to_collector(flash, used.block, used.newest);
                }
            }
        }
        ftl
    }

    /// Does whatever collection a write of `logical` needs, and gives the block that it will go to.
    #[inline(always)]
    pub fn prepare<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<Block, Error> {
        let outlet = Outlet::of(flash, logical, 0);
        loop {
            match self.open[outlet.index()] {
                _ if !self.is_ready => self.make_room(flash)?,
                Some(block) => return Ok(block),
                None => {
                    self.open[outlet.index()] = Some(flash.take_free()?);
                    self.is_ready = false;
                }
            }
        }
    }

    /// Restores the reserve of free blocks, retires failing blocks, and levels wear.
    #[inline(never)]
    fn make_room<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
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
                if let Some(next) = self.collector.likely_victim() {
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
        let least = least_reserve(u32::from(self.streams) + u32::from(flash.has_map_pages()));
        let worn = self.factory_good_blocks.saturating_sub(flash.sound_blocks());
        let to_spare = flash.blocks_to_spare()?;
        Ok(least.max(RESERVE.min(to_spare / 4)) + worn.min(to_spare / 2))
    }

    #[inline(always)]
    fn lost_page(&mut self, block: Block, valid: u32, now: u64) {
        if self.is_closed[block.index()] {
            self.collector.lost_page(block, valid, now);
        }
    }

    fn collect<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let victim = self.collector.victim(flash.sequence)?;
        let (leveller, may_move) = (self.leveller.as_mut(), movable(&self.is_closed, &self.open));
        match leveller.and_then(|leveller| leveller.substitute(flash, may_move, victim)) {
            Some(least_erased) => self.reclaim(flash, least_erased, None, Cause::Levelling),
            None => self.reclaim(flash, victim, None, Cause::Collection),
        }
    }

    fn level<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let (leveller, may_move) = (self.leveller.as_mut(), movable(&self.is_closed, &self.open));
        let swap = leveller.and_then(|leveller| leveller.swap(flash, may_move));
        let Some((cold, worn)) = swap else { return Ok(()) };
        flash.set_stream(worn, flash.stream(cold));
        self.open[Outlet::Levelling.index()] = Some(worn);
        let moved = self.reclaim(flash, cold, Some(Outlet::Levelling), Cause::Levelling);
        self.close(flash, Outlet::Levelling);
        moved
    }

    /// Moves a block's valid pages to `outlet`, by default the next stream, and releases it.
    fn reclaim<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        block: Block,
        outlet: Option<Outlet>,
        cause: Cause,
    ) -> Result<(), Error> {
        let stream = flash.stream(block);
        if self.open[Outlet::Stream(stream).index()] == Some(block) {
            self.close(flash, Outlet::Stream(stream));
        }
        if std::mem::take(&mut self.is_closed[block.index()]) {
            self.collector.remove(block, flash.valid(block));
        }
        let count = flash.list_valid(block, &mut self.sources);
        let next_stream = (stream + 1).min(self.streams - 1);
        if let Err(error) = self.move_sources(flash, count, outlet, next_stream, cause) {
            self.enlist(flash, block);
            return Err(error);
        }
        flash.release(block, cause)
    }

    /// Copies the first `count` sources to `outlet` if there is one, and else the host's to `stream`.
    fn move_sources<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        count: usize,
        outlet: Option<Outlet>,
        stream: u8,
        cause: Cause,
    ) -> Result<(), Error> {
        let mut next = 0;
        while next < count {
            let logical = flash.owner(self.sources[next]).expect("the sources are valid pages");
            let outlet = outlet.unwrap_or(Outlet::of(flash, logical, stream));
            let to = match self.open[outlet.index()] {
                Some(block) => block,
                None => {
                    let block = flash.take_free()?;
                    flash.set_stream(block, stream);
                    *self.open[outlet.index()].insert(block)
                }
            };
            let first = flash.geometry().page(to, flash.fill(to)).0;
            let end = count.min(next + flash.room(to) as usize);
            let done = flash.relocate(&self.sources[next..end], to, cause)?;
            if flash.has_map_pages() && logical.0 < flash.host_pages {
                self.moved.extend((first..first + done).filter_map(|page| flash.owner(Page(page))));
            }
            if flash.room(to) == 0 {
                self.close(flash, outlet);
            }
            next += done as usize;
        }
        Ok(())
    }

    fn close<S: Store>(&mut self, flash: &mut Flash<S>, outlet: Outlet) {
        if let Some(block) = self.open[outlet.index()].take() {
            flash.seal(block);
            self.enlist(flash, block);
        }
    }

    /// Hands a block to the collector. A failing one is left for `make_room` to retire.
    fn enlist<S: Store>(&mut self, flash: &Flash<S>, block: Block) {
        if flash.is_failing(block) {
            self.is_ready = false;
        } else {
            self.hand_to_collector(flash, block, flash.sequence);
        }
    }

    #[inline]
    fn hand_to_collector<S: Store>(&mut self, flash: &Flash<S>, block: Block, closed_at: u64) {
        self.is_closed[block.index()] = true;
        self.collector.insert(ClosedBlock {
            number: block.0,
            valid: flash.valid(block),
            garbage: flash.geometry().pages_per_block - flash.valid(block),
            closed_at,
            changed_at: closed_at,
            erases: flash.chip.erase_count(block),
            stream: flash.stream(block),
        });
    }
}

/// Says whether the leveller may empty a block. A later stream's block may stay open for ever, and
/// would then hold the lowest erase count down.
fn movable(is_closed: &[bool], open: &[Option<Block>]) -> impl Fn(Block) -> bool {
    |block| is_closed[block.index()] || open[1..MOST_STREAMS.into()].contains(&Some(block))
}
