//! Decides how far old pages are favoured over new ones, beyond what the forecast says of them.
//!
//! A buffer that thrashes does best to keep what it has, and one that seldom misses can trust recency.
//! So caution rises with the miss ratio. It falls, even below zero, while LRU would be doing better.
//! A hit that LRU would have missed is a *win*, and a miss that it would have hit is a *loss*.

use super::approx::{max, min};
use super::history::Tick;
use super::shadow::ShadowLru;
use crate::Setup;

/// The miss ratio covers about this many turns of the buffer.
const TURNS_OF_MISS_RATIO: f32 = 8.0;
/// The wins and losses cover fewer, so that a retreat ends soon after its cause.
const TURNS_OF_SCORE: f32 = 2.0;
/// In a tiny buffer, so few turns would hold too few of them to judge by.
const LEAST_TICKS_OF_SCORE: f32 = 500.0;
/// Wins and losses both fade to this many, so that a few decide little.
const DRAWS: f32 = 20.0;
/// The caution that is taken away if there are only losses. It leaves nothing but recency.
const MOST_RETREAT: f32 = 40.0;

/// The evidence, and the level that follows from it.
pub struct Caution {
    frames: usize,
    lru: ShadowLru,
    last_miss: u64,
    references_per_miss: f32,
    /// In fetches' worth of flash time.
    wins: f32,
    losses: f32,
    fading_per_tick: f32,
    level: f32,
}

impl Caution {
    pub fn new(setup: &Setup) -> Caution {
        let frames = setup.frames as f32;
        Caution {
            frames: setup.frames,
            lru: ShadowLru::new(setup.frames),
            last_miss: 0,
            references_per_miss: 1.0,
            wins: DRAWS,
            losses: DRAWS,
            fading_per_tick: 1.0 / max(TURNS_OF_SCORE * frames, LEAST_TICKS_OF_SCORE),
            level: 0.0,
        }
    }

    /// At 1, a page of eight times the age counts twice as much.
    #[inline(always)]
    pub fn level(&self) -> f32 {
        self.level
    }

    /// Notes a hit on a page of this `age`, which saved the time of so many `fetches`.
    #[inline]
    pub fn note_hit(&mut self, age: u32, now: Tick, fetches: impl FnOnce() -> f32) {
        if age > 0 && !self.lru.reference(Some(age), now) {
            self.wins += fetches();
        }
    }

    /// Notes the miss that begins the tick `now`, and costs the time of so many `fetches`. The page
    /// has an `age` if it is remembered.
    #[inline]
    pub fn note_miss(&mut self, age: Option<u32>, now: Tick, fetches: impl FnOnce() -> f32) {
        self.lru.begin_tick(now);
        if self.lru.reference(age, now) {
            self.losses += fetches();
        }
    }

    /// Works out the level for the tick `now`, which comes after so many `references` in all.
    #[inline]
    pub fn update(&mut self, now: Tick, references: u64) {
        let since_miss = (references - std::mem::replace(&mut self.last_miss, references)) as f32;
        let window = min(now as f32, TURNS_OF_MISS_RATIO * self.frames as f32);
        self.references_per_miss += (since_miss - self.references_per_miss) / window;
        self.wins += (DRAWS - self.wins) * self.fading_per_tick;
        self.losses += (DRAWS - self.losses) * self.fading_per_tick;

        let regret = max(self.losses - self.wins, 0.0) / (self.losses + self.wins);
        self.level = min(2.0 / self.references_per_miss, 1.0) - MOST_RETREAT * regret;
    }
}
