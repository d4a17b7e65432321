//! Factory bad blocks, wear-out and bit flips.
//!
//! All are drawn from the seed and never from data, so a replay meets the faults of the live run.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Block, ChipSpec, Error};

/// The faults that a chip has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Faults {
    /// Blocks that are bad from the factory.
    pub bad_blocks: u32,
    /// The chance that a bit is read wrong.
    pub bit_flips: f64,
    /// Whether blocks fail near the chip's endurance.
    pub wear_out: bool,
    pub seed: u64,
}

/// What random numbers are for. Each purpose has its own stream, so that none disturbs another.
///
/// The numbers seed the streams, so recordings depend on them: they never change.
#[derive(Clone, Copy)]
pub enum Purpose {
    BadBlocks = 0,
    WearOut = 1,
    BitFlips = 2,
    Tearing = 3,
    Ageing = 4,
}

impl Purpose {
    /// A stream for this purpose. `index` tells several apart, such as one for each power cut.
    pub fn generator(self, seed: u64, index: u64) -> ChaCha8Rng {
        let key = [seed, self as u64, index, 0].map(u64::to_le);
        ChaCha8Rng::from_seed(bytemuck::cast(key))
    }
}

impl Faults {
    /// Refuses faults that `spec` cannot have.
    pub fn validate(&self, spec: &ChipSpec) -> Result<(), Error> {
        if !(0.0..=1.0).contains(&self.bit_flips) {
            let rate = self.bit_flips;
            return Err(Error::Invalid(format!("--bit-flips must be from 0 to 1, not {rate}")));
        }
        if self.bad_blocks >= spec.blocks {
            let (bad, blocks) = (self.bad_blocks, spec.blocks);
            return Err(Error::Invalid(format!(
                "--bad-blocks must be below the chip's {blocks} blocks, not {bad}"
            )));
        }
        Ok(())
    }

    /// The factory's bad blocks. As data sheets promise, block 0 is never one.
    pub(super) fn factory_bad(&self, blocks: u32) -> BTreeSet<Block> {
        let mut random = Purpose::BadBlocks.generator(self.seed, 0);
        let mut bad = BTreeSet::new();
        // Floyd's sampling: one draw for each, however many there are.
        for top in blocks - self.bad_blocks..blocks {
            if !bad.insert(Block(random.random_range(1..=top))) {
                bad.insert(Block(top));
            }
        }
        bad
    }
}

/// How one block wears out.
#[derive(Clone, Copy, Debug)]
pub struct Life {
    /// The erases that succeed: within a tenth of the endurance.
    pub erases: u32,
    /// How many pages can be programmed after the last of those erases. For half of the blocks this
    /// is the whole block, so they fail in the next erase instead.
    pub last_pages: u32,
}

impl Life {
    pub fn draw(spec: &ChipSpec, seed: u64) -> Vec<Life> {
        let mut random = Purpose::WearOut.generator(seed, 0);
        let spread = spec.endurance / 10;
        let draw = |_| Life {
            erases: random.random_range(spec.endurance - spread..=spec.endurance + spread),
            last_pages: random.random_range(0..2 * spec.pages_per_block),
        };
        (0..spec.blocks).map(draw).collect()
    }
}

/// The bits that reads get wrong.
#[derive(Clone)]
pub struct Flips {
    random: ChaCha8Rng,
    /// ln(1 - rate).
    log_intact: f64,
    /// The bits to be read before the next wrong one.
    gap: u64,
}

impl Flips {
    pub fn new(rate: f64, seed: u64) -> Flips {
        let random = Purpose::BitFlips.generator(seed, 0);
        let mut flips = Flips { random, log_intact: (-rate).ln_1p(), gap: 0 };
        flips.gap = flips.draw_gap();
        flips
    }

    /// Offers `accept` each wrong bit in a read of so many `bits`. False once it refuses one.
    pub fn draw(&mut self, bits: u64, mut accept: impl FnMut(usize) -> bool) -> bool {
        while self.gap < bits {
            let next = self.draw_gap();
            if !accept(self.gap as usize) {
                self.gap = next;
                return false;
            }
            self.gap = next.saturating_add(self.gap + 1);
        }
        self.gap -= bits;
        true
    }

    fn draw_gap(&mut self) -> u64 {
        ((1.0 - self.random.random::<f64>()).ln() / self.log_intact) as u64
    }
}
