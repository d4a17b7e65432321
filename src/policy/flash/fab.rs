//! FAB, flash-aware buffering (Jo et al. 2006), evicts all the pages of one erase block at once, so
//! that a block-mapped FTL merges less.
//!
//! Pages are grouped by logical erase block. Evict the largest group; ties go to the group whose
//! newest reference is oldest.
//!
//! Our reading: the group's pages leave in ascending order of address.

use std::cmp::Reverse;

use crate::policy::Coming;
use crate::policy::parts::{Cluster, ClusterNames, FULL, ListId, Ranking, Table};
use crate::{Entry, Frame, Policy, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("fab", "Evicts every page of the erase block that has the most.", Fab::build).paper(
        "Jo et al. 2006",
        "FAB: Flash-Aware Buffer Management Policy for Portable Media Players",
    );

const ALL: ListId = ListId(0);

/// The pages that an emptied group keeps room for, to spare the allocator.
const KEPT_ROOM: usize = 8;

#[derive(Default)]
struct Group {
    /// Each page's place in the block, and its frame.
    pages: Vec<(u32, Frame)>,
    newest: u64,
}

#[derive(Default)]
struct Page {
    group: Cluster,
    last: u64,
}

struct Fab {
    names: ClusterNames,
    /// By how many of their block's pages they lack, and by their newest reference. Hits are left
    /// out of that until a group comes first.
    groups: Ranking<Cluster, 1, Group>,
    pages: Table<Frame, Page>,
    /// The rest of the group that is being evicted, last page first.
    leaving: Vec<(u32, Frame)>,
    pages_per_block: u64,
}

impl Fab {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        Box::new(Fab {
            names: ClusterNames::new(setup.pages_per_block),
            groups: Ranking::default(),
            pages: Table::default(),
            leaving: Vec::new(),
            pages_per_block: setup.pages_per_block,
        })
    }

    #[inline]
    fn rank(&mut self, group: Cluster) {
        let Group { pages, newest } = &self.groups[group];
        self.groups.push(ALL, group, self.pages_per_block - pages.len() as u64, *newest);
    }
}

impl Policy for Fab {
    fn insert(&mut self, frame: Frame, view: &View) {
        let group = self.names.name(view.address(frame));
        *self.pages.slot(frame) = Page { group, last: view.now() };
        if !self.groups.slot(group).pages.is_empty() {
            self.groups.remove(group);
        }
        let place = (view.address(frame).number % self.pages_per_block) as u32;
        self.groups[group].pages.push((place, frame));
        self.groups[group].newest = view.now();
        self.rank(group);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.pages[frame].last = view.now();
        self.groups[self.pages[frame].group].newest = view.now();
    }

    fn evict(&mut self, view: &View) -> Frame {
        let mut group = self.groups.pop(ALL).expect(FULL);
        while self.groups[group].newest != self.groups.time(group) {
            self.rank(group);
            group = self.groups.pop(ALL).expect(FULL);
        }
        self.leaving.append(&mut self.groups[group].pages);
        self.groups[group].pages.shrink_to(KEPT_ROOM);
        self.leaving.iter().for_each(|&(_, frame)| view.expect_victim(frame));
        self.leaving.sort_unstable_by_key(|&(place, _)| Reverse(place));
        let victim = self.evict_more(view).expect("a group is never empty");
        self.names.release(group, view.address(victim));
        victim
    }

    fn evict_more(&mut self, _: &View) -> Option<Frame> {
        self.leaving.pop().map(|(_, frame)| frame)
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        let group = self.pages[frame].group;
        self.groups.remove(group);
        let Group { pages, newest } = &mut self.groups[group];
        pages.retain(|&(_, member)| member != frame);
        match pages.iter().map(|&(_, member)| self.pages[member].last).max() {
            Some(last) => {
                *newest = last;
                self.rank(group);
            }
            None => {
                pages.shrink_to(KEPT_ROOM);
                self.names.release(group, view.address(frame));
            }
        }
    }

    fn prefetch(&self, coming: &Coming) {
        self.pages.prefetch(coming);
        self.groups.prefetch_one(self.names.guess(coming.number.into()));
    }
}
