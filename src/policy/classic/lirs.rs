//! LIRS (Jiang and Zhang 2002) keeps the pages whose last two references were closest together
//! (*LIR* pages), and passes all others (*HIR* pages) through a small queue Q.
//!
//! A stack S holds pages and ghosts by recency, with a LIR page at its bottom. A page that is
//! referenced while it is in S has beaten that page, and takes its place.
//!
//! Our reading: ghosts are capped, and the one evicted longest ago is forgotten first.

use crate::policy::Coming;
use crate::policy::parts::{FULL, Ghosts, List, record};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "lirs",
    "Keeps the pages whose last two references were closest together.",
    |setup, spec| Box::new(Lirs::new(setup, spec, Plain)),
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

struct Plain;

impl Variant for Plain {
    fn promotes_load(&self, _: &View) -> bool {
        false
    }

    fn spares(&self, _: Frame, _: &View) -> bool {
        false
    }
}

#[derive(Clone, Copy, Default)]
enum Status {
    Lir {
        frame: Frame,
        was_hit: bool,
    },
    Hir,
    #[default]
    Ghost,
}

pub struct Lirs<V> {
    /// S, from its bottom.
    stack: List<PageId, Status>,
    queue: List<Frame>,
    ghosts: Ghosts,
    lir_pages: usize,
    lir_share: usize,
    was_ghost: bool,
    variant: V,
}

impl<V: Variant> Lirs<V> {
    pub fn new(setup: &Setup, spec: &Spec, variant: V) -> Lirs<V> {
        Lirs {
            stack: List::default(),
            queue: List::default(),
            ghosts: Ghosts::new((spec.number("ghosts") * setup.frames as f64) as usize),
            lir_pages: 0,
            lir_share: setup.frames - setup.share(spec.number("hir")),
            was_ghost: false,
            variant,
        }
    }

    /// Takes a resident page out of S and Q, and says whether it was in S.
    #[inline]
    fn take_out(&mut self, frame: Frame, page: PageId) -> bool {
        let is_in_stack = self.stack.contains(page);
        if is_in_stack {
            self.stack.remove(page);
        }
        if is_in_stack && matches!(self.stack[page], Status::Lir { .. }) {
            self.lir_pages -= 1;
        } else {
            self.queue.remove(frame);
        }
        is_in_stack
    }

    /// Puts a page on top of S as a HIR page.
    #[inline]
    fn enqueue(&mut self, frame: Frame, page: PageId) {
        self.stack.push(page, Status::Hir);
        self.queue.push(frame, ());
    }

    /// Puts a page on top of S as a LIR page, and demotes another if that makes too many.
    #[inline]
    fn promote(&mut self, frame: Frame, was_hit: bool, view: &View) {
        self.stack.push(view.page(frame), Status::Lir { frame, was_hit });
        self.lir_pages += 1;
        self.prune();
        while self.lir_pages > self.lir_share
            && let Some(bottom) = self.stack.pop()
            && let Status::Lir { frame, was_hit } = self.stack[bottom]
        {
            self.stack.prefetch_after(bottom, |page| self.ghosts.prefetch_one(page));
            if was_hit && self.variant.spares(frame, view) {
                self.stack.push(bottom, Status::Lir { frame, was_hit: false });
            } else {
                self.lir_pages -= 1;
                self.queue.push(frame, ());
            }
            self.prune();
        }
    }

    /// Drops entries from the bottom of S until a LIR page is there.
    #[inline]
    fn prune(&mut self) {
        while let Some(bottom) = self.stack.head() {
            match self.stack[bottom] {
                Status::Lir { .. } => return,
                Status::Hir => {}
                Status::Ghost => _ = self.ghosts.take(bottom),
            }
            self.stack.remove(bottom);
            self.stack.prefetch_after(bottom, |page| self.ghosts.prefetch_one(page));
        }
    }
}

impl<V: Variant> Policy for Lirs<V> {
    fn miss(&mut self, page: PageId, _: &View) {
        self.was_ghost = self.stack.contains(page);
        if self.was_ghost {
            self.stack.remove(page);
            self.ghosts.take(page);
        }
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        if self.was_ghost || self.lir_pages < self.lir_share || self.variant.promotes_load(view) {
            self.promote(frame, false, view);
        } else {
            self.enqueue(frame, view.page(frame));
        }
    }

    fn hit(&mut self, frame: Frame, view: &View) {
        if self.take_out(frame, view.page(frame)) {
            self.promote(frame, true, view);
        } else {
            self.enqueue(frame, view.page(frame));
        }
    }

    fn evict(&mut self, view: &View) -> Frame {
        let victim = self.queue.pop().expect(FULL);
        self.queue.prefetch_after(victim, record(view));
        if let Some(next) = self.queue.head() {
            self.stack.prefetch_one(view.page(next));
            self.ghosts.prefetch_one(view.page(next));
        }
        let page = view.page(victim);
        if self.stack.contains(page) {
            self.stack[page] = Status::Ghost;
            if let Some(forgotten) = self.ghosts.push(page, ()) {
                self.stack.remove(forgotten);
            }
        }
        victim
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.take_out(frame, view.page(frame));
        self.prune();
    }

    fn prefetch(&self, coming: &Coming) {
        self.stack.prefetch(coming);
    }
}
