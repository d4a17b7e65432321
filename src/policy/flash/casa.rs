//! CASA, the cost-aware self-adaptive policy (Ou and Härder 2010), keeps clean and dirty pages in
//! two LRU lists, and moves the border between them by what each list's hits save.
//!
//! A target for the number of clean pages starts at half the buffer. With R and W the times to read
//! and to program, a read hit on a clean page raises it by R/(R+W) × dirty/clean, and a write hit on
//! a dirty page lowers it by W/(R+W) × clean/dirty. Evict the oldest clean page if the clean pages
//! reach their target or none is dirty, or else the oldest dirty page.
//!
//! Our reading: the counts and the page's state are those before the reference.

use crate::policy::parts::{FULL, ListId, Ranking};
use crate::{Entry, Frame, Policy, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "casa",
    "Sizes a clean and a dirty list by their hits and the chip's costs.",
    Casa::build,
)
.paper(
    "Ou and Härder 2010",
    "Clean First or Dirty First? A Cost-Aware Self-Adaptive Buffer Replacement Policy",
);

const CLEAN: ListId = ListId(0);
const DIRTY: ListId = ListId(1);

#[derive(Default)]
struct Casa {
    /// All pages have rank 0, so they are in order of recency. A list would not do, since a page that
    /// a sync cleans must join the middle of the clean pages.
    pages: Ranking<Frame, 2>,
    /// How many pages are clean, and how many dirty.
    counts: [u32; 2],
    clean_target: f64,
    frames: f64,
    read_cost: f64,
    write_cost: f64,
}

impl Casa {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        let both = (setup.read_us + setup.program_us).max(f64::MIN_POSITIVE);
        Box::new(Casa {
            clean_target: setup.frames as f64 / 2.0,
            frames: setup.frames as f64,
            read_cost: setup.read_us / both,
            write_cost: setup.program_us / both,
            ..Casa::default()
        })
    }

    #[inline]
    fn add(&mut self, frame: Frame, last: u64, view: &View) {
        let list = if view.is_dirty(frame) { DIRTY } else { CLEAN };
        self.pages.push(list, frame, 0, last);
        self.counts[list.index()] += 1;
    }

    #[inline]
    fn remove(&mut self, frame: Frame) {
        self.counts[self.pages.queue_of(frame).index()] -= 1;
        self.pages.remove(frame);
    }
}

impl Policy for Casa {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.add(frame, view.now(), view);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let [clean, dirty] = self.counts.map(f64::from);
        let step = match (self.pages.queue_of(frame), view.is_write()) {
            (CLEAN, false) => self.read_cost * dirty / clean,
            (DIRTY, true) => -(self.write_cost * clean / dirty),
            _ => 0.0,
        };
        self.clean_target = (self.clean_target + step).clamp(0.0, self.frames);
        self.remove(frame);
        self.add(frame, view.now(), view);
    }

    fn evict(&mut self, view: &View) -> Frame {
        let [clean, dirty] = self.counts;
        let use_clean = clean > 0 && (f64::from(clean) >= self.clean_target || dirty == 0);
        let list = if use_clean { CLEAN } else { DIRTY };
        let victim = self.pages.first(list).expect(FULL);
        self.counts[list.index()] -= 1;
        self.pages.evict(victim, view);
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, view: &View) {
        self.remove(frame);
        self.add(frame, self.pages.time(frame), view);
    }
}
