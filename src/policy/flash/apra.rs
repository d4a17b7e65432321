//! APRA (Shen et al. 2009) is CFLRU whose window adapts. A miss on the ghost of a page that left
//! dirty widens the window by one frame, and one on any other ghost narrows it.
//!
//! This is a reconstruction from the short description in the FAPRA paper.

use crate::policy::parts::{CleanFirst, FULL, Ghosts, ListId};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("apra", "CFLRU whose window grows when evicted dirty pages return.", Apra::build)
        .parameters(&[Parameter::new(
            "window",
            "0.2",
            Range::FRACTION,
            "the window's share of the buffer at the start",
        )])
        .paper(
            "Shen et al. 2009",
            "APRA: Adaptive Page Replacement Algorithm for NAND Flash Memory Storages",
        )
        .reconstruction();

const LRU: ListId = ListId(0);

struct Apra {
    pages: CleanFirst<1>,
    /// Each ghost, with whether it left dirty.
    ghosts: Ghosts<bool>,
    window: usize,
    frames: usize,
}

impl Apra {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(Apra {
            pages: CleanFirst::default(),
            ghosts: Ghosts::new(setup.frames),
            window: setup.share(spec.number("window")),
            frames: setup.frames,
        })
    }
}

impl Policy for Apra {
    fn miss(&mut self, page: PageId, _: &View) {
        if let Some(left_dirty) = self.ghosts.take(page) {
            let window = if left_dirty { self.window + 1 } else { self.window - 1 };
            self.window = window.clamp(1, self.frames);
        }
    }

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
        self.ghosts.push(view.page(victim), view.is_dirty(victim));
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.pages.cleaned(frame);
    }
}
