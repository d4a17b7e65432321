//! GDLRU, greedy dirty LRU (Lin et al. 2012), evicts the page that is cheapest to write back: the
//! one with the fewest dirty subpages, and of those the oldest.

use crate::policy::parts::{FULL, ListId, Ranking};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("gdlru", "Evicts the page with the fewest dirty subpages.", |_, _| {
        Box::<Gdlru>::default()
    })
    .paper("Lin et al. 2012", "Greedy Page Replacement Algorithm for Flash-Aware Swap System");

const ALL: ListId = ListId(0);

#[derive(Default)]
struct Gdlru {
    pages: Ranking<Frame, 1>,
}

impl Policy for Gdlru {
    #[inline]
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(ALL, frame, view.dirty_mask(frame).count_ones().into(), view.now());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.pages.remove(frame);
        self.insert(frame, view);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.pages.first(ALL).expect(FULL);
        self.pages.evict(victim, view);
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.pages.rerank(ALL, frame, 0);
    }
}
