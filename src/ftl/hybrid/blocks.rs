//! What the block-mapped FTLs share: data blocks, log blocks, and the merges between them.
//!
//! Each *region*, a block's worth of logical pages, has a data block in which every page lies at its
//! own offset. Updates go to a log block, which is the region's own or is shared. Which it is, and
//! when logs are merged, is the [`Placement`].

use std::collections::{BTreeSet, VecDeque};

use super::own_logs::{OwnLog, OwnLogs};
use crate::ftl::Error;
use crate::ftl::address::{Logical, PageRun, Region};
use crate::ftl::flash::Flash;
use crate::ftl::interface::Ftl;
use crate::ftl::spare::PageKind;
use crate::ftl::survey::Survey;
use crate::nand::{Block, Cause, Page, Store};
use crate::spec::Spec;

/// The spare blocks that never serve as logs: one to merge into, and one for recovery to merge into
/// should the power fail meanwhile.
pub const RESERVE: u32 = 2;

/// The warning for a `logs` parameter that so many spare blocks cannot meet.
pub fn too_many_logs(spec: &Spec, spare_blocks: u32) -> Option<String> {
    let (asked, room) = (spec.whole("logs"), spare_blocks.saturating_sub(RESERVE));
    (asked > room.into()).then(|| {
        format!(
            "The spare blocks leave room for {room} log blocks, not {asked}; \
             raise --over-provision or --capacity to have them all."
        )
    })
}

/// The rule that tells one block-mapped FTL from another.
pub trait Placement: Clone + Send + 'static {
    /// The log block, with room, for an update at `offset` in `region`.
    fn log_for<S: Store>(
        &mut self,
        blocks: &mut BlockMap,
        flash: &mut Flash<S>,
        region: Region,
        offset: u32,
    ) -> Result<Block, Error>;
}

/// A block-mapped FTL.
#[derive(Clone)]
pub struct Hybrid<P> {
    pub blocks: BlockMap,
    pub placement: P,
}

impl<S: Store, P: Placement> Ftl<S> for Hybrid<P> {
    fn write(&mut self, flash: &mut Flash<S>, mut run: PageRun) -> Result<(), Error> {
        let blocks = &mut self.blocks;
        while run.count > 0 {
            blocks.make_room(flash)?;
            let (region, offset) = flash.geometry().divide(run.first.0);
            let region = Region(region);
            let (place, count, kind) = match blocks.place_in_data_block(flash, region, offset)? {
                Some(block) => {
                    let count = run.count.min(flash.geometry().pages_per_block - offset);
                    ((block, offset), count, PageKind::Data)
                }
                None => {
                    let block = self.placement.log_for(blocks, flash, region, offset)?;
                    let (end, log) = (flash.fill(block), blocks.own_logs.get_mut(region));
                    if let Some(log) = log.filter(|log| log.block == block) {
                        log.in_order &= end == offset;
                        log.written_at = flash.sequence;
                        blocks.changed.insert(region);
                    }
                    ((block, end), 1, PageKind::Log)
                }
            };
            blocks.programmed_for[place.0.index()] = region;
            let done = flash.write(place, PageRun { count, ..run }, kind, |_, _| ())?;
            run = run.after(done, flash.geometry().page_size);
        }
        Ok(())
    }

    fn discard(&mut self, flash: &mut Flash<S>, logical: Logical) -> Result<(), Error> {
        if flash.unmap(logical).is_some() {
            self.blocks.changed.insert(Region(flash.geometry().divide(logical.0).0));
        }
        Ok(())
    }

    fn boxed_clone(&self) -> Box<dyn Ftl<S>> {
        Box::new(self.clone())
    }

    fn recover(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        self.blocks.make_room(flash)
    }
}

/// The role of every block in use.
#[derive(Clone)]
pub struct BlockMap {
    data: Vec<Option<Block>>,
    pub own_logs: OwnLogs,
    /// Oldest first. Whatever a mount finds that is not a data block starts here too.
    pub shared_logs: VecDeque<Block>,
    /// The regions whose own log, or whose valid pages, have changed. A placement that ranks the
    /// logs takes them from here, so that it need not look at every log.
    pub changed: BTreeSet<Region>,
    /// The region of each block's latest program, by which a failing block's role is found.
    programmed_for: Vec<Region>,
    logs_asked: u32,
    /// Scratch space for the pages of one copy.
    sources: Vec<Page>,
}

impl BlockMap {
    pub fn new<S: Store>(flash: &Flash<S>, survey: &Survey, spec: &Spec) -> BlockMap {
        let mut data = vec![None; flash.geometry().divide(flash.host_pages).0 as usize];
        for used in &survey.used {
            let Some(Region(region)) = used.region else { continue };
            let best: &mut Option<Block> = &mut data[region as usize];
            if best.is_none_or(|best| flash.valid(used.block) > flash.valid(best)) {
                *best = Some(used.block);
            }
        }
        let logs_found = survey.used.iter().filter(|used| {
            used.region.is_none_or(|region| data[region.0 as usize] != Some(used.block))
        });
        BlockMap {
            shared_logs: logs_found.map(|used| used.block).collect(),
            own_logs: OwnLogs::new(data.len()),
            data,
            changed: BTreeSet::new(),
            programmed_for: vec![Region(0); flash.geometry().blocks as usize],
            logs_asked: spec.whole("logs") as u32,
            sources: Vec::new(),
        }
    }

