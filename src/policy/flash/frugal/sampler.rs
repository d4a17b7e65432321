//! Picks the few pages that a miss has time to look at, and the fewer that are watched.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::approx::{exp2, log2, max, min};
use super::history::Tick;
use crate::{Frame, Setup};

/// At each miss a hand moves on by this many frames, so that no worth stays out of date for long.
const SWEPT: usize = 2;

/// Every miss starts watches until this many have passed. Then ever fewer do, as there is less to
/// learn, down to [`LEAST_CHANCE`].
const EAGER_TICKS: f32 = 30_000.0;
const LEAST_CHANCE: f32 = 1.0 / 24.0;
/// While the forecast changes quickly, worths go out of date quickly too. So a miss takes up to this
/// many further rounds of looks at first, and fewer as its chance of starting watches falls.
const EXTRA_ROUNDS: f32 = 6.0;
/// At most this many misses in a turn of the buffer start watches, which bounds their memory.
const MOST_PER_TURN: f32 = 1400.0;

/// The state of those choices, which follow from `--seed`.
pub struct Sampler {
    random: ChaCha8Rng,
    frames: usize,
    most_chance: f32,
    hand: usize,
    /// The recent load that is next to be looked at. It is drawn early, so that it can be prefetched.
    pub next_recent: Frame,
    /// The frames of the last loads, newest first: as many as there are frames.
    loads: VecDeque<Frame>,
    /// No frame from this one on has held a page yet.
    frames_used: usize,
}

impl Sampler {
    pub fn new(setup: &Setup) -> Sampler {
        Sampler {
            random: ChaCha8Rng::seed_from_u64(setup.seed),
            frames: setup.frames,
            most_chance: min(MOST_PER_TURN / setup.frames as f32, 1.0),
            hand: 0,
            next_recent: Frame(0),
            loads: VecDeque::new(),
            frames_used: 0,
        }
    }

    #[inline]
    pub fn note_load(&mut self, frame: Frame) {
        self.loads.truncate(self.frames - 1);
        self.loads.push_front(frame);
        self.frames_used = self.frames_used.max(frame.index() + 1);
    }

    /// A number from 0 up to 1.
    #[inline]
    fn draw(&mut self) -> f32 {
        (self.random.next_u32() >> 8) as f32 / (1 << 24) as f32
    }

    /// The frame of an earlier load. Each doubling of the distance back is as likely as any other.
    #[inline]
    fn recent_load(&mut self) -> Option<Frame> {
        let back = exp2(self.draw() * log2(self.loads.len().max(1) as f32)) as usize;
        self.loads.get(back).or(self.loads.back()).copied()
    }

    /// How many rounds of looks this miss takes.
    #[inline]
    pub fn rounds(&self, now: Tick) -> usize {
        let rounds = 1 + (min(EAGER_TICKS / now as f32, 1.0) * EXTRA_ROUNDS) as usize;
        rounds.min(self.frames.div_ceil(SWEPT))
    }

    /// The frame of the last load.
    #[inline]
    pub fn last_load(&self) -> Frame {
        self.loads[0]
    }

    /// The frames to look at in one round: a recent load's, since a new page's worth falls fastest,
    /// and the next under the hand. Some may be free.
    #[inline]
    pub fn round(&mut self) -> [Frame; 1 + SWEPT] {
        let mut frames = [self.next_recent; 1 + SWEPT];
        self.next_recent = self.recent_load().expect("there has been a load");
        for swept in &mut frames[1..] {
            *swept = Frame(self.hand as u32);
            self.hand = if self.hand + 1 == self.frames { 0 } else { self.hand + 1 };
        }
        frames
    }

    #[inline]
    pub fn is_time_to_watch(&mut self, now: Tick) -> bool {
        self.draw() < min(max(EAGER_TICKS / now as f32, LEAST_CHANCE), self.most_chance)
    }

    /// Any frame, and that of a recent load. Either may be free.
    pub fn pages_to_watch(&mut self) -> impl Iterator<Item = Frame> + use<> {
        let any = (u64::from(self.random.next_u32()) * self.frames_used as u64) >> 32;
        std::iter::once(Frame(any as u32)).chain(self.recent_load())
    }
}
