//! FAPRA (Xu, Ren and Liu 2014) evicts a page that is stale, has few dirty subpages and lies in a
//! little-worn block.
//!
//! A page's `crf` is 1 at its load, and 1 + crf × 2^(−gap/2) at a hit. The candidates are the pages
//! that are not fully dirty, or all if every page is. With u the dirty share of a page and e its
//! erase count, evict the highest
//!
//! (now − last)/2 − log2(crf) + log2((1 − u)/(1 + u)) + log2((emax − emin + 1)/(e − emin + 1))
//!
//! Our reading: this is the paper's product in logarithms, since its decay underflows after about
//! 2,000 references. Among fully dirty pages the u term is left out, and scores within 1e-9 tie.

use crate::policy::parts::{CleanFirst, FULL, ListId};
use crate::{Entry, Frame, Policy, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "fapra",
    "Scores pages by recency, frequency, dirty subpages and erase count.",
    Fapra::build,
)
.paper("Xu, Ren and Liu 2014", "Flash-Aware Page Replacement Algorithm")
.wear_aware();

const LRU: ListId = ListId(0);
const TIE: f64 = 1e-9;

/// `crf` stays below 4, so after a gap this long, 1 + its decayed value rounds to 1.
const LONG_GAP: usize = 127;

#[derive(Default)]
struct Page {
    last: u64,
    crf: f64,
}

struct Fapra {
    pages: CleanFirst<1, Page>,
    /// 2^(−gap/2), for each gap up to a long one.
    decay: [f64; LONG_GAP + 1],
    /// The u term, for each number of dirty subpages.
    dirt_term: Vec<f64>,
    fully_dirty: u64,
}

/// `f64::log2`, without the library call for 1, which is by far the commonest argument.
fn log2(x: f64) -> f64 {
    if x == 1.0 { 0.0 } else { x.log2() }
}

impl Fapra {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        let shares = (0..setup.subpages).map(|n| f64::from(n) / f64::from(setup.subpages));
        Box::new(Fapra {
            pages: CleanFirst::default(),
            decay: std::array::from_fn(|gap| (gap as f64 / -2.0).exp2()),
            dirt_term: shares.map(|u| log2((1.0 - u) / (1.0 + u))).chain([0.0]).collect(),
            fully_dirty: u64::MAX >> (64 - setup.subpages),
        })
    }

    /// The page with the highest score, from `oldest` on. Fully dirty pages compete if `oldest` is
    /// one, and otherwise only the others do.
    fn best_from(&self, oldest: Frame, view: &View) -> Frame {
        let (least, most) = view.erase_range();
        let wear_term = |e: u32| {
            log2((f64::from(most - least) + 1.0) / (f64::from(e.saturating_sub(least)) + 1.0))
        };
        let age_term = |frame| (view.now() - self.pages[frame].last) as f64 / 2.0;
        let score = |frame| {
            let dirt_term = self.dirt_term[view.dirty_mask(frame).count_ones() as usize];
            let erase_count = if least == most { least } else { view.erase_count(frame) };
            age_term(frame) - log2(self.pages[frame].crf) + dirt_term + wear_term(erase_count)
        };
        let is_full = |frame| view.dirty_mask(frame) == self.fully_dirty;
        // Only the wear term can add to the age term, so the scan ends after a few pages.
        let greatest_gain = wear_term(least);
        let (mut best, mut frame) = ((score(oldest), oldest), oldest);
        while let Some(next) = self.pages.next(frame)
            && age_term(next) + greatest_gain > best.0 + TIE
        {
            frame = next;
            if is_full(frame) == is_full(oldest)
                && let score = score(frame)
                && score > best.0 + TIE
            {
                best = (score, frame);
            }
        }
        best.1
    }
}

impl Policy for Fapra {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(LRU, frame, Page { last: view.now(), crf: 1.0 });
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let page = &mut self.pages[frame];
        let gap = (view.now() - page.last).min(LONG_GAP as u64);
        *page = Page { last: view.now(), crf: 1.0 + page.crf * self.decay[gap as usize] };
        self.pages.move_to_tail(LRU, frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let is_candidate = |frame, _: &Page| view.dirty_mask(frame) != self.fully_dirty;
        let oldest = self.pages.find(LRU, usize::MAX, is_candidate).or(self.pages.head(LRU));
        let victim = self.best_from(oldest.expect(FULL), view);
        self.pages.evict(victim, view);
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, _: &View) {
        self.pages.cleaned(frame);
    }
}
