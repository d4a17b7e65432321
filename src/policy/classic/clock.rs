//! CLOCK (Corbató 1968) is FIFO with a second chance. A hit sets a page's bit; a page that reaches
//! the head with its bit set loses it and goes round again.
//!
//! Our reading: a page is loaded with its bit clear.

use std::mem::take;

use crate::policy::parts::{FULL, List};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("clock", "FIFO that gives a referenced page a second chance.", |_, _| {
        Box::<Clock>::default()
    })
    .paper("Corbató 1968", "A Paging Experiment with the Multics System");

#[derive(Default)]
struct Clock {
    /// Each page, with its bit.
    pages: List<Frame, bool>,
}

impl Policy for Clock {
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
        while let Some(head) = self.pages.head()
            && take(&mut self.pages[head])
        {
            self.pages.move_to_tail(head);
        }
        self.pages.pop_candidate(view).expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
