//! Decides how far old pages are favoured over new ones, beyond what the forecast says of them.
//!
//! A buffer that thrashes does best to keep what it has, and one that seldom misses can trust recency.
//! So caution rises with the miss ratio.

use super::approx::min;
use super::history::Tick;
use crate::Setup;

/// The miss ratio covers about this many turns of the buffer.
const TURNS_REMEMBERED: f32 = 8.0;

/// The recent miss ratio, and the level that follows from it.
pub struct Caution {
    ticks_remembered: f32,
    last_miss: u64,
    references_per_miss: f32,
    level: f32,
}

impl Caution {
    pub fn new(setup: &Setup) -> Caution {
        let ticks_remembered = TURNS_REMEMBERED * setup.frames as f32;
        Caution { ticks_remembered, last_miss: 0, references_per_miss: 1.0, level: 0.0 }
    }

    /// From 0 to 1. At 1, a page of eight times the age counts twice as much.
    #[inline(always)]
    pub fn level(&self) -> f32 {
        self.level
    }

    /// Ends the tick `now`, after so many `references` in all.
    #[inline]
    pub fn end_tick(&mut self, now: Tick, references: u64) {
        let since_miss = (references - std::mem::replace(&mut self.last_miss, references)) as f32;
        let window = min(now as f32, self.ticks_remembered);
        self.references_per_miss += (since_miss - self.references_per_miss) / window;
        self.level = min(2.0 / self.references_per_miss, 1.0);
    }
}
