//! Serves a user's collector: keeps the list that it chooses from, and checks its choices.

use super::victim_order::VictimOrder;
use crate::ftl::Error;
use crate::ftl::collector::{AnyCollector, ClosedBlock};
use crate::nand::{Block, Geometry};

/// A collector is stuck once it has chosen this many times the closed blocks, in a row, and gained
/// nothing. One that draws at random gets that far with a chance of e^-32 at most.
const MOST_FRUITLESS_LAPS: usize = 32;

#[derive(Clone)]
pub struct OwnCollector {
    collector: Box<dyn AnyCollector>,
    closed: Vec<ClosedBlock>,
    /// For each block of the chip that is in `closed`, its index there.
    indices: Vec<u32>,
    /// How many victims in a row have held no garbage.
    fruitless: usize,
}

impl OwnCollector {
    pub fn new(collector: Box<dyn AnyCollector>, geometry: &Geometry) -> OwnCollector {
        let indices = vec![0; geometry.blocks as usize];
        OwnCollector { collector, closed: Vec::new(), indices, fruitless: 0 }
    }

    fn failure(&self, what: String) -> Error {
        Error::Collector { name: self.collector.name(), what }
    }
}

impl VictimOrder for OwnCollector {
    fn insert(&mut self, closed: ClosedBlock) {
        self.indices[closed.number as usize] = self.closed.len() as u32;
        self.closed.push(closed);
    }

    fn lost_page(&mut self, block: Block, valid: u32, now: u64) {
        let closed = &mut self.closed[self.indices[block.index()] as usize];
        (closed.valid, closed.garbage, closed.changed_at) = (valid, closed.garbage + 1, now);
    }

    fn remove(&mut self, block: Block, _valid: u32) {
        let index = self.indices[block.index()];
        self.closed.swap_remove(index as usize);
        if let Some(moved) = self.closed.get(index as usize) {
            self.indices[moved.number as usize] = index;
        }
    }

    fn victim(&mut self, now: u64) -> Result<Block, Error> {
        let count = self.closed.len();
        if count == 0 {
            return Err(Error::WornOut);
        }
        let index = self.collector.victim(&self.closed, now);
        let Some(victim) = self.closed.get(index) else {
            return Err(self.failure(format!("chose index {index} among {count} closed blocks")));
        };
        self.fruitless = if victim.garbage == 0 { self.fruitless + 1 } else { 0 };
        if self.fruitless > MOST_FRUITLESS_LAPS * count {
            return Err(self.failure("keeps choosing blocks that hold no garbage".to_owned()));
        }
        Ok(Block(victim.number))
    }
}
