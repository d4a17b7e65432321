//! LRU-K (O'Neil et al. 1993) evicts the page whose k-th last reference is earliest, so one
//! reference is not enough to keep a page.
//!
//! Our reading: pages with fewer than k references go first, oldest first. There is no correlated
//! reference period, and a bounded FIFO of ghosts keeps the times of evicted pages.

use prefetch_index::prefetch_index;

use crate::policy::Coming;
use crate::policy::parts::{FULL, Ghosts, Heap};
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

/// The last k reference times of every page, newest first. 0 stands for none.
struct Times {
    k: usize,
    times: Vec<u64>,
}

impl Times {
    fn of(&mut self, page: PageId) -> &mut [u64] {
        let end = (page.index() + 1) * self.k;
        if self.times.len() < end {
            self.times.resize(end, 0);
        }
        &mut self.times[end - self.k..end]
    }

    fn note(&mut self, page: PageId, now: u64) {
        self.of(page).iter_mut().fold(now, |newer, time| std::mem::replace(time, newer));
    }

    /// The k-th last reference, then the last.
    fn turn(&self, page: PageId) -> (u64, u64) {
        let first = page.index() * self.k;
        (self.times[first + self.k - 1], self.times[first])
    }
}

struct LruK {
    times: Times,
    pages: Heap<Frame, (u64, u64)>,
    ghosts: Ghosts,
}

impl LruK {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(LruK {
            times: Times { k: spec.whole("k") as usize, times: Vec::new() },
            pages: Heap::default(),
            ghosts: Ghosts::new(setup.times(spec.number("history"))),
        })
    }
}

impl Policy for LruK {
    fn miss(&mut self, page: PageId, _: &View) {
        if self.ghosts.take(page).is_none() {
            self.times.of(page).fill(0);
        }
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        self.times.note(view.page(frame), view.now());
        self.pages.push(frame, self.times.turn(view.page(frame)));
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.times.note(view.page(frame), view.now());
    }

    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.pages.pop_by(|frame| self.times.turn(view.page(frame))).expect(FULL);
        self.ghosts.push(view.page(victim), ());
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }

    fn prefetch(&self, coming: &Coming) {
        prefetch_index(&self.times.times, coming.page.index() * self.times.k);
        self.ghosts.prefetch(coming);
    }
}
