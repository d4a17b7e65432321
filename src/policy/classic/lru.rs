//! LRU evicts the least recently used page. It is the baseline for all the others.

use crate::policy::parts::{FULL, List};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("lru", "Evicts the least recently used page.", |_, _| Box::<Lru>::default());

#[derive(Default)]
struct Lru {
    pages: List<Frame>,
}

impl Policy for Lru {
    #[inline]
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(frame, ());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages.move_to_tail(frame);
    }

    #[inline(always)]
    fn evict(&mut self, view: &View) -> Frame {
        self.pages.pop_candidate(view).expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
