//! CFLRU/C (Yoo et al. 2007) is CFLRU that, when it must evict a dirty page, picks a seldom used one.
//!
//! Evict the oldest clean page of the window, or else the window's page with the fewest references
//! since its load.

use super::cflru::WINDOW;
use crate::policy::parts::{CleanFirst, FULL, ListId, Ranking};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry = Entry::new(
    "cflru-c",
    "CFLRU that falls back on the window's least often used page.",
    |setup, spec| {
        Box::new(CflruC { window: setup.share(spec.number("window")), ..CflruC::default() })
    },
)
.parameters(&[WINDOW])
.paper("Yoo et al. 2007", "Page Replacement Algorithms for NAND Flash Memory Storages");

const LRU: ListId = ListId(0);

#[derive(Default)]
struct CflruC {
    /// Each page, with its references.
    pages: CleanFirst<1, u64>,
    /// The pages that the search for a clean one has passed, by references.
    passed: Ranking<Frame, 1>,
    passes: u64,
    window: usize,
}

impl CflruC {
    #[inline]
    fn forget_if_passed(&mut self, frame: Frame) {
        if self.pages.is_passed(frame) {
            self.passed.remove(frame);
        }
    }
}

impl Policy for CflruC {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(LRU, frame, 1);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.discard(frame, view);
        self.pages.push(LRU, frame, self.pages[frame] + 1);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let clean = self.pages.find(LRU, self.window, |frame, &references| {
            if view.is_dirty(frame) {
                self.passes += 1;
                self.passed.push(LRU, frame, references, self.passes);
            }
            !view.is_dirty(frame)
        });
        let victim = clean.or_else(|| self.passed.first(LRU)).expect(FULL);
        self.forget_if_passed(victim);
        self.pages.evict(victim, view);
        victim
    }

    #[inline]
    fn discard(&mut self, frame: Frame, _: &View) {
        self.forget_if_passed(frame);
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.pages.cleaned(frame);
    }
}
