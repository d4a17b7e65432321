//! A naive model of `frugal`.
//!
//! Victims depend on every bit of the arithmetic, so the model shares it: the features, the forecast,
//! the prices and the random draws. All that keeps track of pages is written again as plain scans:
//! the known worths, the ghosts, the watches, the blocks and the runs. No hit takes a shortcut.

use std::collections::BTreeMap;

use super::world::{Model, World};
use crate::policy::flash::frugal::caution::Caution;
use crate::policy::flash::frugal::features::{Context, Features};
use crate::policy::flash::frugal::forecast::{Forecast, HORIZONS, Observation, Saving, horizons};
use crate::policy::flash::frugal::ghosts::{GHOSTS_PER_SET, ghost_sets, set_of};
use crate::policy::flash::frugal::history::{History, Page, Tick};
use crate::policy::flash::frugal::watchlist::{Outcome, SAVINGS};
use crate::policy::flash::frugal::{FOLLOWS_UP_TO, SECOND_LOOKS, prices::Prices, sampler::Sampler};
use crate::{Frame, PageAddress, PageId, Setup};

struct Watch {
    page: PageId,
    features: Features,
    dirty: u64,
    start: Tick,
    is_open: [bool; 2],
}

pub struct Frugal {
    context: Context,
    caution: Caution,
    forecast: Forecast,
    prices: Prices,
    sampler: Sampler,
    horizons: [Tick; HORIZONS],
    pages: BTreeMap<Frame, Page>,
    known_worths: BTreeMap<Frame, f32>,
    /// The worths that this miss has worked out, in order.
    fresh_worths: Vec<(f32, Frame)>,
    ghosts: BTreeMap<usize, [Option<History>; GHOSTS_PER_SET]>,
    last_victim: Option<History>,
    /// Every watch that there has ever been.
    watches: Vec<Watch>,
    /// The places there of those whose page has been evicted dirty since the last sync.
    left_dirty: Vec<usize>,
    /// When each block was last written.
    last_writes: BTreeMap<(u32, u64), Tick>,
    last_written: Option<(Frame, PageAddress)>,
    /// Each pair of frames in which consecutive pages were written one after the other, oldest first.
    links: Vec<[Frame; 2]>,
    queue: Vec<Frame>,
}

fn block_of(frame: Frame, w: &World) -> (u32, u64) {
    (w.address(frame).volume, w.address(frame).number / w.setup.pages_per_block)
}

fn precedes(first: PageAddress, second: PageAddress) -> bool {
    first.volume == second.volume && first.number + 1 == second.number
}

/// The first with the lowest worth.
fn cheapest(worths: impl Iterator<Item = (f32, Frame)>) -> Option<(f32, Frame)> {
    worths.min_by(|a, b| a.0.total_cmp(&b.0))
}

impl Frugal {
    pub fn new(setup: &Setup) -> Frugal {
        Frugal {
            context: Context::new(setup),
            caution: Caution::new(setup),
            forecast: Forecast::new(setup),
            prices: Prices::new(setup),
            sampler: Sampler::new(setup),
            horizons: horizons(setup.frames),
            pages: BTreeMap::new(),
            known_worths: BTreeMap::new(),
            fresh_worths: Vec::new(),
            ghosts: BTreeMap::new(),
            last_victim: None,
            watches: Vec::new(),
            left_dirty: Vec::new(),
            last_writes: BTreeMap::new(),
            last_written: None,
            links: Vec::new(),
            queue: Vec::new(),
        }
    }

    fn own_worth(&self, frame: Frame, w: &World) -> f32 {
        let page = &self.pages[&frame];
        let rates = self.forecast.rates(&self.context.features(page, w), self.caution.level());
        self.prices.worth(rates, page.subpages_to_program)
    }

    /// The pages that one merge would serve together with that in `frame`.
    fn block_mates(&self, frame: Frame, w: &World) -> Vec<Frame> {
        let merges = w.setup.ftl_maps_blocks && w.is_dirty(frame);
        let dirty = self.pages.keys().copied().filter(|&other| merges && w.is_dirty(other));
        dirty.filter(|&other| block_of(other, w) == block_of(frame, w)).collect()
    }

    /// The dirty page in a run with that in `frame`, on this `side`: 0 is before it, and 1 after.
    fn next_in_run(&self, frame: Frame, side: usize, w: &World) -> Option<Frame> {
        let link = self.links.iter().rfind(|link| link[1 - side] == frame)?;
        let is_dirty = |frame| self.pages.contains_key(frame) && w.is_dirty(*frame);
        let is_run = link.iter().all(is_dirty) && precedes(w.address(link[0]), w.address(link[1]));
        is_run.then_some(link[side])
    }

