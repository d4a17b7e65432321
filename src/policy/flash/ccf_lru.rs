//! CCF-LRU, cold-clean-first LRU (Li et al. 2009), evicts the clean pages that were used only once
//! before any other.
//!
//! A loaded page is cold, and joins the *cold-clean* list if it is clean, or else the *mixed* list.
//! A hit makes it hot, at the mixed tail. Evict the cold-clean head. If there is none, scan the
//! mixed list for a cold page, cooling the hot ones on the way.
//!
//! Our reading: the scan goes on past a clean page that it cools, and a sync moves no page.

use crate::policy::parts::{FULL, ListId, Lists};
use crate::{Entry, Frame, Policy, View};

pub const ENTRY: Entry = Entry::new(
    "ccf-lru",
    "Evicts cold clean pages first, then cold dirty ones, and hot pages last.",
    |_, _| Box::<CcfLru>::default(),
)
.paper("Li et al. 2009", "CCF-LRU: A New Buffer Replacement Algorithm for Flash Memory");

const COLD_CLEAN: ListId = ListId(0);
const MIXED: ListId = ListId(1);

#[derive(Default)]
struct Page {
    is_hot: bool,
}

#[derive(Default)]
struct CcfLru {
    pages: Lists<Frame, 2, Page>,
}

impl CcfLru {
    #[inline]
    fn push_cold(&mut self, frame: Frame, view: &View) {
        let list = if view.is_dirty(frame) { MIXED } else { COLD_CLEAN };
        self.pages.push(list, frame, Page { is_hot: false });
    }
}

impl Policy for CcfLru {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.push_cold(frame, view);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages[frame].is_hot = true;
        self.pages.move_to_tail(MIXED, frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        if self.pages.len(COLD_CLEAN) == 0 {
            while let Some(head) = self.pages.pop_candidate(MIXED, view) {
                if !self.pages[head].is_hot {
                    return head;
                }
                self.push_cold(head, view);
            }
        }
        self.pages.pop(COLD_CLEAN).expect(FULL)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
