//! LRU-K (O'Neil et al. 1993) evicts the page whose k-th last reference is earliest, so one
//! reference is not enough to keep a page.
//!
//! Our reading: pages with fewer than k references go first, oldest first. There is no correlated
//! reference period, and a bounded FIFO of ghosts keeps the times of evicted pages.

use crate::policy::parts::{FULL, Ghosts, Heap, Histories};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("lru-k", "Evicts the page whose k-th last reference is earliest.", LruK::build)
        .parameters(&[
            Parameter::new("k", "2", Range::Whole(1, 100), "the references remembered of a page"),
            Parameter::new("history", "1", Range::Number(0.0, 1e6), "ghosts kept, per frame"),
        ])
        .paper(
            "O'Neil et al. 1993",
            "The LRU-K Page Replacement Algorithm for Database Disk Buffering",
        );

struct LruK {
    times: Histories,
    /// By the k-th last reference, and then the last.
    pages: Heap<Frame, (u64, u64)>,
    ghosts: Ghosts,
}

impl LruK {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(LruK {
            times: Histories::new(spec.whole("k") as usize),
            pages: Heap::default(),
            ghosts: Ghosts::new(setup.times(spec.number("history"))),
        })
    }
}

impl Policy for LruK {
    fn miss(&mut self, page: PageId, _: &View) {
        if self.ghosts.take(page).is_none() {
            self.times.clear(page);
        }
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        self.times.push(view.page(frame), view.now());
        self.pages.push(frame, self.times.span(view.page(frame)));
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.times.push(view.page(frame), view.now());
    }

    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.pages.pop_by(|frame| self.times.span(view.page(frame))).expect(FULL);
        self.ghosts.push(view.page(victim), ());
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
