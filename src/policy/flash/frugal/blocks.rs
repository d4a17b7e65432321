//! The dirty pages of each erase block, for an FTL that maps whole blocks.
//!
//! Such an FTL pays for a merge whenever the write-backs turn to another block, however few of its
//! pages they bring. So a block's dirty pages share the worth of putting that merge off, and when
//! one of them must go, the others follow it.

use super::history::Tick;
use crate::policy::parts::{Cluster, Clusters, Table};
use crate::{Frame, Setup, View};

/// The dirty pages by block.
pub struct DirtyBlocks {
    clusters: Clusters,
    /// `None` if the page is clean.
    blocks: Table<Frame, Option<Cluster>>,
    last_writes: Table<Cluster, Tick>,
}

impl DirtyBlocks {
    pub fn new(setup: &Setup) -> DirtyBlocks {
        let (blocks, last_writes) = Default::default();
        DirtyBlocks { clusters: Clusters::new(setup.pages_per_block), blocks, last_writes }
    }

    pub fn note_write(&mut self, frame: Frame, now: Tick, view: &View) {
        if view.is_dirty(frame) {
            let join = || self.clusters.join(frame, view.address(frame));
            *self.last_writes.slot(*self.blocks.slot(frame).get_or_insert_with(join)) = now;
        }
    }

    /// Forgets the page in `frame`, which is clean now or is leaving.
    pub fn remove(&mut self, frame: Frame, view: &View) {
        if self.blocks.slot(frame).take().is_some() {
            self.clusters.leave(frame, view.address(frame));
        }
    }

    #[inline]
    fn block(&self, frame: Frame) -> Option<Cluster> {
        *self.blocks.get(frame)?
    }

    /// The share of the page in `frame` in the merges that its block saves per tick. The next write
    /// to the block is taken to be as far ahead as the last is behind.
    #[inline]
    pub fn merges_saved(&self, frame: Frame, now: Tick) -> f32 {
        self.block(frame).map_or(0.0, |block| {
            1.0 / ((now - self.last_writes[block] + 1) as f32 * self.clusters.len(block) as f32)
        })
    }

    /// The other dirty pages in the block of that in `frame`.
    pub fn mates(&self, frame: Frame) -> impl Iterator<Item = Frame> {
        let dirty = self.block(frame).into_iter().flat_map(|block| self.clusters.iter(block));
        dirty.filter(move |&mate| mate != frame)
    }
}
