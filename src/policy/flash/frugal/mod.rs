//! Frugal evicts the page that is expected to save the least flash time for as long as it stays.
//!
//! Time is counted in misses, as *ticks*. A page's *worth* is the flash time that it saves per tick:
//!
//! fetches saved per tick × a fetch's time + rewrites per tick × the time to program its dirty part
//!
//! The two rates come from a `forecast` over the page's `features`, which is trained as the buffer
//! runs: a few pages go on a `watchlist` until their fate is known. The two times are `prices` that
//! the device has charged. Under an FTL that maps whole blocks, `blocks` adds what a merge costs.
//!
//! Each frame's last known worth is kept. A miss brings a few up to date, and the lowest is evicted.
//! If it is dirty, cheap neighbours follow it: those of its block, or else those in `runs` with it.
//! `caution` tilts the worths towards old pages, or towards new ones while LRU would do better.
//! docs/frugal.md measures what each part is good for.

mod approx;
pub mod blocks;
pub mod caution;
pub mod features;
pub mod forecast;
pub mod ghosts;
pub mod history;
pub mod prices;
mod runs;
pub mod sampler;
mod shadow;
pub mod watchlist;

use std::cmp::Reverse;
use std::mem::take;

use crate::policy::parts::{FULL, Minima, Table};
use crate::{Entry, Frame, PageId, Policy, Setup, Spec, View};
use blocks::DirtyBlocks;
use caution::Caution;
use features::Context;
use forecast::Forecast;
use ghosts::GhostTable;
use history::{History, Page};
use prices::Prices;
use runs::Runs;
use sampler::Sampler;
use watchlist::{Outcome, Watchlist};

pub const ENTRY: Entry = Entry::new(
    "frugal",
    "Learns how much flash time each page will save, and evicts the one that saves least.",
    Frugal::build,
);

/// How often an eviction may find that the lowest known worth was out of date, and look again.
pub const SECOND_LOOKS: usize = 8;
/// A victim is followed by the neighbours whose own worth is at most this many times its worth.
pub const FOLLOWS_UP_TO: f32 = 3.0;

struct Frugal {
    setup: Setup,
    pages: Table<Frame, Page>,
    /// Each frame's last known worth. It and `ghosts` are empty until the first eviction, so that a
    /// buffer larger than its workload costs nothing.
    worths: Minima,
    ghosts: GhostTable,
    /// It joins the ghosts at the next miss, when its place among them has been prefetched.
    last_victim: Option<History>,
    /// The lowest worth that this miss has worked out so far, and its frame.
    cheapest: Option<(f32, Frame)>,
    /// The pages that are to be evicted next, one at each miss, last first.
    queue: Vec<Frame>,
    context: Context,
    caution: Caution,
    forecast: Forecast,
    watchlist: Watchlist,
    prices: Prices,
    sampler: Sampler,
    /// `None` unless the FTL maps whole blocks.
    blocks: Option<DirtyBlocks>,
    /// Empty if it does.
    runs: Runs,
}

