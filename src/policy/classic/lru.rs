//! LRU evicts the least recently used page. It is the baseline for all the others.

use crate::policy::Coming;
use crate::policy::parts::{FULL, List, record};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("lru", "Evicts the least recently used page.", |_, _| Box::<Lru>::default());

#[derive(Default)]
struct Lru {
    pages: List<Frame>,
}

impl Policy for Lru {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(frame, ());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages.move_to_tail(frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.pages.pop().expect(FULL);
        self.pages.prefetch_after(victim, record(view));
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }

    fn prefetch(&self, coming: &Coming) {
        self.pages.prefetch(coming);
    }
}
