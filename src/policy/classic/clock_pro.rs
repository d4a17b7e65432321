//! CLOCK-Pro (Jiang, Chen and Zhang 2005) brings the idea of LIRS to CLOCK. A new page is *cold*
//! and *on test*; if it is referenced before its test ends, even as a ghost, it turns *hot*. Each
//! passed test raises the target for cold pages, and each failed one lowers it.
//!
//! Our reading folds the paper's three hands into one list. Its head is the hand for hot pages, its
//! first cold page the hand for evictions, and its first test the hand that limits the ghosts.

use std::mem::take;

use crate::policy::parts::{FULL, List, Table};
use crate::{Entry, Frame, PageId, Policy, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "clock-pro",
    "CLOCK in which a page must pass a test of reuse to become hot.",
    ClockPro::build,
)
.paper(
    "Jiang, Chen and Zhang 2005",
    "CLOCK-Pro: An Effective Improvement of the CLOCK Replacement",
);

#[derive(Clone, Copy, Default)]
enum Kind {
    Hot(Frame),
    Cold(Frame),
    #[default]
    Ghost,
}

#[derive(Default)]
struct ClockPro {
    list: List<PageId, Kind>,
    /// The cold pages, in the list's order.
    cold: List<Frame>,
    /// The ghosts and the cold pages on test, in the list's order.
    tests: List<PageId>,
    referenced: Table<Frame, bool>,
    hot_pages: usize,
    cold_target: usize,
    frames: usize,
    has_evicted: bool,
    was_ghost: bool,
}

impl ClockPro {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        let cold_target = setup.share(0.01);
        Box::new(ClockPro { frames: setup.frames, cold_target, ..ClockPro::default() })
    }

    fn hot_share(&self) -> usize {
        self.frames - self.cold_target
    }

    fn ghosts(&self) -> usize {
        self.list.len() - self.hot_pages - self.cold.len()
    }

    fn push_cold(&mut self, frame: Frame, page: PageId) {
        self.list.push(page, Kind::Cold(frame));
        self.cold.push(frame, ());
    }

    fn start_test(&mut self, frame: Frame, page: PageId) {
        self.push_cold(frame, page);
        self.tests.push(page, ());
    }

    fn push_hot(&mut self, frame: Frame, page: PageId) {
        self.list.push(page, Kind::Hot(frame));
        self.hot_pages += 1;
    }

    fn pass_test(&mut self, page: PageId) {
        self.tests.remove(page);
        self.cold_target = (self.cold_target + 1).min(self.frames - 1).max(1);
    }

    fn end_test(&mut self, page: PageId) {
        self.tests.remove(page);
        self.cold_target = (self.cold_target - 1).max(1);
        if matches!(self.list[page], Kind::Ghost) {
            self.list.remove(page);
        }
    }

    /// Rotates the list until the hot pages are within their share.
    fn cool(&mut self) {
        while self.hot_pages > self.hot_share()
            && let Some(head) = self.list.head()
        {
            self.list.move_to_tail(head);
            match self.list[head] {
                Kind::Hot(frame) if take(&mut self.referenced[frame]) => {}
                Kind::Hot(frame) => {
                    self.list[head] = Kind::Cold(frame);
                    self.cold.push(frame, ());
                    self.hot_pages -= 1;
                }
                Kind::Cold(frame) => self.cold.move_to_tail(frame),
                Kind::Ghost => {}
            }
            if self.tests.head() == Some(head) {
                self.end_test(head);
            }
        }
    }
}

impl Policy for ClockPro {
    fn miss(&mut self, page: PageId, _: &View) {
        self.was_ghost = self.list.contains(page);
        if self.was_ghost {
            self.list.remove(page);
            self.pass_test(page);
        }
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        *self.referenced.slot(frame) = false;
        if self.was_ghost || (!self.has_evicted && self.hot_pages < self.hot_share()) {
            self.push_hot(frame, view.page(frame));
        } else {
            self.start_test(frame, view.page(frame));
        }
        self.cool();
        while self.ghosts() > self.frames
            && let Some(first) = self.tests.head()
        {
            self.end_test(first);
        }
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.referenced[frame] = true;
    }

    fn evict(&mut self, view: &View) -> Frame {
        self.has_evicted = true;
        loop {
            let frame = self.cold.pop_candidate(view).expect(FULL);
            let page = view.page(frame);
            let (is_referenced, is_on_test) =
                (take(&mut self.referenced[frame]), self.tests.contains(page));
            if !is_referenced && is_on_test {
                self.list[page] = Kind::Ghost;
                return frame;
            }
            self.list.remove(page);
            if !is_referenced {
                return frame;
            } else if is_on_test {
                self.pass_test(page);
                self.push_hot(frame, page);
                self.cool();
            } else {
                self.start_test(frame, page);
            }
        }
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        let page = view.page(frame);
        self.list.remove(page);
        match self.list[page] {
            Kind::Hot(_) => self.hot_pages -= 1,
            _ => self.cold.remove(frame),
        }
        if self.tests.contains(page) {
            self.tests.remove(page);
        }
    }
}
