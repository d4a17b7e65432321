//! Belady's optimum (Belady 1966) evicts the page whose next reference is furthest ahead. No policy
//! misses less often, but it needs the future, so it works in a replay only.
//!
//! Our reading: of the pages that are never referenced again, or are discarded first, the oldest
//! goes first.

use crate::policy::parts::{FULL, Heap};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry = Entry::new(
    "belady",
    "Evicts the page that is needed furthest ahead: the fewest misses possible.",
    |_, _| Box::<Belady>::default(),
)
.paper("Belady 1966", "A Study of Replacement Algorithms for a Virtual-Storage Computer")
.offline();

#[derive(Default)]
struct Belady {
    pages: Heap<Frame, u64>,
}

/// The current page's place in the order of eviction. Times are far below 2^63, so the pages
/// that are never referenced again all come before the others.
fn eviction_order(view: &View) -> u64 {
    match view.next_use() {
        u64::MAX => view.now(),
        next_use => u64::MAX - next_use,
    }
}

impl Policy for Belady {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(frame, eviction_order(view));
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.pages.update(frame, eviction_order(view));
    }

    fn evict(&mut self, _: &View) -> Frame {
        self.pages.pop().expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
