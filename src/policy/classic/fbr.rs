//! FBR, frequency-based replacement (Robinson and Devarakonda 1990), is LFU that does not count a
//! burst of references twice, and chooses only among old pages.
//!
//! A count starts at 1, and grows on a hit unless the page was among the `new` newest. Evict the
//! lowest count among the `old` oldest, or the oldest page if that count is above `max-count`. If
//! after a reference the mean count is above `max-mean`, halve all counts, rounding up.

use crate::policy::parts::{FULL, List, ListId, Lists, Ranking};
use crate::{Entry, Frame, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("fbr", "LFU among the oldest pages, which counts a burst as one.", Fbr::build)
        .parameters(&[
            Parameter::new("new", "0.25", Range::FRACTION, "the share where hits do not count"),
            Parameter::new("old", "0.6", Range::FRACTION, "the share that victims come from"),
            Parameter::new(
                "max-count",
                "8",
                Range::Whole(0, 1_000_000_000),
                "the highest count that is chosen over the oldest page",
            ),
            Parameter::new(
                "max-mean",
                "100",
                Range::Number(1.0, 1e9),
                "the mean count above which all are halved",
            ),
        ])
        .paper(
            "Robinson and Devarakonda 1990",
            "Data Cache Management Using Frequency-Based Replacement",
        );

// A page can be both new and old, so the pages are split twice: `pages` into new ones and the
// rest, and `ranking` into old ones and the rest.
const NOT_NEW: ListId = ListId(0);
const NEW: ListId = ListId(1);
const NOT_OLD: ListId = ListId(0);
const OLD: ListId = ListId(1);

#[derive(Default)]
struct Fbr {
    /// Each page by recency, with its count.
    pages: Lists<Frame, 2, u64>,
    /// The old section by count, and the rest by recency. It is topped up before an eviction.
    ranking: Ranking<Frame, 2>,
    /// The pages with a count above 1: only they change in a halving.
    counted: List<Frame>,
    old_pages: usize,
    total_count: u64,
    new_share: usize,
    old_share: usize,
    max_count: u64,
    max_mean: f64,
}

impl Fbr {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(Fbr {
            new_share: setup.share(spec.number("new")),
            old_share: setup.share(spec.number("old")),
            max_count: spec.whole("max-count"),
            max_mean: spec.number("max-mean"),
            ..Fbr::default()
        })
    }

    /// Ends a reference to `frame`, which has just joined the new section.
    fn referenced(&mut self, frame: Frame, view: &View) {
        self.ranking.push(NOT_OLD, frame, 0, view.now());
        if self.pages.len(NEW) > self.new_share
            && let Some(head) = self.pages.head(NEW)
        {
            self.pages.move_to_tail(NOT_NEW, head);
        }
        let pages = self.pages.len(NEW) + self.pages.len(NOT_NEW);
        if self.total_count as f64 / pages as f64 > self.max_mean {
            self.halve();
        }
    }

    fn halve(&mut self) {
        let mut next = self.counted.head();
        while let Some(frame) = next {
            next = self.counted.next(frame);
            self.set_count(frame, self.pages[frame].div_ceil(2));
            if self.ranking.queue_of(frame) == OLD {
                self.ranking.rerank(OLD, frame, self.pages[frame]);
            }
        }
    }

    fn set_count(&mut self, frame: Frame, count: u64) {
        let before = std::mem::replace(&mut self.pages[frame], count);
        self.total_count = self.total_count + count - before;
        match (before > 1, count > 1) {
            (false, true) => self.counted.push(frame, ()),
            (true, false) => self.counted.remove(frame),
            _ => {}
        }
    }

    fn unrank(&mut self, frame: Frame) {
        self.old_pages -= usize::from(self.ranking.queue_of(frame) == OLD);
        self.ranking.remove(frame);
    }
}

impl Policy for Fbr {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(NEW, frame, 0);
        self.set_count(frame, 1);
        self.referenced(frame, view);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        if self.pages.list_of(frame) == Some(NOT_NEW) {
            self.set_count(frame, self.pages[frame] + 1);
        }
        self.pages.move_to_tail(NEW, frame);
        self.unrank(frame);
        self.referenced(frame, view);
    }

    fn evict(&mut self, view: &View) -> Frame {
        while self.old_pages < self.old_share {
            let frame = self.ranking.first(NOT_OLD).expect(FULL);
            self.ranking.rerank(OLD, frame, self.pages[frame]);
            self.old_pages += 1;
        }
        let rarest = self.ranking.first(OLD).filter(|&frame| self.pages[frame] <= self.max_count);
        let victim = rarest.or(self.pages.head(NOT_NEW)).or(self.pages.head(NEW)).expect(FULL);
        self.discard(victim, view);
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.set_count(frame, 0);
        self.unrank(frame);
        self.pages.remove(frame);
        if self.pages.len(NEW) < self.new_share
            && let Some(next_newest) = self.pages.tail(NOT_NEW)
        {
            self.pages.move_to_head(NEW, next_newest);
        }
    }
}