    fn appraise(&mut self, frame: Frame, w: &World) {
        if !self.pages.contains_key(&frame) {
            return;
        }
        let mut worth = self.own_worth(frame, w);
        if let mates @ 1.. = self.block_mates(frame, w).len() {
            let idle = self.context.tick() - self.last_writes[&block_of(frame, w)] + 1;
            worth += self.prices.merge_us() * (1.0 / (idle as f32 * mates as f32));
        }
        self.known_worths.insert(frame, worth);
        self.fresh_worths.push((worth, frame));
    }

    fn fill_queue(&mut self, w: &World) {
        for _ in 0..SECOND_LOOKS {
            let known = self.known_worths.iter().map(|(&frame, &worth)| (worth, frame));
            let (lowest, frame) = cheapest(known).unwrap();
            if self.fresh_worths.iter().all(|&(worth, _)| worth > lowest) {
                self.appraise(frame, w);
            }
        }
        let (worth, victim) = cheapest(self.fresh_worths.iter().copied()).unwrap();
        let mut group = self.block_mates(victim, w);
        let follows = |&mate: &Frame| self.own_worth(mate, w) <= FOLLOWS_UP_TO * worth;
        group.retain(|mate| *mate != victim && follows(mate));
        for side in (0..2).filter(|_| !w.setup.ftl_maps_blocks) {
            let run = std::iter::successors(Some(victim), |&it| self.next_in_run(it, side, w));
            group.extend(run.skip(1).take(w.setup.pages_per_block as usize).take_while(follows));
        }
        group.push(victim);
        group.sort_by_key(|&frame| w.address(frame));
        self.queue = group;
    }

    fn watch(&mut self, frame: Frame, w: &World) {
        if let Some(page) = self.pages.get(&frame) {
            self.watches.push(Watch {
                page: w.page(frame),
                features: self.context.features(page, w),
                dirty: w.dirty_mask(frame),
                start: self.context.tick(),
                is_open: [true, w.is_dirty(frame)],
            });
        }
    }

    /// Teaches the forecast what a watch has seen up to `horizon`, since the one before.
    fn teach(&mut self, place: usize, saving: Saving, horizon: usize, saved: f32) {
        let watch = &self.watches[place];
        let before = if horizon == 0 { 0 } else { self.horizons[horizon - 1] };
        let ticks = (self.context.tick() - watch.start - before).max(1) as f32;
        self.forecast.learn(&watch.features, &Observation { saving, horizon, ticks, saved });
    }

    /// `last_tick` is the last at which horizons were passed.
    fn settle(&mut self, places: Vec<usize>, outcome: Outcome, last_tick: Tick) {
        for (place, saving) in places.into_iter().flat_map(|at| SAVINGS.map(|saving| (at, saving)))
        {
            let watch = &mut self.watches[place];
            if let Some(horizon) = self.horizons.iter().position(|it| watch.start + it > last_tick)
                && let Some(saved) = outcome.saved(saving, watch.dirty)
                && std::mem::take(&mut watch.is_open[saving as usize])
            {
                self.teach(place, saving, horizon, saved);
            }
        }
    }

    /// The places of the watches that are not yet beyond the last horizon.
    fn recent_watches(&self) -> std::ops::Range<usize> {
        let has_ended = |it: &Watch| it.start + self.horizons[HORIZONS - 1] < self.context.tick();
        self.watches.partition_point(has_ended)..self.watches.len()
    }

    /// Newest first.
    fn watches_on(&self, page: PageId) -> Vec<usize> {
        self.recent_watches().rev().filter(|&place| self.watches[place].page == page).collect()
    }

    fn reference(&mut self, frame: Frame, last_tick: Tick, w: &World) {
        self.settle(self.watches_on(w.page(frame)), Outcome::of_reference(w, w.setup), last_tick);
        self.queue.retain(|&queued| queued != frame);
        let page = self.pages.get_mut(&frame).unwrap();
        self.context.note_reference(page, w);
        if w.is_write() {
            page.note_write(frame, self.context.tick(), w, w.setup);
            if let Some((last, address)) = self.last_written.replace((frame, w.address(frame)))
                && precedes(address, w.address(frame))
            {
                self.links.push([last, frame]);
            }
        }
        if w.is_write() && w.is_dirty(frame) {
            self.last_writes.insert(block_of(frame, w), self.context.tick());
        }
    }

