//! Describes a page to the forecast, from its own history and from what has gone on around it.

use super::approx::{Magnitude, exp2, log2, max, min};
use super::history::{Extent, History, Page, Tick};
use crate::{PageAddress, PageId, Setup, View};

/// A way to sort pages into classes. The forecast learns a correction for each class.
#[derive(Clone, Copy)]
pub struct Feature {
    /// A power of two.
    pub classes: usize,
    /// Whether a class is one page or a few, and so has little evidence to learn from.
    pub is_narrow: bool,
}

const fn broad(classes: usize) -> Feature {
    Feature { classes, is_narrow: false }
}

const fn narrow(classes: usize) -> Feature {
    Feature { classes, is_narrow: true }
}

const REGIONS: usize = 1024;
const PAGES_PER_REGION: u64 = 32;
const COHORTS: usize = 1024;
const PAGE_CLASSES: usize = 2048;
const PAIR_CLASSES: usize = 4096;
/// A larger buffer has too many pairs of pages to learn about.
const MOST_FRAMES_FOR_PAIRS: usize = 256;

/// In the order of [`Context::classes`].
pub const FEATURES: [Feature; 13] = [
    broad(64 * 4),
    broad(32 * 32),
    broad(16 * 16),
    broad(64),
    broad(8 * 32),
    broad(32 * 4),
    broad(8 * 32),
    broad(8 * 32),
    broad(8 * 32),
    broad(8 * 32),
    narrow(REGIONS),
    narrow(PAGE_CLASSES),
    narrow(PAIR_CLASSES),
];

/// A page as the forecast sees it.
#[derive(Clone, Copy)]
pub struct Features {
    /// Its class under each of [`FEATURES`].
    pub classes: [u16; FEATURES.len()],
    /// Numbers that the logarithm of a rate tends to follow in a straight line. They let the forecast
    /// judge a class that it has not met yet.
    pub trends: [f32; TRENDS],
}

pub const TRENDS: usize = 5;
/// The trend that is always 1.
pub const CONSTANT: usize = 0;
/// log2 of the page's age in turns of the buffer, over [`OCTAVES_PER_UNIT`].
pub const AGE: usize = 1;
/// The same for the age of its last write, or 0 if it is clean.
pub const WRITE_AGE: usize = 2;
/// Keeps the trends of age near 1 in size, like the others.
pub const OCTAVES_PER_UNIT: f32 = 3.0;

/// A use counts half as much towards a page's heat after this many turns of the buffer.
const HALF_LIFE: f32 = 16.0;

/// What has been going on in the buffer as a whole. A *turn* is as many ticks as it has frames.
pub struct Context {
    tick: Tick,
    log2_frames: f32,
    has_few_frames: bool,
    fading_per_tick: f32,
    /// The page that missed last.
    incoming: PageId,
    last_loaded: Option<PageAddress>,
    /// How many loads in a row were each of the page after the one before.
    streak: u32,
    /// The last tick in which any page of each region was used.
    region_uses: Box<[u32; REGIONS]>,
    /// A *cohort* is the pages whose last use fell in the same sixteenth or so of a turn. This is
    /// the last tick in which a member of each was used again.
    cohort_uses: Box<[u32; COHORTS]>,
    log2_cohort_ticks: u32,
}

/// One of `classes`, a power of two.
#[inline(always)]
fn hash(key: u64, classes: usize) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - classes.ilog2())) as usize
}

impl Context {
    pub fn new(setup: &Setup) -> Context {
        let frames = setup.frames as f32;
        Context {
            tick: 1,
            log2_frames: log2(frames),
            has_few_frames: setup.frames <= MOST_FRAMES_FOR_PAIRS,
            fading_per_tick: 1.0 / (HALF_LIFE * frames),
            incoming: PageId(0),
            last_loaded: None,
            streak: 0,
            region_uses: Box::new([0; REGIONS]),
            cohort_uses: Box::new([0; COHORTS]),
            log2_cohort_ticks: (setup.frames / 12).max(1).ilog2(),
        }
    }

    #[inline(always)]
    pub fn tick(&self) -> Tick {
        self.tick
    }

    /// The heat of a page as of now.
    #[inline(always)]
    pub fn heat(&self, history: &History) -> f32 {
        history.heat - history.age(self.tick) as f32 * self.fading_per_tick
    }

    pub fn begin_miss(&mut self, page: PageId) {
        self.incoming = page;
    }

    /// Starts the next tick, and gives the page that is loaded in it, before its reference is noted.
    #[inline]
    pub fn load(&mut self, history: History, address: PageAddress) -> Page {
        self.tick += 1;
        let before = PageAddress { number: address.number.wrapping_sub(1), ..address };
        let follows = self.last_loaded.replace(address) == Some(before);
        self.streak = if follows { self.streak.saturating_add(1) } else { 0 };
        let region = (address.number / PAGES_PER_REGION) ^ (u64::from(address.volume) << 40);
        Page {
            history,
            region: hash(region, REGIONS) as u16,
            streak: Magnitude::of(self.streak).octaves().min(7) as u8,
            may_be_watched: true,
            ..Page::default()
        }
    }

