//! SIEVE (Zhang et al. 2024) is CLOCK in which survivors stay where they are, so new pages soon
//! meet the hand and old favourites seldom do.
//!
//! Pages lie in load order, and a hit sets a bit. The hand moves from old to new, wrapping and
//! clearing bits, and evicts the first page whose bit is clear.

use std::mem::take;

use crate::policy::parts::{FULL, List};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry = Entry::new(
    "sieve",
    "A hand sweeps the pages in load order, and spares referenced ones in place.",
    |_, _| Box::<Sieve>::default(),
)
.paper("Zhang et al. 2024", "SIEVE is Simpler than LRU");

#[derive(Default)]
struct Sieve {
    /// Each page, with its bit.
    pages: List<Frame, bool>,
    /// `None` stands for the oldest page.
    hand: Option<Frame>,
}

impl Policy for Sieve {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(frame, false);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages[frame] = true;
    }

    #[inline(always)]
    fn evict(&mut self, view: &View) -> Frame {
        loop {
            let frame = self.hand.or(self.pages.head()).expect(FULL);
            self.hand = self.pages.next(frame);
            if !take(&mut self.pages[frame]) {
                self.pages.evict(frame, view);
                return frame;
            }
        }
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        if self.hand == Some(frame) {
            self.hand = self.pages.next(frame);
        }
        self.pages.remove(frame);
    }
}
