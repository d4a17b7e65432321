//! AD-LRU, adaptive double LRU (Jin et al. 2012), evicts pages used once before pages used again,
//! but leaves new pages enough room to prove themselves.
//!
//! A load joins the *cold* list and a hit the *hot* list; both set the page's bit. Use the cold list
//! if it is longer than `min-cold` or the hot list is empty, or else the hot one. Evict that list's
//! first clean page, or else give second chances on the bit from its head.

use std::mem::take;

use crate::policy::parts::{CleanFirst, FULL, ListId};
use crate::{Entry, Frame, Parameter, Policy, Range, View};

pub const ENTRY: Entry = Entry::new(
    "ad-lru",
    "A cold list with a minimum size and a hot list, each evicting clean pages first.",
    |setup, spec| {
        let min_cold = setup.share(spec.number("min-cold"));
        Box::new(AdLru { pages: CleanFirst::default(), min_cold })
    },
)
.parameters(&[Parameter::new(
    "min-cold",
    "0.1",
    Range::FRACTION,
    "the share of the buffer that the cold list keeps",
)])
.paper(
    "Jin et al. 2012",
    "AD-LRU: An Efficient Buffer Replacement Algorithm for Flash-Based Databases",
);

const COLD: ListId = ListId(0);
const HOT: ListId = ListId(1);

struct AdLru {
    /// Each page, with its bit.
    pages: CleanFirst<2, bool>,
    min_cold: usize,
}

impl AdLru {
    fn second_chance(&mut self, list: ListId) -> Frame {
        loop {
            let head = self.pages.head(list).expect(FULL);
            if !take(&mut self.pages[head]) {
                return head;
            }
            self.pages.move_to_tail(list, head);
        }
    }
}

impl Policy for AdLru {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(COLD, frame, true);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages[frame] = true;
        self.pages.move_to_tail(HOT, frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let use_cold = self.pages.len(COLD) > self.min_cold || self.pages.len(HOT) == 0;
        let list = if use_cold { COLD } else { HOT };
        let victim = self.pages.first_clean(list, view).unwrap_or_else(|| self.second_chance(list));
        self.pages.evict(victim, view);
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.pages.cleaned(frame);
    }
}