    /// Adds the current reference to the history of `page` and of its surroundings.
    #[inline]
    pub fn note_reference(&mut self, page: &mut Page, view: &View) {
        page.last_reference = view.now() as u32;
        let (history, now) = (&mut page.history, self.tick as u32);
        let age = history.age(self.tick);
        if history.uses > 0 {
            if age == 0 {
                return;
            }
            history.heat = log2(1.0 + exp2(self.heat(history)));
            history.gaps = [Magnitude::of(age).half_octaves() as u8, history.gaps[0]];
            if self.is_past_its_cohort(age) {
                self.cohort_uses[self.cohort(history) % COHORTS] = now;
            }
        }
        history.last_use = now;
        history.uses = (history.uses + 1).min(History::MANY_USES);
        history.writes <<= 1;
        page.extent = Extent::NoWrite;
        self.region_uses[usize::from(page.region) % REGIONS] = now;
    }

    #[inline(always)]
    fn cohort(&self, history: &History) -> usize {
        (history.last_use >> self.log2_cohort_ticks) as usize
    }

    /// Whether a use at this `age` is a return, and not just the tail of the last one's burst.
    #[inline(always)]
    fn is_past_its_cohort(&self, age: u32) -> bool {
        age >> self.log2_cohort_ticks >= 2
    }

    #[inline(always)]
    fn since(&self, tick: u32) -> u32 {
        (self.tick as u32).wrapping_sub(tick)
    }

    #[inline(always)]
    pub fn features(&self, page: &Page, view: &View) -> Features {
        let trend = |tick| {
            (Magnitude::of(self.since(tick)).log2() - self.log2_frames) * (1.0 / OCTAVES_PER_UNIT)
        };
        let is_dirty = f32::from(page.subpages_to_program.min(1));
        Features {
            classes: self.classes(page, view).map(|class| class as u16),
            trends: [
                1.0,
                trend(page.history.last_use),
                trend(page.last_write) * is_dirty,
                (max(self.heat(&page.history), -2.0) - 1.0) / 2.0,
                f32::from(u8::from(page.history.uses == 1)) - 0.5,
            ],
        }
    }

    #[inline(always)]
    fn classes(&self, page: &Page, view: &View) -> [usize; FEATURES.len()] {
        let history = &page.history;
        let ticks = history.age(self.tick);
        let age = Magnitude::of(ticks);
        let (fine_age, rough_age) = (age.half_octaves(), (age.octaves() / 2).min(7));
        let [gap, earlier_gap] = history.gaps.map(usize::from);
        let (uses, writes) = (usize::from(history.uses), usize::from(history.writes));
        let is_dirty = usize::from(page.subpages_to_program > 0);
        let idle = |tick| Magnitude::of(self.since(tick)).octaves();
        // Below 9 if the page is younger than the gap, and 15 if there was none.
        let lateness = |gap: usize| match gap as u8 {
            History::NO_GAP => 15,
            _ => (fine_age + 9).saturating_sub(gap).min(14),
        };
        let cohort_idle = |cohort: usize| {
            let log2_sixteenths = idle(self.cohort_uses[cohort % COHORTS]) + 4;
            (log2_sixteenths.saturating_sub(self.log2_cohort_ticks as usize) * 2 / 3).min(7)
        };
        let cohort = self.cohort(history);
        let references = Magnitude::of((view.now() as u32).wrapping_sub(page.last_reference));
        let region = usize::from(page.region) % REGIONS;
        let pair = u64::from(history.page.0) << 32 | u64::from(self.incoming.0);
        [
            // Recency, with how often it has been used, and with its last gap.
            fine_age * 4 + uses - 1,
            age.octaves() * 32 + gap / 2,
            // Whether it is due, if its last two gaps are a period.
            lateness(gap) * 16 + lateness(earlier_gap),
            // Frequency.
            min(max(self.heat(history) * 3.0 + 18.5, 0.0), 63.0) as i32 as usize,
            // Whether it is read or written, and how long ago it was written.
            rough_age * 32 + writes % 4 * 8 + usize::from(page.streak.min(3)) * 2 + is_dirty,
            is_dirty * (idle(page.last_write) * 4 + writes / 2 % 4),
            // Whether it is part of a stream.
            rough_age * 32 + page.extent as usize * 8 + usize::from(page.streak),
            // Recency in references, which orders pages of the same tick.
            fine_age.min(7) * 32 + references.octaves(),
            // Whether its neighbours in space are in use.
            rough_age * 32 + idle(self.region_uses[region]),
            // Whether its neighbours in time are coming back, as they do just before it in a loop.
            (cohort_idle(cohort.wrapping_sub(1)) * 8 + cohort_idle(cohort)) * 4
                + usize::from(self.is_past_its_cohort(ticks)) * 2
                + usize::from(uses == 1),
            // Where it lies, and which page it is.
            region,
            history.page.index() % PAGE_CLASSES,
            // Which page it is, with the one that missed: a program's pages follow each other.
            hash(pair, PAIR_CLASSES) * usize::from(self.has_few_frames),
        ]
    }
}
