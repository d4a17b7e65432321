//! Static wear levelling, for `page:wear-gap=N`.
//!
//! Blocks of cold data are never collected, so the others take all the wear. Once a free block is
//! more than N erases ahead of the least-erased block, it is given that block's data, and rests.
//! And rather than let a block get more than 2N ahead, collection takes the laggards first.

use super::flash::Flash;
use super::victims::Victims;
use crate::nand::{Block, Store};

pub struct Leveller {
    gap: u32,
    /// The search for laggards goes round the chip, so one lap finds all those of one count.
    cursor: u32,
}

impl Leveller {
    pub fn new(gap: u32) -> Leveller {
        Leveller { gap, cursor: 0 }
    }

    /// The block to collect instead of `victim`, if that one may not be erased yet.
    pub fn substitute<S: Store>(
        &mut self,
        flash: &Flash<S>,
        closed: &Victims,
        victim: Block,
    ) -> Option<Block> {
        let lead = flash.chip.erase_count(victim) - flash.erase_range().0;
        if lead < 2 * self.gap { None } else { self.laggard(flash, closed) }
    }

    /// A block of cold data and, taken from the free ones, the worn block that should get it.
    pub fn swap<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        closed: &Victims,
    ) -> Option<(Block, Block)> {
        let worn = flash.take_worn(flash.erase_range().0.saturating_add(self.gap))?;
        let Some(cold) = self.laggard(flash, closed) else {
            flash.adopt(worn, 0);
            return None;
        };
        Some((cold, worn))
    }

    /// A closed block with the lowest erase count of all.
    fn laggard<S: Store>(&mut self, flash: &Flash<S>, closed: &Victims) -> Option<Block> {
        let lap = (self.cursor..flash.geometry().blocks).chain(0..self.cursor);
        let lags = |block| flash.chip.erase_count(block) == flash.erase_range().0;
        let found = lap.map(Block).find(|&block| lags(block) && closed.contains(block))?;
        self.cursor = found.0;
        Some(found)
    }
}
