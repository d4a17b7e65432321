//! Page mapping: any page goes to the open block, and collection keeps a few blocks free.
//!
//! The host's writes and collection's copies share one open block. DFTL, which is built on this,
//! has a second for its map.

use super::collector::Collector;
use super::collectors::{CostBenefit, Fifo, Greedy};
use super::levelling::Leveller;
use crate::ftl::Error;
use crate::ftl::address::{Logical, PageRun};
use crate::ftl::entry::{Build, FtlEntry, chosen, names};
use crate::ftl::flash::Flash;
use crate::ftl::interface::Ftl;
use crate::ftl::spare::PageKind;
use crate::ftl::survey::Survey;
use crate::nand::{Block, Cause, NoData, Page, Store};
use crate::spec::{Parameter, Range, Spec};

/// The collectors that `gc` can name. The FTL is compiled for each, since every write calls it.
const fn collectors<S: Store>() -> [(&'static str, Build<S>); 3] {
    [
        ("greedy", build::<S, Greedy>),
        ("cost-benefit", build::<S, CostBenefit>),
        ("fifo", build::<S, Fifo>),
    ]
}

const COLLECTORS: &[&str] = &names(&collectors::<NoData>());
const PARAMETERS: &[Parameter] = &[
    Parameter::new("gc", "greedy", Range::Choice(COLLECTORS), "which block to collect"),
    Parameter::new(
        "wear-gap",
        "off",
        Range::WholeOrOff(1, 1_000_000_000),
        "keep erase counts within twice this of each other",
    ),
];

pub fn entry<S: Store>() -> FtlEntry<S> {
    FtlEntry {
        name: "page",
        parameters: PARAMETERS,
        spare_blocks: spare_needed(1),
        map_entry_bytes: None,
        warning: |_, _| None,
        build: Some(|spec, flash, survey| chosen(&collectors(), spec, "gc")(spec, flash, survey)),
    }
}

fn build<S: Store, C: Collector>(
    spec: &Spec,
    flash: &mut Flash<S>,
    survey: &Survey,
) -> Box<dyn Ftl<S>> {
    let wear_gap = spec.whole_or_off("wear-gap").map(|gap| gap as u32);
    Box::new(PageFtl::<C>::new(flash, survey, wear_gap))
}

/// The free blocks that a healthy device of any size keeps.
const RESERVE: u32 = 3;

/// The fewest free blocks that are safe. Each stream may take one during a collection, and a power
/// cut must still leave one for recovery.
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

#[derive(Clone)]
pub struct PageFtl<C> {
    open: [Option<Block>; 3],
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

impl<S: Store, C: Collector> Ftl<S> for PageFtl<C> {
    #[inline(always)]
    fn write(&mut self, flash: &mut Flash<S>, mut run: PageRun) -> Result<(), Error> {
        while run.count > 0 {
            let block = self.prepare(flash, run.first)?;
            let stream = stream_of(flash, run.first);
            let kind = if matches!(stream, Stream::Map) { PageKind::Map } else { PageKind::Data };
            let part = PageRun { count: run.count.min(flash.room(block)), ..run };
            let lost = |block, valid| self.lost_page(block, valid);
            let done = flash.write((block, flash.fill(block)), part, kind, lost)?;
            if flash.room(block) == 0 {
                self.close(flash, stream);
            }
            run = run.after(done, flash.geometry().page_size);
        }
        Ok(())
    }

    fn discard(&mut self, flash: &mut Flash<S>, logical: Logical) -> Result<(), Error> {
        if let Some(block) = flash.unmap(logical) {
            self.lost_page(block, flash.valid(block));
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

impl<C: Collector> PageFtl<C> {
    pub fn new<S: Store>(flash: &mut Flash<S>, survey: &Survey, wear_gap: Option<u32>) -> Self {
        let mut ftl = PageFtl {
            open: [None; 3],
            collector: C::new(flash.geometry()),
            is_closed: vec![false; flash.geometry().blocks as usize],
            leveller: wear_gap.map(Leveller::new),
            is_ready: false,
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
                    ftl.is_closed[used.block.index()] = true;
                    ftl.collector.insert(used.block, flash.valid(used.block), used.newest);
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
        let least = least_reserve(1 + u32::from(flash.has_map_pages()));
        let worn = self.factory_good_blocks.saturating_sub(flash.sound_blocks());
        let to_spare = flash.blocks_to_spare()?;
        Ok(least.max(RESERVE.min(to_spare / 4)) + worn.min(to_spare / 2))
    }

    #[inline(always)]
    fn lost_page(&mut self, block: Block, valid: u32) {
        if self.is_closed[block.index()] {
            self.collector.lost_page(block, valid);
        }
    }

    fn collect<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let victim = self.collector.victim(flash.sequence).ok_or(Error::WornOut)?;
        let leveller = self.leveller.as_mut();
        match leveller.and_then(|leveller| leveller.substitute(flash, &self.is_closed, victim)) {
            Some(least_erased) => self.reclaim(flash, least_erased, None, Cause::Levelling),
            None => self.reclaim(flash, victim, None, Cause::Collection),
        }
    }

    fn level<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        let swap =
            self.leveller.as_mut().and_then(|leveller| leveller.swap(flash, &self.is_closed));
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
        if std::mem::take(&mut self.is_closed[block.index()]) {
            self.collector.remove(block, flash.valid(block));
        }
        let count = flash.list_valid(block, &mut self.sources);
        if let Err(error) = self.move_sources(flash, count, stream, cause) {
            self.enlist(flash, block);
            return Err(error);
        }
        flash.release(block, cause)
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
            if flash.has_map_pages() && logical.0 < flash.host_pages {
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

    /// Hands a block to the collector. A failing one is left for `make_room` to retire.
    fn enlist<S: Store>(&mut self, flash: &Flash<S>, block: Block) {
        if flash.is_failing(block) {
            self.is_ready = false;
        } else {
            self.is_closed[block.index()] = true;
            self.collector.insert(block, flash.valid(block), flash.sequence);
        }
    }
}

#[inline]
fn stream_of<S>(flash: &Flash<S>, logical: Logical) -> Stream {
    if logical.0 < flash.host_pages { Stream::Data } else { Stream::Map }
}
