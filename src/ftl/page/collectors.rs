//! The built-in garbage collectors.
//!
//! None looks at every block: each compares at most one block for each number of valid pages.

use std::collections::BTreeSet;

use super::collector::Collector;
use super::ring::Rings;
use crate::ftl::score::cost_benefit;
use crate::nand::{Block, Geometry};

/// The block with the fewest valid pages; of several, the one that has had that number longest.
#[derive(Clone)]
pub struct Greedy {
    /// A queue for each number of valid pages.
    by_valid: Rings,
}

impl Collector for Greedy {
    fn new(geometry: &Geometry) -> Greedy {
        Greedy { by_valid: Rings::new(geometry.pages_per_block + 1, geometry.blocks) }
    }

    fn insert(&mut self, block: Block, valid: u32, _now: u64) {
        self.by_valid.move_to_back(valid, block.0);
    }

    #[inline(always)]
    fn lost_page(&mut self, block: Block, valid: u32) {
        self.by_valid.move_to_back(valid, block.0);
    }

    fn remove(&mut self, block: Block, _valid: u32) {
        self.by_valid.remove(block.0);
    }

    fn victim(&self, _now: u64) -> Option<Block> {
        self.likely_victim()
    }

    fn likely_victim(&self) -> Option<Block> {
        self.by_valid.first().map(Block)
    }

    #[inline]
    fn prefetch(&self, block: Block) {
        self.by_valid.prefetch(block.0);
    }
}

/// The block that was closed first.
#[derive(Clone)]
pub struct Fifo(Rings);

impl Collector for Fifo {
    fn new(geometry: &Geometry) -> Fifo {
        Fifo(Rings::new(1, geometry.blocks))
    }

    fn insert(&mut self, block: Block, _valid: u32, _now: u64) {
        self.0.move_to_back(0, block.0);
    }

    fn lost_page(&mut self, _: Block, _valid: u32) {}

    fn remove(&mut self, block: Block, _valid: u32) {
        self.0.remove(block.0);
    }

    fn victim(&self, _now: u64) -> Option<Block> {
        self.likely_victim()
    }

    fn likely_victim(&self) -> Option<Block> {
        self.0.first().map(Block)
    }
}

/// The block with the highest [`cost_benefit`], whose age runs from when it was closed.
#[derive(Clone)]
pub struct CostBenefit {
    closed_at: Vec<u64>,
    /// For each number of valid pages, the blocks by when they were closed.
    by_valid: Vec<BTreeSet<(u64, Block)>>,
}

impl Collector for CostBenefit {
    fn new(geometry: &Geometry) -> CostBenefit {
        let by_valid = vec![BTreeSet::new(); geometry.pages_per_block as usize + 1];
        CostBenefit { closed_at: vec![0; geometry.blocks as usize], by_valid }
    }

    fn insert(&mut self, block: Block, valid: u32, now: u64) {
        self.closed_at[block.index()] = now;
        self.by_valid[valid as usize].insert((now, block));
    }

    fn lost_page(&mut self, block: Block, valid: u32) {
        self.remove(block, valid + 1);
        self.insert(block, valid, self.closed_at[block.index()]);
    }

    fn remove(&mut self, block: Block, valid: u32) {
        self.by_valid[valid as usize].remove(&(self.closed_at[block.index()], block));
    }

    fn victim(&self, now: u64) -> Option<Block> {
        let pages = self.by_valid.len() as u32 - 1;
        let scored = self.by_valid.iter().zip(0..).filter_map(|(blocks, valid)| {
            let &(closed_at, block) = blocks.first()?;
            Some((cost_benefit(now - closed_at, valid, pages), block))
        });
        scored.max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, block)| block)
    }
}