    fn ghost_set(&mut self, page: PageId, w: &World) -> &mut [Option<History>] {
        self.ghosts.entry(set_of(page, ghost_sets(w.setup.frames))).or_default()
    }
}

impl Model for Frugal {
    fn miss(&mut self, page: PageId, w: &mut World) {
        self.prices.begin_miss(w);
        self.context.begin_miss(page);
        self.fresh_worths.clear();
        if w.has_evicted {
            self.appraise(self.sampler.last_load(), w);
            for _ in 0..self.sampler.rounds(self.context.tick()) {
                self.sampler.round().into_iter().for_each(|frame| self.appraise(frame, w));
            }
        }
        if let Some(ghost) = self.last_victim.take() {
            let set = self.ghost_set(ghost.page, w).to_vec();
            let heat = |place: usize| set[place].map_or(f32::MIN, |old| self.context.heat(&old));
            let coldest = (0..set.len()).min_by(|&a, &b| heat(a).total_cmp(&heat(b))).unwrap();
            self.ghost_set(ghost.page, w)[coldest] = Some(ghost);
        }
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        if !w.has_evicted {
            (0..w.setup.frames as u32).for_each(|index| self.appraise(Frame(index), w));
        }
        if self.queue.is_empty() {
            self.fill_queue(w);
        }
        let victim = self.queue.remove(0);
        if self.sampler.is_time_to_watch(self.context.tick()) {
            self.watch(victim, w);
        }
        if w.is_dirty(victim) {
            self.left_dirty.extend(self.watches_on(w.page(victim)));
        }
        let page = self.pages.remove(&victim).unwrap();
        self.last_victim = Some(page.history);
        self.known_worths.insert(victim, f32::MAX);
        self.prices.begin_write_back(w.address(victim), page.subpages_to_program);
        victim
    }

    fn written_back(&mut self, w: &mut World) {
        self.prices.end_write_back(w);
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        self.prices.end_fetch(w);
        let (id, last_tick) = (w.page(frame), self.context.tick());
        if self.sampler.is_time_to_watch(last_tick) {
            self.sampler.pages_to_watch().for_each(|other| self.watch(other, w));
        }
        self.sampler.note_load(frame);
        let mut set = self.ghost_set(id, w).iter_mut();
        let ghost = set.find_map(|place| place.take_if(|ghost| ghost.page == id));
        let history = ghost.unwrap_or(History::new(id));
        let page = self.context.load(history, w.address(frame));
        let tick = self.context.tick();
        let fetches = self.prices.in_fetches(w.is_write() && history.was_last_written());
        self.caution.note_miss(ghost.map(|ghost| ghost.age(tick)), tick, || fetches);
        self.caution.update(tick, w.now());
        self.pages.insert(frame, page);
        self.reference(frame, last_tick, w);
        for horizon in 0..HORIZONS {
            let mut due = Vec::from_iter(self.recent_watches());
            due.retain(|&at| {
                self.watches[at].start + self.horizons[horizon] == self.context.tick()
            });
            for (place, saving) in due.into_iter().flat_map(|at| SAVINGS.map(|it| (at, it))) {
                if self.watches[place].is_open[saving as usize] {
                    self.teach(place, saving, horizon, 0.0);
                }
            }
        }
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        let page = self.pages[&frame];
        let tick = self.context.tick();
        let fetches = self.prices.in_fetches(page.subpages_to_program > 0);
        self.caution.note_hit(page.history.age(tick), tick, || fetches);
        self.reference(frame, tick, w);
    }

    fn cleaned(&mut self, frame: Frame, w: &mut World) {
        let places =
            [std::mem::take(&mut self.left_dirty), self.watches_on(w.page(frame))].concat();
        self.settle(places, Outcome::CLEANED, self.context.tick());
        self.queue.retain(|&queued| queued != frame);
        self.pages.get_mut(&frame).unwrap().subpages_to_program = 0;
        if w.has_evicted {
            self.appraise(frame, w);
        }
    }

    fn discard(&mut self, frame: Frame, w: &mut World) {
        self.settle(self.watches_on(w.page(frame)), Outcome::DISCARDED, self.context.tick());
        self.queue.retain(|&queued| queued != frame);
        self.pages.remove(&frame);
    }
}
