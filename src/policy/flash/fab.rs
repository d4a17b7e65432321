//! FAB, flash-aware buffering (Jo et al. 2006), evicts all the pages of one erase block at once, so
//! that a block-mapped FTL merges less.
//!
//! Pages are grouped by logical erase block. Evict the largest group; ties go to the group whose
//! newest reference is oldest.
//!
//! Our reading: the group's pages leave in ascending order of address.

use std::cmp::Reverse;

use crate::policy::Coming;
use crate::policy::parts::{Cluster, Clusters, FULL, ListId, Ranking, Table};
use crate::{Entry, Frame, Policy, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("fab", "Evicts every page of the erase block that has the most.", Fab::build).paper(
        "Jo et al. 2006",
        "FAB: Flash-Aware Buffer Management Policy for Portable Media Players",
    );

const ALL: ListId = ListId(0);

struct Fab {
    groups: Clusters,
    /// Each group by how many of its block's pages it lacks, with its newest reference.
    ranking: Ranking<Cluster, 1>,
    last: Table<Frame, u64>,
    /// The rest of the group that is being evicted, last page first.
    leaving: Vec<Frame>,
    pages_per_block: u64,
}

impl Fab {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        Box::new(Fab {
            groups: Clusters::new(setup.pages_per_block),
            ranking: Ranking::default(),
            last: Table::default(),
            leaving: Vec::new(),
            pages_per_block: setup.pages_per_block,
        })
    }

    #[inline]
    fn rank(&mut self, group: Cluster, newest: u64) {
        let lacking = self.pages_per_block - self.groups.len(group) as u64;
        self.ranking.push(ALL, group, lacking, newest);
    }
}

impl Policy for Fab {
    fn insert(&mut self, frame: Frame, view: &View) {
        *self.last.slot(frame) = view.now();
        let group = self.groups.join(frame, view.address(frame));
        if self.groups.len(group) > 1 {
            self.ranking.remove(group);
        }
        self.rank(group, view.now());
    }

    fn hit(&mut self, frame: Frame, view: &View) {
        self.last[frame] = view.now();
        let group = self.groups.of(frame).expect("every page is in a group");
        self.ranking.remove(group);
        self.rank(group, view.now());
    }

    fn evict(&mut self, view: &View) -> Frame {
        let group = self.ranking.pop(ALL).expect(FULL);
        self.leaving.extend(self.groups.iter(group).inspect(|&frame| view.expect_victim(frame)));
        self.leaving.sort_unstable_by_key(|&frame| Reverse(view.address(frame).number));
        self.evict_more(view).expect("a group is never empty")
    }

    fn evict_more(&mut self, _: &View) -> Option<Frame> {
        self.leaving.pop().inspect(|&frame| _ = self.groups.leave(frame))
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        let group = self.groups.leave(frame);
        self.ranking.remove(group);
        if let Some(newest) = self.groups.iter(group).map(|frame| self.last[frame]).max() {
            self.rank(group, newest);
        }
    }

    fn prefetch(&self, coming: &Coming) {
        self.groups.prefetch(coming);
        self.last.prefetch(coming);
    }
}
