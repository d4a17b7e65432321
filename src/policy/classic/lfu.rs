//! LFU evicts the page with the fewest references since it was loaded, and of those the oldest.

use crate::policy::parts::{FULL, Heap, Table};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("lfu", "Evicts the page with the fewest references since its load.", |_, _| {
        Box::<Lfu>::default()
    });

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Usage {
    references: u64,
    last: u64,
}

#[derive(Default)]
struct Lfu {
    usage: Table<Frame, Usage>,
    pages: Heap<Frame, Usage>,
}

impl Policy for Lfu {
    fn insert(&mut self, frame: Frame, view: &View) {
        *self.usage.slot(frame) = Usage { references: 1, last: view.now() };
        self.pages.push(frame, self.usage[frame]);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let usage = &mut self.usage[frame];
        *usage = Usage { references: usage.references + 1, last: view.now() };
    }

    fn evict(&mut self, _: &View) -> Frame {
        self.pages.pop_by(|frame| self.usage[frame]).expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
