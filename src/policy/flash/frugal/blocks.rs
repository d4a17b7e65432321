//! The dirty pages of each erase block, for an FTL that maps whole blocks.
//!
//! Such an FTL pays for a merge whenever the write-backs turn to another block, however few of its
//! pages they bring. So a block's dirty pages share the worth of putting that merge off, and when
//! one of them must go, the others follow it.

use super::history::Tick;
use crate::policy::parts::{Cluster, Clusters, Table};
use crate::{Frame, Setup, View};

/// A victim is followed by the neighbours whose own worth is at most this many times its worth.
pub const FOLLOWS_UP_TO: f32 = 4.0;

#[derive(Clone, Copy, Default)]
struct Member {
    /// `None` if the page is clean.
    block: Option<Cluster>,
    is_queued: bool,
}

/// The dirty pages by block, and those that are queued to follow the last victim.
pub struct DirtyBlocks {
    clusters: Clusters,
    members: Table<Frame, Member>,
    last_writes: Table<Cluster, Tick>,
    /// Last page first. A page that has been used or cleaned since is no longer `is_queued`.
    queue: Vec<Frame>,
}

impl DirtyBlocks {
    pub fn new(setup: &Setup) -> DirtyBlocks {
        let (members, last_writes, queue) = Default::default();
        DirtyBlocks { clusters: Clusters::new(setup.pages_per_block), members, last_writes, queue }
    }

    pub fn note_reference(&mut self, frame: Frame, now: Tick, view: &View) {
        let member = self.members.slot(frame);
        member.is_queued = false;
        if view.is_write() && view.is_dirty(frame) {
            let join = || self.clusters.join(frame, view.address(frame));
            *self.last_writes.slot(*member.block.get_or_insert_with(join)) = now;
        }
    }

    /// Forgets the page in `frame`, which is clean now or is leaving.
    pub fn remove(&mut self, frame: Frame, view: &View) {
        if std::mem::take(&mut self.members[frame]).block.is_some() {
            self.clusters.leave(frame, view.address(frame));
        }
    }

    /// The share of the page in `frame` in the merges that its block saves per tick. The next write
    /// to the block is taken to be as far ahead as the last is behind.
    #[inline]
    pub fn merges_saved(&self, frame: Frame, now: Tick) -> f32 {
        self.members[frame].block.map_or(0.0, |block| {
            1.0 / ((now - self.last_writes[block] + 1) as f32 * self.clusters.len(block) as f32)
        })
    }

    /// The pages to write back together with `victim`, itself included. None if it is clean.
    pub fn group(&self, victim: Frame, worth: f32, own_worth: impl Fn(Frame) -> f32) -> Vec<Frame> {
        let dirty = self.members[victim].block.into_iter().flat_map(|it| self.clusters.iter(it));
        dirty
            .filter(|&frame| frame == victim || own_worth(frame) <= FOLLOWS_UP_TO * worth)
            .collect()
    }

    /// Queues `group` to be evicted in ascending order, one page at each miss, and gives the first.
    pub fn queue(&mut self, group: Vec<Frame>, view: &View) -> Option<Frame> {
        self.queue = group;
        self.queue.sort_unstable_by_key(|&frame| std::cmp::Reverse(view.address(frame)));
        self.queue.iter().for_each(|&frame| self.members[frame].is_queued = true);
        self.next_queued()
    }

    pub fn next_queued(&mut self) -> Option<Frame> {
        std::iter::from_fn(|| self.queue.pop()).find(|&frame| self.members[frame].is_queued)
    }
}
