//! Static wear levelling, for `page:wear-gap=N`.
//!
//! Blocks of cold data are never collected, so the others take all the wear. Once a free block is
//! more than N erases ahead of the least-erased block, it is given that block's cold data.
//! And rather than let a block get more than 2N ahead, collection takes the least-erased first.

use crate::ftl::flash::Flash;
use crate::nand::{Block, Store};

#[derive(Clone)]
pub struct Leveller {
    gap: u32,
    /// Where the last search ended. The next starts there, so that one pass over the chip finds
    /// all the blocks of the lowest erase count.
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
        may_move: impl Fn(Block) -> bool,
        victim: Block,
    ) -> Option<Block> {
        let lead = flash.chip.erase_count(victim) - flash.erase_range().0;
        if lead < 2 * self.gap { None } else { self.least_erased(flash, may_move) }
    }

    /// A block of cold data and, taken from the free ones, the worn block that should get it.
    pub fn swap<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        may_move: impl Fn(Block) -> bool,
    ) -> Option<(Block, Block)> {
        let worn = flash.take_worn(flash.erase_range().0.saturating_add(self.gap))?;
        let Some(cold) = self.least_erased(flash, may_move) else {
            flash.adopt(worn, 0);
            return None;
        };
        Some((cold, worn))
    }

    /// A block that may be moved, with the lowest erase count of all.
    fn least_erased<S: Store>(
        &mut self,
        flash: &Flash<S>,
        may_move: impl Fn(Block) -> bool,
    ) -> Option<Block> {
        let lap = (self.cursor..flash.geometry().blocks).chain(0..self.cursor);
        let lags = |block| flash.chip.erase_count(block) == flash.erase_range().0;
        let found = lap.map(Block).find(|&block| lags(block) && may_move(block))?;
        self.cursor = found.0;
        Some(found)
    }
}
