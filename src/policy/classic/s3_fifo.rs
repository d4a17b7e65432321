//! S3-FIFO (Yang et al. 2023) lets a small FIFO drop the many pages that are used only once, and
//! keeps the rest in a main FIFO that gives them further rounds.
//!
//! Our reading is libCacheSim's: a page needs two hits in *small* to move to *main*, and until the
//! first eviction, loads that *small* has no room for go straight to *main*.

use crate::policy::parts::{FULL, Ghosts, ListId, Lists};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "s3-fifo",
    "A small FIFO drops pages used once; a main FIFO recycles the rest.",
    S3Fifo::build,
)
.parameters(&[
    Parameter::new("small", "0.1", Range::FRACTION, "the small FIFO's share of the buffer"),
    Parameter::new("ghosts", "0.9", Range::Number(0.0, 1e6), "ghosts kept, per frame"),
])
.paper("Yang et al. 2023", "FIFO Queues are All You Need for Cache Eviction");

const SMALL: ListId = ListId(0);
const MAIN: ListId = ListId(1);
const MAX_COUNT: u8 = 3;
const COUNT_TO_MOVE: u8 = 2;

struct S3Fifo {
    /// Each page, with its count of hits.
    pages: Lists<Frame, 2, u8>,
    ghosts: Ghosts,
    small_share: usize,
    main_share: usize,
    has_evicted: bool,
    was_ghost: bool,
}

impl S3Fifo {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        let small_share = setup.share(spec.number("small"));
        Box::new(S3Fifo {
            pages: Lists::default(),
            ghosts: Ghosts::new(setup.share(spec.number("ghosts"))),
            small_share,
            main_share: setup.frames - small_share,
            has_evicted: false,
            was_ghost: false,
        })
    }

    #[inline(always)]
    fn evict_from_main(&mut self, view: &View) -> Frame {
        while let Some(head) = self.pages.head(MAIN)
            && self.pages[head] > 0
        {
            self.pages[head] -= 1;
            self.pages.move_to_tail(MAIN, head);
        }
        self.pages.pop_candidate(MAIN, view).expect(FULL)
    }

    #[inline(always)]
    fn evict_from_small(&mut self, view: &View) -> Option<Frame> {
        while let Some(head) = self.pages.head(SMALL)
            && self.pages[head] >= COUNT_TO_MOVE
        {
            self.pages[head] = 0;
            self.pages.move_to_tail(MAIN, head);
        }
        let victim = self.pages.pop_candidate(SMALL, view)?;
        self.ghosts.push(view.page(victim), ());
        Some(victim)
    }
}

impl Policy for S3Fifo {
    #[inline(always)]
    fn miss(&mut self, page: PageId, _: &View) {
        self.was_ghost = self.ghosts.take(page).is_some();
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: &View) {
        let is_filling = !self.has_evicted && self.pages.len(SMALL) >= self.small_share;
        self.pages.push(if self.was_ghost || is_filling { MAIN } else { SMALL }, frame, 0);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages[frame] = MAX_COUNT.min(self.pages[frame] + 1);
    }

    #[inline(always)]
    fn evict(&mut self, view: &View) -> Frame {
        self.has_evicted = true;
        if self.pages.len(MAIN) <= self.main_share
            && let Some(victim) = self.evict_from_small(view)
        {
            return victim;
        }
        self.evict_from_main(view)
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