impl Frugal {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        Box::new(Frugal {
            setup: *setup,
            pages: Table::default(),
            worths: Minima::default(),
            ghosts: GhostTable::default(),
            last_victim: None,
            cheapest: None,
            queue: Vec::new(),
            context: Context::new(setup),
            caution: Caution::new(setup),
            forecast: Forecast::new(setup),
            watchlist: Watchlist::new(setup),
            prices: Prices::new(setup),
            sampler: Sampler::new(setup),
            blocks: setup.ftl_maps_blocks.then(|| DirtyBlocks::new(setup)),
            runs: Runs::default(),
        })
    }

    /// The worth of the page in `frame`, leaving merges aside.
    #[inline(always)]
    fn own_worth(&self, frame: Frame, view: &View) -> f32 {
        let page = &self.pages[frame];
        let features = self.context.features(page, view);
        let rates = self.forecast.rates(&features, self.caution.level());
        self.prices.worth(rates, page.subpages_to_program)
    }

    /// Brings the known worth of the page in `frame` up to date.
    fn appraise(&mut self, frame: Frame, view: &View) {
        if !self.holds_page(frame) {
            return;
        }
        let mut worth = self.own_worth(frame, view);
        if let Some(blocks) = &self.blocks {
            worth += self.prices.merge_us() * blocks.merges_saved(frame, self.context.tick());
        }
        self.worths.set(frame, worth);
        if self.cheapest.is_none_or(|(lowest, _)| worth < lowest) {
            self.cheapest = Some((worth, frame));
        }
    }

    /// Appraises the few pages that each miss has time for.
    fn review(&mut self, view: &View) {
        self.appraise(self.sampler.last_load(), view);
        for _ in 0..self.sampler.rounds(self.context.tick()) {
            for frame in self.sampler.round() {
                self.appraise(frame, view);
            }
        }
    }

    fn prefetch_for_next_miss(&self, victim: PageId) {
        self.ghosts.prefetch(victim);
        for frame in [self.sampler.next_recent, self.worths.lowest().1] {
            self.pages.prefetch(frame);
            self.worths.prefetch(frame);
        }
    }

    fn holds_page(&self, frame: Frame) -> bool {
        self.pages.get(frame).is_some_and(|page| page.history.uses > 0)
    }

    fn has_evicted(&self) -> bool {
        !self.worths.is_empty()
    }

    fn prepare_to_evict(&mut self, view: &View) {
        self.ghosts = GhostTable::new(self.setup.frames);
        self.worths = Minima::new(self.setup.frames);
        (0..self.setup.frames as u32).for_each(|index| self.appraise(Frame(index), view));
    }

    /// The lowest worth, and its frame.
    fn find_cheapest(&mut self, view: &View) -> (f32, Frame) {
        for _ in 0..SECOND_LOOKS {
            let (known, frame) = self.worths.lowest();
            if self.cheapest.is_some_and(|(lowest, _)| lowest <= known) {
                break;
            }
            self.appraise(frame, view);
        }
        self.cheapest.expect(FULL)
    }

    /// The neighbours to write back together with a dirty `victim` of this `worth`.
    fn followers(&self, victim: Frame, worth: f32, view: &View) -> Vec<Frame> {
        let follows = |&frame: &Frame| self.own_worth(frame, view) <= FOLLOWS_UP_TO * worth;
        if let Some(blocks) = &self.blocks {
            return blocks.mates(victim).filter(follows).collect();
        }
        let most = self.setup.pages_per_block as usize;
        let sides = self.runs.sides(victim, view).into_iter();
        sides.flat_map(|side| side.take(most).take_while(follows)).collect()
    }

    /// The next page in the queue, or else the cheapest. If that has followers, they are all queued
    /// in ascending order.
    fn next_victim(&mut self, view: &View) -> Frame {
        while let Some(frame) = self.queue.pop() {
            if self.pages[frame].is_queued {
                return frame;
            }
        }
        let (worth, cheapest) = self.find_cheapest(view);
        if self.pages[cheapest].subpages_to_program == 0 {
            return cheapest;
        }
        self.queue.extend(self.followers(cheapest, worth, view));
        self.queue.push(cheapest);
        self.queue.sort_unstable_by_key(|&frame| Reverse(view.address(frame)));
        self.queue.iter().for_each(|&frame| self.pages[frame].is_queued = true);
        self.queue.pop().unwrap_or(cheapest)
    }

    fn watch(&mut self, frame: Frame, view: &View) {
        if self.holds_page(frame) {
            let features = self.context.features(&self.pages[frame], view);
            let (page, dirty) = (view.page(frame), view.dirty_mask(frame));
            self.watchlist.add(page, features, dirty, self.context.tick());
            self.pages[frame].may_be_watched = true;
        }
    }

    /// Tells the forecast what has become of the page in `frame`, if it is being watched.
    #[inline]
    fn settle(&mut self, frame: Frame, outcome: Outcome) {
        let page = &mut self.pages[frame];
        if page.may_be_watched {
            let (id, tick) = (page.history.page, self.context.tick());
            page.may_be_watched = self.watchlist.settle(id, outcome, tick, &mut self.forecast);
        }
    }

    fn note_reference(&mut self, frame: Frame, view: &View) {
        self.settle(frame, Outcome::of_reference(view, &self.setup));
        self.context.note_reference(&mut self.pages[frame], view);
        self.pages[frame].is_queued = false;
        if view.is_write() {
            self.pages[frame].note_write(frame, self.context.tick(), view, &self.setup);
            match &mut self.blocks {
                Some(blocks) => blocks.note_write(frame, self.context.tick(), view),
                None => self.runs.note_write(frame, view.address(frame)),
            }
        }
    }

    fn leave_block(&mut self, frame: Frame, view: &View) {
        if let Some(blocks) = &mut self.blocks {
            blocks.remove(frame, view);
        }
    }
}

