//! How the page FTL consults a garbage collector: it reports every change, and asks for victims.

use crate::ftl::Error;
use crate::ftl::collector::ClosedBlock;
use crate::nand::Block;

/// Keeps the closed blocks so that the next victim is quick to find.
///
/// `valid` is how many of a block's pages hold current data, and `now` counts page writes.
pub trait VictimOrder: Clone + Send + 'static {
    /// A block has been closed.
    fn insert(&mut self, closed: ClosedBlock);

    /// A page of the closed `block` has been overwritten or discarded, which leaves `valid`.
    fn lost_page(&mut self, block: Block, valid: u32, now: u64);

    /// The closed `block` is being reclaimed, whether or not it was the victim.
    fn remove(&mut self, block: Block, valid: u32);

    /// The block to collect next. With none closed, the device has worn out.
    fn victim(&mut self, now: u64) -> Result<Block, Error>;

    /// For speed alone: a cheap guess at the next victim, to prefetch.
    fn likely_victim(&self) -> Option<Block> {
        None
    }

    /// For speed alone: prefetches what `lost_page` will touch.
    fn prefetch(&self, _: Block) {}
}
