//! Tells whether LRU would still hold a page, from counts alone.
//!
//! LRU holds the pages that were used last, as many as there are frames. So it is enough to count the
//! pages by the *stretch* of ticks in which each was last used, and to drop the oldest counts.

use std::collections::VecDeque;

use super::history::Tick;

/// A turn of the buffer is at least this many stretches, or else one for each tick.
const STRETCHES_PER_TURN: usize = 256;
/// Ticks may pass while LRU evicts nothing. This bounds the counts then.
const MOST_STRETCHES: usize = 8 * STRETCHES_PER_TURN;

/// The counts of the pages that LRU would hold.
pub struct ShadowLru {
    log2_stretch_ticks: u32,
    /// Newest first.
    counts: VecDeque<u32>,
    free_frames: usize,
}

impl ShadowLru {
    pub fn new(frames: usize) -> ShadowLru {
        let log2_stretch_ticks = (frames / STRETCHES_PER_TURN).max(1).ilog2();
        ShadowLru { log2_stretch_ticks, counts: VecDeque::from([0]), free_frames: frames }
    }

    /// Moves on to the tick `now`, which follows the last.
    #[inline]
    pub fn begin_tick(&mut self, now: Tick) {
        if now.trailing_zeros() >= self.log2_stretch_ticks {
            self.counts.push_front(0);
            if self.counts.len() > MOST_STRETCHES {
                self.free_frames += self.counts.pop_back().unwrap_or(0) as usize;
            }
        }
    }

    /// Notes a reference to a page of this `age`, if that is known, and says whether LRU would hit.
    #[inline]
    pub fn reference(&mut self, age: Option<u32>, now: Tick) -> bool {
        let stretch = |tick: Tick| tick >> self.log2_stretch_ticks;
        let back = age.map(|age| stretch(now) - stretch(now.saturating_sub(age.into())));
        let held = back.and_then(|back| self.counts.get_mut(back as usize)).filter(|it| **it > 0);
        let is_hit = held.map(|count| *count -= 1).is_some();
        if !is_hit {
            self.take_frame();
        }
        self.counts[0] += 1;
        is_hit
    }

    fn take_frame(&mut self) {
        if self.free_frames > 0 {
            self.free_frames -= 1;
            return;
        }
        while self.counts.pop_back_if(|count| *count == 0).is_some() {}
        *self.counts.back_mut().expect("every frame holds a page") -= 1;
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_agrees_with_lru_when_each_reference_has_its_own_tick() {
        let (frames, mut random) = (20, ChaCha8Rng::seed_from_u64(1));
        let (mut shadow, mut lru) = (ShadowLru::new(frames), VecDeque::new());
        let mut last_uses = [None; 50];
        for now in 1..5000 {
            let page = random.random_range(0..last_uses.len());
            let place = lru.iter().position(|&held| held == page);
            lru.remove(place.unwrap_or(frames - 1));
            lru.push_front(page);
            let age = last_uses[page].replace(now).map(|last| (now - last) as u32);
            shadow.begin_tick(now);
            assert_eq!(shadow.reference(age, now), place.is_some(), "at {now}");
        }
    }
}
