//! CLRU (Xu et al. 2014) calls a page *cold* if its last reference is no later than the mean of all
//! last references. It evicts the cold clean page with the fewest references, or else the cold
//! dirty page with the fewest.
//!
//! The paper does not say what the mean is taken over. Our reading is the whole buffer.
//! `scope=list` takes it over clean and dirty pages apart, which amounts to clean-first.

use crate::policy::parts::{FULL, ListId, Ranking};
use crate::{Entry, Frame, Parameter, Policy, Range, View};

pub const ENTRY: Entry = Entry::new(
    "clru",
    "Of the pages older than the mean, evicts the least often used, clean ones first.",
    |_, spec| Box::new(Clru { means_apart: spec.word("scope") == "list", ..Clru::default() }),
)
.parameters(&[Parameter::new(
    "scope",
    "buffer",
    Range::Choice(&["buffer", "list"]),
    "take the mean over all pages, or over clean and dirty ones apart",
)])
.paper(
    "Xu et al. 2014",
    "CLRU: A New Page Replacement Algorithm for NAND Flash-Based Consumer Electronics",
);

/// The clean or the dirty pages not yet found to be cold, by recency.
fn warm(is_dirty: bool) -> ListId {
    ListId(is_dirty.into())
}

/// Those that were cold when last looked at, by references.
fn cold(is_dirty: bool) -> ListId {
    ListId(2 + u8::from(is_dirty))
}

/// The mean of some times, kept exactly.
#[derive(Clone, Copy, Default)]
struct Mean {
    sum: u128,
    count: u64,
}

impl Mean {
    fn is_at_least(self, time: u64) -> bool {
        u128::from(time) * u128::from(self.count) <= self.sum
    }
}

#[derive(Default)]
struct Clru {
    /// Each page, with its last reference and its number of references.
    pages: Ranking<Frame, 4, u64>,
    /// The mean of all pages, or with `means_apart` those of the clean and of the dirty ones.
    means: [Mean; 2],
    means_apart: bool,
}

impl Clru {
    fn mean(&mut self, is_dirty: bool) -> &mut Mean {
        &mut self.means[usize::from(is_dirty & self.means_apart)]
    }

    #[inline]
    fn add(&mut self, frame: Frame, last: u64, is_dirty: bool) {
        self.pages.push(warm(is_dirty), frame, 0, last);
        let mean = self.mean(is_dirty);
        *mean = Mean { sum: mean.sum + u128::from(last), count: mean.count + 1 };
    }

    #[inline]
    fn remove(&mut self, frame: Frame, was_dirty: bool) {
        self.pages.remove(frame);
        self.leave_mean(frame, was_dirty);
    }

    #[inline]
    fn leave_mean(&mut self, frame: Frame, was_dirty: bool) {
        let last = self.pages.time(frame);
        let mean = self.mean(was_dirty);
        *mean = Mean { sum: mean.sum - u128::from(last), count: mean.count - 1 };
    }

    #[inline]
    fn rarest_cold(&mut self, is_dirty: bool) -> Option<Frame> {
        let mean = *self.mean(is_dirty);
        while let Some(frame) = self.pages.first(warm(is_dirty))
            && mean.is_at_least(self.pages.time(frame))
        {
            self.pages.rerank(cold(is_dirty), frame, self.pages[frame]);
        }
        // The mean of a full buffer never falls, but that of its clean or dirty pages alone can.
        loop {
            let frame = self.pages.first(cold(is_dirty))?;
            if mean.is_at_least(self.pages.time(frame)) {
                return Some(frame);
            }
            self.pages.rerank(warm(is_dirty), frame, 0);
        }
    }
}

impl Policy for Clru {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.add(frame, view.now(), view.is_dirty(frame));
        self.pages[frame] = 1;
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        self.remove(frame, view.dirty_mask_before(frame) != 0);
        self.add(frame, view.now(), view.is_dirty(frame));
        self.pages[frame] += 1;
    }

    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.rarest_cold(false).or_else(|| self.rarest_cold(true)).expect(FULL);
        self.leave_mean(victim, view.is_dirty(victim));
        self.pages.evict(victim, view);
        victim
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.remove(frame, view.is_dirty(frame));
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.remove(frame, true);
        self.add(frame, self.pages.time(frame), false);
    }
}
