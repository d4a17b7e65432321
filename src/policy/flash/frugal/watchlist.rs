//! The pages whose fate the forecast is waiting to learn from.
//!
//! A *watch* holds a page's features at one moment, and asks what the page would save by staying
//! from then on. It goes on after an eviction, so the forecast also learns from its mistakes. The
//! fetch is settled by the page's next reference, and the write-back by its next write or sync.
//! Each horizon that passes before then is an observation too, of nothing saved.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::features::Features;
use super::forecast::{Forecast, HORIZONS, Observation, Saving, horizons};
use super::history::Tick;
use crate::{PageId, Setup, View};

/// What an event means for a watched page. `None` leaves that saving open.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// Whether being resident saved it a fetch.
    pub saves_fetch: Option<bool>,
    /// The subpages whose earlier contents now need never be programmed.
    pub superseded: Option<u64>,
}

impl Outcome {
    pub const CLEANED: Outcome = Outcome { saves_fetch: None, superseded: Some(0) };
    pub const DISCARDED: Outcome = Outcome { saves_fetch: Some(false), superseded: Some(u64::MAX) };

    #[inline]
    pub fn of_reference(view: &View, setup: &Setup) -> Outcome {
        let superseded = if setup.writes_back_whole_pages { u64::MAX } else { view.written() };
        Outcome {
            saves_fetch: Some(!(view.overwrites_page() && setup.overwrites_skip_fetch)),
            superseded: (view.written() != 0).then_some(superseded),
        }
    }

    /// How much of `saving` it makes for a page with these `dirty` subpages, if it settles that.
    #[inline]
    pub fn saved(self, saving: Saving, dirty: u64) -> Option<f32> {
        let share = |mask: u64| (mask & dirty).count_ones() as f32 / dirty.count_ones() as f32;
        match saving {
            Saving::Fetch => self.saves_fetch.map(|saves| f32::from(u8::from(saves))),
            Saving::WriteBack => self.superseded.map(share),
        }
    }
}

pub const SAVINGS: [Saving; 2] = [Saving::Fetch, Saving::WriteBack];

/// Watches are numbered in the order of their start.
type Number = u64;

struct Watch {
    page: PageId,
    features: Features,
    dirty: u64,
    start: Tick,
    /// The watch on the same page before this one.
    older: Option<Number>,
    horizons_passed: u8,
    /// For each saving, whether it is still to be settled.
    is_open: [bool; 2],
}

impl Watch {
    /// Tells `forecast` of the time since the last horizon that passed.
    fn report(&self, saving: Saving, saved: f32, now: Tick, horizons: &[Tick], to: &mut Forecast) {
        let horizon = usize::from(self.horizons_passed);
        let from = horizon.checked_sub(1).map_or(0, |passed| horizons[passed]);
        let ticks = (now - self.start - from).max(1) as f32;
        to.learn(&self.features, &Observation { saving, horizon, ticks, saved });
    }

    fn settle(&mut self, outcome: Outcome, now: Tick, horizons: &[Tick], forecast: &mut Forecast) {
        for saving in SAVINGS {
            if self.is_open[saving as usize]
                && let Some(saved) = outcome.saved(saving, self.dirty)
            {
                self.is_open[saving as usize] = false;
                self.report(saving, saved, now, horizons, forecast);
            }
        }
    }
}

/// Every watch that began less than the last horizon ago.
pub struct Watchlist {
    watches: VecDeque<Watch>,
    horizons: [Tick; HORIZONS],
    /// For each horizon, the first watch that has not passed it. The last is the front of `watches`.
    next_to_pass: [Number; HORIZONS],
    /// The newest watch on each page that may have an open one.
    newest: FxHashMap<PageId, Number>,
    /// The open watches on pages that were evicted dirty since the last sync.
    left_dirty: VecDeque<Number>,
}

impl Watchlist {
    pub fn new(setup: &Setup) -> Watchlist {
        let (watches, next_to_pass, newest, left_dirty) = Default::default();
        Watchlist { watches, horizons: horizons(setup.frames), next_to_pass, newest, left_dirty }
    }

    fn front(&self) -> Number {
        self.next_to_pass[HORIZONS - 1]
    }

    /// The place of a watch in `watches`, unless it has ended.
    fn place(&self, number: Option<Number>) -> Option<usize> {
        Some(number?.checked_sub(self.front())? as usize)
    }

    pub fn add(&mut self, page: PageId, features: Features, dirty: u64, start: Tick) {
        let older = self.newest.insert(page, self.front() + self.watches.len() as Number);
        let is_open = [true, dirty != 0];
        let watch = Watch { page, features, dirty, start, older, horizons_passed: 0, is_open };
        self.watches.push_back(watch);
    }

    /// Applies `outcome` to the watches on `page`, newest first, and says whether any may be open still.
    pub fn settle(&mut self, page: PageId, outcome: Outcome, now: Tick, to: &mut Forecast) -> bool {
        let Some(&newest) = self.newest.get(&page) else { return false };
        let (mut next, mut is_any_open) = (Some(newest), false);
        while let Some(place) = self.place(next) {
            let watch = &mut self.watches[place];
            // The read that settled this watch's fetch also settled those of all the older ones.
            if outcome.superseded.is_none() && !watch.is_open[Saving::Fetch as usize] {
                return true;
            }
            watch.settle(outcome, now, &self.horizons, to);
            is_any_open |= watch.is_open.contains(&true);
            next = watch.older;
        }
        if !is_any_open {
            self.newest.remove(&page);
        }
        is_any_open
    }

    /// Notes that `page` was evicted dirty. A policy hears only of the syncs of resident pages, so the
    /// next sync of any page is taken to be the one that would have cleaned it.
    pub fn left_dirty(&mut self, page: PageId) {
        while self.left_dirty.front().is_some_and(|&number| number < self.front()) {
            self.left_dirty.pop_front();
        }
        let mut next = self.newest.get(&page).copied();
        while let Some(place) = self.place(next) {
            if self.watches[place].is_open[Saving::WriteBack as usize] {
                self.left_dirty.extend(next);
            }
            next = self.watches[place].older;
        }
    }

    pub fn note_sync(&mut self, now: Tick, forecast: &mut Forecast) {
        while let Some(number) = self.left_dirty.pop_front() {
            if let Some(place) = self.place(Some(number)) {
                self.watches[place].settle(Outcome::CLEANED, now, &self.horizons, forecast);
            }
        }
    }

    /// Reports the open watches that have reached a horizon, and ends those at the last.
    #[inline]
    pub fn pass_horizons(&mut self, now: Tick, forecast: &mut Forecast) {
        for horizon in 0..HORIZONS {
            while let number = self.next_to_pass[horizon]
                && let Some(place) = self.place(Some(number))
                && let Some(watch) = self.watches.get_mut(place)
                && now - watch.start >= self.horizons[horizon]
            {
                for saving in SAVINGS.into_iter().filter(|&saving| watch.is_open[saving as usize]) {
                    watch.report(saving, 0.0, now, &self.horizons, forecast);
                }
                watch.horizons_passed += 1;
                self.next_to_pass[horizon] += 1;
                if horizon == HORIZONS - 1 {
                    if self.newest.get(&watch.page) == Some(&number) {
                        self.newest.remove(&watch.page);
                    }
                    self.watches.pop_front();
                }
            }
        }
    }
}
