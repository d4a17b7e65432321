//! What an FTL is told of the blocks when it starts.

use super::address::Region;
use crate::nand::Block;

/// A block that is not free.
pub struct UsedBlock {
    pub block: Block,
    /// The highest sequence number in it.
    pub newest: u64,
    /// The region whose data block this could be: all its pages are that region's, in their places.
    pub region: Option<Region>,
}

pub struct Survey {
    /// Oldest first.
    pub used: Vec<UsedBlock>,
    /// The blocks that were good when the chip was new.
    pub factory_good_blocks: u32,
    /// For an FTL that draws at random.
    pub seed: u64,
}
