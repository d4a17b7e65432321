//! LRFU (Lee et al. 2001) weighs every past reference by its age, and so spans LFU (λ = 0) to
//! LRU (λ = 1).
//!
//! A page's value is 1 at its load, and 1 + value × 2^(−λ·gap) at a hit. Evict the lowest
//! value × 2^(−λ(now − last)). All pages decay alike, so log2(value) + λ·last gives the same order
//! at every time, and never underflows.

use crate::policy::parts::{FULL, Heap, Table};
use crate::{Entry, Frame, Parameter, Policy, Range, View};

pub const ENTRY: Entry = Entry::new(
    "lrfu",
    "Counts references, each fading with age: a blend of LRU and LFU.",
    |_, spec| Box::new(Lrfu { lambda: spec.number("lambda"), ..Lrfu::default() }),
)
.parameters(&[Parameter::new(
    "lambda",
    "0.001",
    Range::FRACTION,
    "how fast references fade; 0 is LFU and 1 is LRU",
)])
.paper(
    "Lee et al. 2001",
    "LRFU: A Spectrum of Policies that Subsumes the Least Recently Used and Least Frequently \
     Used Policies",
);

#[derive(Default)]
struct Page {
    value: f64,
    last: u64,
}

impl Page {
    fn worth(&self, lambda: f64) -> (f64, u64) {
        (self.value.log2() + lambda * self.last as f64, self.last)
    }
}

#[derive(Default)]
struct Lrfu {
    pages: Table<Frame, Page>,
    by_worth: Heap<Frame, (f64, u64)>,
    lambda: f64,
}

impl Policy for Lrfu {
    fn insert(&mut self, frame: Frame, view: &View) {
        *self.pages.slot(frame) = Page { value: 1.0, last: view.now() };
        self.by_worth.push(frame, self.pages[frame].worth(self.lambda));
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let page = &mut self.pages[frame];
        let halvings = self.lambda * (view.now() - page.last) as f64;
        // A value is below 2^64, so after this many halvings, adding it to 1 changes nothing.
        let remains = if halvings < 128.0 { page.value * (-halvings).exp2() } else { 0.0 };
        *page = Page { value: 1.0 + remains, last: view.now() };
    }

    fn evict(&mut self, _: &View) -> Frame {
        self.by_worth.pop_by(|frame| self.pages[frame].worth(self.lambda)).expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.by_worth.remove(frame);
    }
}
