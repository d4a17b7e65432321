//! LRU-WSR, LRU with write sequence reordering (Jung et al. 2008), gives a dirty page one more trip
//! through the list.
//!
//! A load or a hit goes to the tail, not cold. At the head, a dirty page that is not cold becomes
//! cold and goes to the tail; any other page is evicted.

use crate::policy::parts::{FULL, List};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry =
    Entry::new("lru-wsr", "LRU that gives a dirty page a second chance.", |_, _| {
        Box::<LruWsr>::default()
    })
    .paper(
        "Jung et al. 2008",
        "LRU-WSR: Integration of LRU and Writes Sequence Reordering for Flash Memory",
    );

#[derive(Default)]
struct Page {
    is_cold: bool,
}

#[derive(Default)]
struct LruWsr {
    pages: List<Frame, Page>,
}

impl Policy for LruWsr {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(frame, Page { is_cold: false });
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages[frame].is_cold = false;
        self.pages.move_to_tail(frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        loop {
            let head = self.pages.pop_candidate(view).expect(FULL);
            if self.pages[head].is_cold || !view.is_dirty(head) {
                return head;
            }
            self.pages.push(head, Page { is_cold: true });
        }
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
