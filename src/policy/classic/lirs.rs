//! LIRS (Jiang and Zhang 2002) keeps the pages whose last two references were closest together
//! (*LIR* pages), and passes all others (*HIR* pages) through a small queue Q.
//!
//! A stack S holds pages and ghosts by recency, with a LIR page at its bottom. A page that is
//! referenced while it is in S has beaten that page, and takes its place.
//!
//! Our reading: ghosts are capped, and the one evicted longest ago is forgotten first.
//!
//! S itself is not stored. Each push on to it takes the next number, its *height*, and a page is in S
//! if its latest height is no lower than that of the page at the bottom.

use crate::policy::parts::{FULL, Ghosts, ListId, Lists};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "lirs",
    "Keeps the pages whose last two references were closest together.",
    |setup, spec| Box::new(Lirs::new(setup, spec, Original)),
)
.parameters(PARAMETERS)
.paper(
    "Jiang and Zhang 2002",
    "LIRS: An Efficient Low Inter-reference Recency Set Replacement Policy to Improve Buffer \
     Cache Performance",
);

pub const PARAMETERS: &[Parameter] = &[
    Parameter::new("hir", "0.01", Range::FRACTION, "the share of the buffer for HIR pages"),
    Parameter::new("ghosts", "2", Range::Number(0.0, 1e6), "ghosts kept, per frame"),
];

/// The two places where a variant may favour a page.
pub trait Variant: Send {
    /// Whether the page that is being loaded is promoted in any case.
    fn promotes_load(&self, view: &View) -> bool;

    /// Whether a LIR page that was hit since it was last spared escapes its demotion.
    fn spares(&self, frame: Frame, view: &View) -> bool;
}

struct Original;

impl Variant for Original {
    fn promotes_load(&self, _: &View) -> bool {
        false
    }

    fn spares(&self, _: Frame, _: &View) -> bool {
        false
    }
}

/// The LIR pages, from the bottom of S.
const LIR: ListId = ListId(0);
const Q: ListId = ListId(1);

/// Packed, a frame's state and links take 20 bytes and not 32.
#[derive(Clone, Copy, Default)]
#[repr(Rust, packed)]
struct Page {
    height: u64,
    was_hit: bool,
}

pub struct Lirs<V> {
    pages: Lists<Frame, 2, Page>,
    /// Each ghost, with its height. Q is a FIFO, so the oldest ghost is the lowest in S.
    ghosts: Ghosts<u64>,
    next_height: u64,
    /// The bottom of S while there is no LIR page.
    floor: u64,
    lir_share: usize,
    was_ghost: bool,
    variant: V,
}

impl<V: Variant> Lirs<V> {
    pub fn new(setup: &Setup, spec: &Spec, variant: V) -> Lirs<V> {
        Lirs {
            pages: Lists::default(),
            ghosts: Ghosts::new(setup.times(spec.number("ghosts"))),
            next_height: 0,
            floor: 0,
            lir_share: setup.frames - setup.share(spec.number("hir")),
            was_ghost: false,
            variant,
        }
    }

    /// The state of a page that goes on top of S.
    #[inline]
    fn on_top(&mut self, was_hit: bool) -> Page {
        self.next_height += 1;
        Page { height: self.next_height - 1, was_hit }
    }

    /// Puts a page on top of S, and at the tail of `list`.
    #[inline]
    fn stack(&mut self, list: ListId, frame: Frame, was_hit: bool) {
        let page = self.on_top(was_hit);
        self.pages.push(list, frame, page);
    }

    /// Puts a page on top of S as a LIR page, and demotes another if that makes too many.
    #[inline(always)]
    fn promote(&mut self, frame: Frame, was_hit: bool, view: &View) {
        self.stack(LIR, frame, was_hit);
        while self.pages.len(LIR) > self.lir_share
            && let Some(bottom) = self.pages.pop(LIR)
        {
            if self.pages[bottom].was_hit && self.variant.spares(bottom, view) {
                self.stack(LIR, bottom, false);
            } else {
                self.pages.push(Q, bottom, self.pages[bottom]);
            }
        }
        self.floor = self.next_height;
    }

    /// The height of the bottom of S: that of the lowest LIR page.
    #[inline]
    fn bottom(&self) -> u64 {
        self.pages.head(LIR).map_or(self.floor, |frame| self.pages[frame].height)
    }
}

impl<V: Variant> Policy for Lirs<V> {
    #[inline(always)]
    fn miss(&mut self, page: PageId, _: &View) {
        self.was_ghost = false;
        // Ghosts that have left S are the oldest, so they do no harm until one is asked for.
        if self.ghosts.contains(page) {
            let bottom = self.bottom();
            self.ghosts.forget_while(|height| height < bottom);
            self.was_ghost = self.ghosts.take(page).is_some();
        }
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, view: &View) {
        let is_filling = self.pages.len(LIR) < self.lir_share;
        if self.was_ghost || is_filling || self.variant.promotes_load(view) {
            self.promote(frame, false, view);
        } else {
            self.stack(Q, frame, false);
        }
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, view: &View) {
        if self.pages.list_of(frame) == Some(LIR) {
            self.pages.move_to_tail(LIR, frame);
            self.pages[frame] = self.on_top(true);
            return;
        }
        self.pages.remove(frame);
        if self.pages[frame].height >= self.bottom() {
            self.promote(frame, true, view);
        } else {
            self.stack(Q, frame, false);
        }
    }

    #[inline(always)]
    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.pages.pop_candidate(Q, view).expect(FULL);
        if self.pages[victim].height >= self.bottom() {
            self.ghosts.push(view.page(victim), self.pages[victim].height);
        }
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
        self.floor = self.next_height;
    }
}