    /// Retires failing blocks, and merges the logs that there is no longer room for.
    fn make_room<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        loop {
            let is_over = self.logs_in_use() > self.logs_allowed(flash)?;
            let shared = self.shared_logs.front().copied().filter(|_| is_over);
            if let Some(block) = flash.failing_block().or(shared) {
                self.reclaim(flash, block)?;
            } else if is_over && let Some((region, _)) = self.own_logs.first() {
                self.merge(flash, region)?;
            } else {
                return Ok(());
            }
        }
    }

    pub fn logs_in_use(&self) -> usize {
        self.own_logs.count() + self.shared_logs.len()
    }

    /// As many as were asked for, if the good blocks leave room.
    pub fn logs_allowed<S: Store>(&self, flash: &Flash<S>) -> Result<usize, Error> {
        flash.blocks_to_spare()?;
        Ok(self.logs_asked.min(flash.sound_blocks() - self.data.len() as u32 - RESERVE) as usize)
    }

    pub fn data_block(&self, region: Region) -> Option<Block> {
        self.data[region.0 as usize]
    }

    /// Gives `region` a log block of its own.
    pub fn open_log<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        region: Region,
    ) -> Result<Block, Error> {
        let (block, now) = (flash.take_free()?, flash.sequence);
        self.own_logs
            .insert(region, OwnLog { block, in_order: true, opened_at: now, written_at: now });
        Ok(block)
    }

    /// Merges every region that has a valid page in `block`, and releases the block.
    pub fn reclaim<S: Store>(&mut self, flash: &mut Flash<S>, block: Block) -> Result<(), Error> {
        if flash.is_failing(block) {
            self.strip_role(block);
        }
        for page in flash.geometry().pages_of(block) {
            if let Some(logical) = flash.owner(page) {
                self.merge(flash, Region(flash.geometry().divide(logical.0).0))?;
            }
        }
        if let Some(position) = self.shared_logs.iter().position(|&shared| shared == block) {
            self.shared_logs.remove(position);
        }
        flash.release(block, Cause::Collection)
    }

    /// Brings a region's pages together in one data block, and then erases the blocks that it had.
    ///
    /// A log that is in order takes the missing pages itself: a *switch* merge if there are none, or
    /// else a *partial* merge. Otherwise all are copied to a free block: a *full* merge.
    pub fn merge<S: Store>(&mut self, flash: &mut Flash<S>, region: Region) -> Result<(), Error> {
        let log = self.own_logs.get_mut(region);
        self.changed.extend(log.is_some().then_some(region));
        // Should the copying fail part of the way, the log is no longer in order.
        let log = log.map(|log| (log.block, std::mem::take(&mut log.in_order)));
        let merged = match log {
            Some((block, true)) if self.gather(flash, region, block)? => Some(block),
            _ => self.gather_in_free_block(flash, region)?,
        };
        self.own_logs.remove(region);
        let old = std::mem::replace(&mut self.data[region.0 as usize], merged);
        let log = log.map(|(block, _)| block).filter(|&block| Some(block) != merged);
        old.into_iter().chain(log).try_for_each(|block| flash.release(block, Cause::Collection))
    }

    /// The region's data block, if the page can go straight to its place there.
    fn place_in_data_block<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        region: Region,
        offset: u32,
    ) -> Result<Option<Block>, Error> {
        if self.own_logs.get(region).is_some() {
            return Ok(None);
        }
        let block = match &mut self.data[region.0 as usize] {
            Some(block) => *block,
            none => *none.insert(flash.take_free()?),
        };
        Ok((offset >= flash.fill(block)).then_some(block))
    }

    /// A full merge's copying. `None` if the region has nothing to keep.
    fn gather_in_free_block<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        region: Region,
    ) -> Result<Option<Block>, Error> {
        let pages = flash.geometry().pages_per_block;
        if (0..pages).all(|offset| !flash.is_mapped(Logical(region.0 * pages + offset))) {
            return Ok(None);
        }
        loop {
            let block = flash.take_free()?;
            let gathered = self.gather(flash, region, block);
            if let Ok(true) = gathered {
                return Ok(Some(block));
            }
            flash.release(block, Cause::Collection)?;
            gathered?;
        }
    }

    /// Copies the region's pages that belong in the rest of `block`. The map follows only once all
    /// are there. False if the block failed.
    fn gather<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        region: Region,
        block: Block,
    ) -> Result<bool, Error> {
        let (start, end) = (flash.fill(block), flash.geometry().pages_per_block);
        let logical = |offset| Logical(region.0 * end + offset);
        self.programmed_for[block.index()] = region;
        let mut offset = start;
        while offset < end {
            self.sources.clear();
            self.sources.extend((offset..end).map_while(|offset| flash.locate(logical(offset))));
            let count = self.sources.len() as u32;
            if count > 0 && flash.copy(&self.sources, (block, offset), Cause::Collection)? < count {
                return Ok(false);
            }
            offset += count + 1;
        }
        for offset in start..end {
            if flash.is_mapped(logical(offset)) {
                flash.remap(logical(offset), flash.geometry().page(block, offset));
            }
        }
        Ok(true)
    }

    /// Stops a failing block from being its region's data block or own log.
    fn strip_role(&mut self, block: Block) {
        let region = self.programmed_for[block.index()];
        if self.own_logs.get(region).is_some_and(|log| log.block == block) {
            self.own_logs.remove(region);
        }
        self.data[region.0 as usize].take_if(|data| *data == block);
        self.changed.insert(region);
    }
}
