//! FIFO evicts the page that was loaded first. A hit changes nothing.

use crate::policy::parts::{FULL, List};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("fifo", "Evicts the page that was loaded first.", |_, _| Box::<Fifo>::default());

#[derive(Default)]
struct Fifo {
    pages: List<Frame>,
}

impl Policy for Fifo {
    #[inline]
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(frame, ());
    }

    #[inline]
    fn hit(&mut self, _: Frame, _: &View) {}

    #[inline]
    fn evict(&mut self, _: &View) -> Frame {
        self.pages.pop().expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