impl Policy for Frugal {
    fn miss(&mut self, page: PageId, view: &View) {
        self.prices.begin_miss(view);
        self.context.begin_miss(page);
        self.cheapest = None;
        if self.has_evicted() {
            self.ghosts.prefetch(page);
            self.review(view);
        }
        if let Some(history) = self.last_victim.take() {
            self.ghosts.add(history, &self.context);
        }
    }

    fn evict(&mut self, view: &View) -> Frame {
        if !self.has_evicted() {
            self.prepare_to_evict(view);
        }
        let victim = self.next_victim(view);
        if self.sampler.is_time_to_watch(self.context.tick()) {
            self.watch(victim, view);
        }
        self.leave_block(victim, view);
        let page = take(&mut self.pages[victim]);
        if page.may_be_watched && view.is_dirty(victim) {
            self.watchlist.left_dirty(page.history.page);
        }
        self.last_victim = Some(page.history);
        self.worths.set(victim, f32::MAX);
        self.prefetch_for_next_miss(page.history.page);
        self.prices.begin_write_back(view.address(victim), page.subpages_to_program);
        victim
    }

    /// Evicts no more, but comes between the write-back and the fetch, and so tells their times apart.
    fn evict_more(&mut self, view: &View) -> Option<Frame> {
        self.prices.end_write_back(view);
        None
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        self.prices.end_fetch(view);
        if self.sampler.is_time_to_watch(self.context.tick()) {
            for other in self.sampler.pages_to_watch() {
                self.watch(other, view);
            }
        }
        self.sampler.note_load(frame);
        let id = view.page(frame);
        let ghost = self.ghosts.take(id);
        let history = ghost.unwrap_or(History::new(id));
        *self.pages.slot(frame) = self.context.load(history, view.address(frame));
        let tick = self.context.tick();
        let fetches = || self.prices.in_fetches(view.is_write() && history.was_last_written());
        self.caution.note_miss(ghost.map(|ghost| ghost.age(tick)), tick, fetches);
        self.caution.update(tick, view.now());
        self.note_reference(frame, view);
        self.watchlist.pass_horizons(self.context.tick(), &mut self.forecast);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let page = &mut self.pages[frame];
        let age = page.history.age(self.context.tick());
        // Reading a page again in the same tick changes nothing else, and is by far the commonest case.
        if !view.is_write() && age == 0 {
            page.last_reference = view.now() as u32;
            page.is_queued = false;
            return;
        }
        let fetches = || self.prices.in_fetches(page.subpages_to_program > 0);
        self.caution.note_hit(age, self.context.tick(), fetches);
        self.note_reference(frame, view);
    }

    fn cleaned(&mut self, frame: Frame, view: &View) {
        self.watchlist.note_sync(self.context.tick(), &mut self.forecast);
        self.settle(frame, Outcome::CLEANED);
        self.leave_block(frame, view);
        self.pages[frame].subpages_to_program = 0;
        self.pages[frame].is_queued = false;
        if self.has_evicted() {
            self.appraise(frame, view);
        }
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.settle(frame, Outcome::DISCARDED);
        self.leave_block(frame, view);
        self.pages[frame] = Page::default();
    }
}
