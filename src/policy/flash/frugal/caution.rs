//! Decides how far old pages are favoured over new ones, beyond what the forecast says of them.
//!
//! A buffer that thrashes does best to keep what it has, and one that seldom misses can trust recency.
//! So caution rises with the miss ratio. It falls, even below zero, while LRU would be doing better:
//! LRU keeps a page for about one turn, so a hit on an older page is a win over it, and a miss on a
//! younger one is a loss.

use super::approx::{max, min};
use super::history::Tick;
use crate::Setup;

/// The miss ratio, the wins and the losses cover about this many turns of the buffer.
const TURNS_REMEMBERED: f32 = 8.0;
/// In a tiny buffer, so few turns would hold too few wins and losses to judge by.
const LEAST_TICKS_REMEMBERED: f32 = 500.0;
/// Wins and losses both fade to one, and this many for each frame, so that a few decide little.
const DRAWS_PER_FRAME: f32 = 0.01;
/// The caution that is taken away if there are only losses.
const MOST_RETREAT: f32 = 3.0;

/// The evidence, and the level that follows from it.
pub struct Caution {
    frames: usize,
    last_miss: u64,
    references_per_miss: f32,
    /// In fetches' worth of flash time.
    wins: f32,
    losses: f32,
    draws: f32,
    fading_per_tick: f32,
    level: f32,
}

impl Caution {
    pub fn new(setup: &Setup) -> Caution {
        let frames = setup.frames as f32;
        let draws = 1.0 + DRAWS_PER_FRAME * frames;
        Caution {
            frames: setup.frames,
            last_miss: 0,
            references_per_miss: 1.0,
            wins: draws,
            losses: draws,
            draws,
            fading_per_tick: 1.0 / max(TURNS_REMEMBERED * frames, LEAST_TICKS_REMEMBERED),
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
    pub fn note_hit(&mut self, age: u32, fetches: impl FnOnce() -> f32) {
        if age as usize >= self.frames {
            self.wins += fetches();
        }
    }

    /// Notes a miss on an evicted page of this `age`, which cost the time of so many `fetches`.
    #[inline]
    pub fn note_return(&mut self, age: u32, fetches: impl FnOnce() -> f32) {
        if (age as usize) < self.frames {
            self.losses += fetches();
        }
    }

    /// Ends the tick `now`, after so many `references` in all.
    #[inline]
    pub fn end_tick(&mut self, now: Tick, references: u64) {
        let since_miss = (references - std::mem::replace(&mut self.last_miss, references)) as f32;
        let window = min(now as f32, TURNS_REMEMBERED * self.frames as f32);
        self.references_per_miss += (since_miss - self.references_per_miss) / window;
        self.wins += (self.draws - self.wins) * self.fading_per_tick;
        self.losses += (self.draws - self.losses) * self.fading_per_tick;

        let regret = max(self.losses - self.wins, 0.0) / (self.losses + self.wins);
        self.level = min(2.0 / self.references_per_miss, 1.0) - MOST_RETREAT * regret;
    }
}
