//! PR-LRU (Yuan et al. 2017) guesses each hot page's probability of reference, and lets the least
//! likely one fall to a list where clean pages are evicted first.
//!
//! A load joins the *cold* list, whose head overflows into the *victim* list. A hit joins the *hot*
//! list; if that is full, the page with the lowest P among its first `window` moves to the victim
//! list:
//!
//! P = log2(i) × (q if dirty, else 1) × (s((last − first)/freq) + s(gap)) + 1/(1 + freq/mean)
//!
//! Here i is the position from 1, s(x) = 1/(1 + e^x), and mean = now / distinct pages. Evict the
//! victim list's first clean page.
//!
//! Our reading: time is counted in references, and failing a clean page the victim is the head of
//! the first non-empty of the victim, cold and hot lists.

use crate::policy::parts::{CleanFirst, FULL, ListId, lowest};
use crate::{Entry, Frame, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "pr-lru",
    "Hot, cold and victim lists; hot pages leave by their probability of reference.",
    PrLru::build,
)
.parameters(&[
    Parameter::new("hot", "0.8", Range::FRACTION, "the hot list's share of the buffer"),
    Parameter::new("cold", "0.1", Range::FRACTION, "the cold list's share of the buffer"),
    Parameter::new("window", "8", Range::Whole(1, 1_000_000), "the hot pages that are compared"),
    Parameter::new("q", "8", Range::Number(0.0, 1e9), "the weight of a dirty page"),
])
.paper(
    "Yuan et al. 2017",
    "PR-LRU: A Novel Buffer Replacement Algorithm Based on the Probability of Reference for \
     Flash Memory",
);

const HOT: ListId = ListId(0);
const COLD: ListId = ListId(1);
const VICTIM: ListId = ListId(2);

/// From here on e^x is infinite in an `f64`, so s(x) is exactly 0.
const OVERFLOW: f64 = 710.0;

fn s(x: f64) -> f64 {
    if x < OVERFLOW { 1.0 / (1.0 + x.exp()) } else { 0.0 }
}

#[derive(Default)]
struct Page {
    first: u64,
    last: u64,
    gap: u64,
    freq: u64,
}

struct PrLru {
    pages: CleanFirst<3, Page>,
    hot_share: usize,
    cold_share: usize,
    window: usize,
    dirty_weight: f64,
}

impl PrLru {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(PrLru {
            pages: CleanFirst::default(),
            hot_share: setup.share(spec.number("hot")),
            cold_share: setup.share(spec.number("cold")),
            window: spec.whole("window") as usize,
            dirty_weight: spec.number("q"),
        })
    }

    fn probability(&self, frame: Frame, position: u32, mean: f64, view: &View) -> f64 {
        let page = &self.pages[frame];
        let freq = page.freq as f64;
        let rarity = 1.0 / (1.0 + freq / mean);
        let closeness = s((page.last - page.first) as f64 / freq) + s(page.gap as f64);
        if closeness == 0.0 {
            return rarity;
        }
        let weight = if view.is_dirty(frame) { self.dirty_weight } else { 1.0 };
        f64::from(position).log2() * weight * closeness + rarity
    }

    fn least_likely(&self, view: &View) -> Option<Frame> {
        let mean = view.now() as f64 / view.distinct_pages() as f64;
        let window = self.pages.iter(HOT).take(self.window).zip(1..);
        lowest(window.map(|(frame, i)| (self.probability(frame, i, mean, view), frame)))
    }
}

impl Policy for PrLru {
    fn insert(&mut self, frame: Frame, view: &View) {
        if self.pages.len(COLD) >= self.cold_share {
            self.pages.overflow(COLD, VICTIM, view);
        }
        self.pages.push(COLD, frame, Page { first: view.now(), last: view.now(), gap: 0, freq: 1 });
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let page = &mut self.pages[frame];
        (page.gap, page.last, page.freq) = (view.now() - page.last, view.now(), page.freq + 1);
        self.pages.remove(frame);
        if self.pages.len(HOT) >= self.hot_share
            && let Some(least_likely) = self.least_likely(view)
        {
            self.pages.move_to_tail(VICTIM, least_likely);
        }
        self.pages.put_back(HOT, frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let clean = self.pages.first_clean(VICTIM, view);
        let head = || [VICTIM, COLD, HOT].into_iter().find_map(|list| self.pages.head(list));
        let victim = clean.or_else(head).expect(FULL);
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
