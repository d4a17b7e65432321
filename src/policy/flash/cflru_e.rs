//! CFLRU/E (Yoo et al. 2007) is CFLRU that, when it must evict a dirty page, picks one from a
//! little-worn block, to even out wear.
//!
//! Evict the oldest clean page of the window, or else the window's page with the lowest erase count.

use super::cflru::WINDOW;
use crate::policy::parts::{CleanFirst, FULL, LeastWorn, ListId};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry = Entry::new(
    "cflru-e",
    "CFLRU that falls back on the window's page with the lowest erase count.",
    |setup, spec| {
        let window = setup.share(spec.number("window"));
        Box::new(CflruE::new(window, window))
    },
)
.parameters(&[WINDOW])
.paper("Yoo et al. 2007", "Page Replacement Algorithms for NAND Flash Memory Storages")
.wear_aware();

const LRU: ListId = ListId(0);

#[derive(Default)]
pub struct CflruE {
    pages: CleanFirst<1>,
    least_worn: LeastWorn,
    clean_window: usize,
    dirty_window: usize,
}

impl CflruE {
    /// Seeks a clean page among the oldest `clean_window`, and a little-worn one among the oldest
    /// `dirty_window`, which is no larger.
    pub fn new(clean_window: usize, dirty_window: usize) -> CflruE {
        CflruE { clean_window, dirty_window, ..CflruE::default() }
    }
}

impl Policy for CflruE {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(LRU, frame, ());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.discard(frame, view);
        self.pages.put_back(LRU, frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let clean = self.pages.find(LRU, self.clean_window, |frame, ()| !view.is_dirty(frame));
        let after =
            |frame: Option<_>| frame.map_or(self.pages.head(LRU), |frame| self.pages.next(frame));
        let least_worn = || self.least_worn.find(self.dirty_window, after, view);
        let victim = clean.or_else(least_worn).expect(FULL);
        self.least_worn.forget(victim, view);
        self.pages.evict(victim, view);
        victim
    }

    #[inline]
    fn discard(&mut self, frame: Frame, view: &View) {
        if self.pages.is_passed(frame) {
            self.least_worn.forget(frame, view);
        }
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.pages.cleaned(frame);
    }
}
