//! FAB, flash-aware buffering (Jo et al. 2006), evicts all the pages of one erase block at once, so
//! that a block-mapped FTL merges less.
//!
//! Pages are grouped by logical erase block. Evict the largest group; ties go to the group whose
//! newest reference is oldest.
//!
//! Our reading: the group's pages leave in ascending order of address.

use std::cmp::Reverse;

use crate::policy::parts::{Cluster, ClusterNames, FULL, ListId, Ranking, Table};
use crate::{Entry, Frame, PageAddress, Policy, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("fab", "Evicts every page of the erase block that has the most.", Fab::build).paper(
        "Jo et al. 2006",
        "FAB: Flash-Aware Buffer Management Policy for Portable Media Players",
    );

const ALL: ListId = ListId(0);

/// The pages that an emptied group keeps room for, to spare the allocator.
const KEPT_ROOM: usize = 8;

struct Fab {
    names: ClusterNames,
    /// The groups, ranked by how many of their block's pages they lack, then by their newest
    /// reference. A hit does not move a group: its time is corrected when it comes first. A group
    /// lists its pages, each as its place in the block and its frame.
    groups: Ranking<Cluster, 1, Vec<(u32, Frame)>>,
    last: Table<Frame, u64>,
    /// The rest of the group that is being evicted, last page first.
    leaving: Vec<(u32, Frame)>,
    pages_per_block: u64,
}

impl Fab {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        Box::new(Fab {
            names: ClusterNames::new(setup.pages_per_block),
            groups: Ranking::default(),
            last: Table::default(),
            leaving: Vec::new(),
            pages_per_block: setup.pages_per_block,
        })
    }

    #[inline]
    fn rank(&mut self, group: Cluster, newest: u64) {
        let lacking = self.pages_per_block - self.groups[group].len() as u64;
        self.groups.push(ALL, group, lacking, newest);
    }

    fn newest(&self, group: Cluster) -> Option<u64> {
        self.groups[group].iter().map(|&(_, frame)| self.last[frame]).max()
    }

    fn dissolve(&mut self, group: Cluster, address: PageAddress) {
        self.groups[group].shrink_to(KEPT_ROOM);
        self.names.release(group, address);
    }
}

impl Policy for Fab {
    fn insert(&mut self, frame: Frame, view: &View) {
        *self.last.slot(frame) = view.now();
        let address = view.address(frame);
        let group = self.names.name(address);
        if !self.groups.slot(group).is_empty() {
            self.groups.remove(group);
        }
        self.groups[group].push(((address.number % self.pages_per_block) as u32, frame));
        self.rank(group, view.now());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.last[frame] = view.now();
    }

    fn evict(&mut self, view: &View) -> Frame {
        let group = loop {
            let group = self.groups.pop(ALL).expect(FULL);
            match self.newest(group) {
                Some(newest) if newest > self.groups.time(group) => self.rank(group, newest),
                _ => break group,
            }
        };
        self.leaving.append(&mut self.groups[group]);
        self.leaving.sort_unstable_by_key(|&(place, _)| Reverse(place));
        let victim = self.evict_more(view).expect("a group is never empty");
        self.dissolve(group, view.address(victim));
        victim
    }

    fn evict_more(&mut self, _: &View) -> Option<Frame> {
        self.leaving.pop().map(|(_, frame)| frame)
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        let group = self.names.name(view.address(frame));
        self.groups.remove(group);
        self.groups[group].retain(|&(_, member)| member != frame);
        match self.newest(group) {
            Some(newest) => self.rank(group, newest),
            None => self.dissolve(group, view.address(frame)),
        }
    }
}
