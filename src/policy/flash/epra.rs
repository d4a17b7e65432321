//! EPRA (Lin et al. 2013) weighs what an eviction would cost against how long the page has gone unused.
//!
//! Of the oldest `candidates` pages, evict the lowest (R·m + W·n) / (now − last), where a page has
//! m subpages, n of them dirty, and R and W are the times to read and to program one.
//!
//! This is a reconstruction from the short description in the FAPRA paper.

use crate::policy::parts::{FULL, List, lowest};
use crate::{Entry, Frame, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "epra",
    "Of the oldest pages, evicts the one that costs least for its age.",
    |setup, spec| Box::new(Epra::new(setup, spec, |cost_for_age, _| cost_for_age)),
)
.parameters(&[CANDIDATES])
.paper("Lin et al. 2013", "An Efficient Page Replacement Algorithm for NAND Flash Memory")
.reconstruction();

pub const CANDIDATES: Parameter =
    Parameter::new("candidates", "32", Range::Whole(1, 1_000_000), "the pages that are compared");

#[derive(Default)]
struct Page {
    last: u64,
    references: u64,
}

pub struct Epra<F> {
    pages: List<Frame, Page>,
    /// R·m + W·n, for each n.
    costs: Vec<f64>,
    candidates: usize,
    score: F,
}

impl<F: Fn(f64, u64) -> f64> Epra<F> {
    /// `score` makes a page's score from its cost for its age, and its references since its load.
    pub fn new(setup: &Setup, spec: &Spec, score: F) -> Epra<F> {
        let m = f64::from(setup.subpages);
        let cost = |n| setup.read_us * m + setup.program_us * f64::from(n);
        Epra {
            pages: List::default(),
            costs: (0..=setup.subpages).map(cost).collect(),
            candidates: spec.whole("candidates") as usize,
            score,
        }
    }
}

impl<F: Fn(f64, u64) -> f64 + Send> Policy for Epra<F> {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(frame, Page { last: view.now(), references: 1 });
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let page = &mut self.pages[frame];
        *page = Page { last: view.now(), references: page.references + 1 };
        self.pages.move_to_tail(frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let scored = self.pages.iter().take(self.candidates).map(|frame| {
            let page = &self.pages[frame];
            let cost = self.costs[view.dirty_mask(frame).count_ones() as usize];
            ((self.score)(cost / (view.now() - page.last) as f64, page.references), frame)
        });
        let victim = lowest(scored).expect(FULL);
        self.pages.remove(victim);
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
