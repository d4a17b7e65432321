//! Seeded workloads that reach a policy's corners: tiny buffers, syncs, discards and uneven wear.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::buffer::Setup;

/// One thing that happens to the buffer. Pages are named by small numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Read(u32),
    /// The mask may be empty, as it is when a write changes no byte.
    Write(u32, u64),
    Discard(u32),
    /// Cleans the pages whose numbers are multiples of this.
    Sync(u32),
    /// The device moves a page to a block with this many erases above its minimum, or unmaps it.
    Move(u32, Option<u32>),
    /// The device's least worn blocks are erased once more.
    Age,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Step::Read(page) => write!(f, "R {page}"),
            Step::Write(page, mask) => write!(f, "W {page} {mask:#x}"),
            Step::Discard(page) => write!(f, "D {page}"),
            Step::Sync(1) => write!(f, "S"),
            Step::Sync(stride) => write!(f, "S (of multiples of {stride})"),
            Step::Move(page, _) => write!(f, "(page {page} moves)"),
            Step::Age => write!(f, "(the device ages)"),
        }
    }
}

/// A buffer and what happens to it.
pub struct Trial {
    pub setup: Setup,
    /// Every page number is below this.
    pub pages: u32,
    pub steps: Vec<Step>,
}

/// The chances that make one stretch of a trial differ from the next.
struct Mix {
    loops: f64,
    skew: i32,
    writes: f64,
    whole_writes: f64,
    syncs: f64,
    discards: f64,
    moves: f64,
}

fn pick<T: Copy>(random: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

impl Mix {
    fn new(random: &mut ChaCha8Rng) -> Mix {
        Mix {
            loops: pick(random, &[0.0, 0.0, 0.3, 1.0]),
            skew: pick(random, &[1, 2, 4]),
            writes: pick(random, &[0.0, 0.3, 0.6, 0.95]),
            whole_writes: pick(random, &[0.1, 0.5, 1.0]),
            syncs: pick(random, &[0.0, 0.005, 0.05]),
            discards: pick(random, &[0.0, 0.02, 0.2]),
            moves: pick(random, &[0.0, 0.05, 0.4]),
        }
    }

    fn step(&self, page: u32, subpages: u32, random: &mut ChaCha8Rng) -> Step {
        let whole = u64::MAX >> (64 - subpages);
        if random.random_bool(self.syncs) {
            Step::Sync(pick(random, &[1, 2, 5]))
        } else if random.random_bool(self.discards) {
            Step::Discard(page)
        } else if random.random_bool(self.moves) {
            match random.random_range(0..40) {
                0 => Step::Age,
                1..4 => Step::Move(page, None),
                erases => Step::Move(page, Some(erases - 4)),
            }
        } else if !random.random_bool(self.writes) {
            Step::Read(page)
        } else if random.random_bool(self.whole_writes) {
            Step::Write(page, whole)
        } else {
            Step::Write(page, whole & random.random::<u64>() & random.random::<u64>())
        }
    }
}

impl Trial {
    /// The trial that `seed` stands for, long enough to turn the buffer over many times.
    pub fn new(frames: usize, seed: u64) -> Trial {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (read_us, program_us) = pick(random, &[(47.2, 533.0), (80.0, 200.0), (25.0, 25.0)]);
        let setup = Setup {
            frames,
            subpages: pick(random, &[1, 2, 8, 8, 64]),
            pages_per_block: pick(random, &[1, 4, 16, 512]),
            read_us,
            program_us,
            seed,
            overwrites_skip_fetch: !seed.is_multiple_of(3),
            writes_back_whole_pages: seed.is_multiple_of(5),
            ftl_maps_blocks: seed.is_multiple_of(2),
        };
        let pages = 2 + frames as u32 * pick(random, &[3, 5, 12]) / 2;
        let mut steps = Vec::new();
        for _ in 0..6 {
            let (mix, first) = (Mix::new(random), random.random_range(0..pages));
            for turn in 0..100 + 8 * frames as u32 {
                let skewed = (random.random::<f64>().powi(mix.skew) * f64::from(pages)) as u32;
                let page =
                    (first + if random.random_bool(mix.loops) { turn } else { skewed }) % pages;
                steps.push(mix.step(page, setup.subpages, random));
            }
        }
        Trial { setup, pages, steps }
    }
}
