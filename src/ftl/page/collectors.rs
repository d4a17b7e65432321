//! The built-in garbage collectors.
//!
//! None looks at every block: each compares at most one block for each number of valid pages.

use std::collections::BTreeSet;

use super::ring::Rings;
use super::victim_order::VictimOrder;
use crate::ftl::Error;
use crate::ftl::collector::ClosedBlock;
use crate::ftl::score::cost_benefit;
use crate::nand::{Block, Geometry};

/// The block with the fewest valid pages; of several, the one that has had that number longest.
#[derive(Clone)]
pub struct Greedy {
    /// A queue for each number of valid pages.
    by_valid: Rings,
    /// The block that last lost a page, with the queue that it has yet to join. The next page is
    /// often lost by the same block, which then moves only once.
    unfiled: Option<(Block, u32)>,
}

impl Greedy {
    pub fn new(geometry: &Geometry) -> Greedy {
        Greedy {
            by_valid: Rings::new(geometry.pages_per_block + 1, geometry.blocks),
            unfiled: None,
        }
    }

    /// The queues, brought up to date.
    #[inline(always)]
    fn filed(&mut self) -> &mut Rings {
        if let Some((block, valid)) = self.unfiled.take() {
            self.by_valid.move_to_back(valid, block.0);
        }
        &mut self.by_valid
    }
}

impl VictimOrder for Greedy {
    fn insert(&mut self, closed: ClosedBlock) {
        self.filed().move_to_back(closed.valid, closed.number);
    }

    #[inline(always)]
    fn lost_page(&mut self, block: Block, valid: u32, _now: u64) {
        if self.unfiled.is_some_and(|(latest, _)| latest != block) {
            self.filed();
        }
        self.unfiled = Some((block, valid));
    }

    fn remove(&mut self, block: Block, _valid: u32) {
        self.filed().remove(block.0);
    }

    fn victim(&mut self, _now: u64) -> Result<Block, Error> {
        self.filed().first().map(Block).ok_or(Error::WornOut)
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

impl Fifo {
    pub fn new(geometry: &Geometry) -> Fifo {
        Fifo(Rings::new(1, geometry.blocks))
    }
}

impl VictimOrder for Fifo {
    fn insert(&mut self, closed: ClosedBlock) {
        self.0.move_to_back(0, closed.number);
    }

    fn lost_page(&mut self, _: Block, _valid: u32, _now: u64) {}

    fn remove(&mut self, block: Block, _valid: u32) {
        self.0.remove(block.0);
    }

    fn victim(&mut self, _now: u64) -> Result<Block, Error> {
        self.likely_victim().ok_or(Error::WornOut)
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

impl CostBenefit {
    pub fn new(geometry: &Geometry) -> CostBenefit {
        let by_valid = vec![BTreeSet::new(); geometry.pages_per_block as usize + 1];
        CostBenefit { closed_at: vec![0; geometry.blocks as usize], by_valid }
    }
}

impl VictimOrder for CostBenefit {
    fn insert(&mut self, ClosedBlock { number, valid, closed_at, .. }: ClosedBlock) {
        self.closed_at[number as usize] = closed_at;
        self.by_valid[valid as usize].insert((closed_at, Block(number)));
    }

    fn lost_page(&mut self, block: Block, valid: u32, _now: u64) {
        self.remove(block, valid + 1);
        self.by_valid[valid as usize].insert((self.closed_at[block.index()], block));
    }

    fn remove(&mut self, block: Block, valid: u32) {
        self.by_valid[valid as usize].remove(&(self.closed_at[block.index()], block));
    }

    fn victim(&mut self, now: u64) -> Result<Block, Error> {
        let pages = self.by_valid.len() as u32 - 1;
        let scored = self.by_valid.iter().zip(0..).filter_map(|(blocks, valid)| {
            let &(closed_at, block) = blocks.first()?;
            Some((cost_benefit(now - closed_at, valid, pages), block))
        });
        let best = scored.max_by(|one, other| one.0.total_cmp(&other.0));
        best.map(|(_, block)| block).ok_or(Error::WornOut)
    }
}
