//! CFLRU, clean-first LRU (Park et al. 2006), keeps dirty pages a little longer than LRU would.
//!
//! The *window* is the oldest pages. Evict its oldest clean page, or else the oldest page.

use crate::policy::parts::{CleanFirst, FULL, ListId};
use crate::{Entry, Frame, Parameter, Policy, Range, View};

pub const ENTRY: Entry = Entry::new(
    "cflru",
    "LRU that evicts clean pages first, within a window of the oldest.",
    |setup, spec| {
        Box::new(Cflru { pages: CleanFirst::default(), window: setup.share(spec.number("window")) })
    },
)
.parameters(&[WINDOW])
.paper("Park et al. 2006", "CFLRU: A Replacement Algorithm for Flash Memory");

pub const WINDOW: Parameter =
    Parameter::new("window", "0.2", Range::FRACTION, "the window's share of the buffer");

const LRU: ListId = ListId(0);

struct Cflru {
    pages: CleanFirst<1>,
    window: usize,
}

impl Policy for Cflru {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(LRU, frame, ());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages.move_to_tail(LRU, frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let clean = self.pages.find(LRU, self.window, |frame, ()| !view.is_dirty(frame));
        let victim = clean.or(self.pages.head(LRU)).expect(FULL);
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
