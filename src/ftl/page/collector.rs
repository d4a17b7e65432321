//! What a garbage collector decides: which block gives up its valid pages next.

use crate::nand::{Block, Geometry};

/// Chooses victims among the *closed* blocks: those that take no more writes.
///
/// `valid` is how many of a block's pages hold current data, and `now` counts page writes.
pub trait Collector: Clone + Send + 'static {
    /// A collector that knows of no block yet.
    fn new(geometry: &Geometry) -> Self;

    /// `block` has been closed.
    fn insert(&mut self, block: Block, valid: u32, now: u64);

    /// A page of the closed `block` has been overwritten or discarded, which leaves `valid`.
    fn lost_page(&mut self, block: Block, valid: u32);

    /// The closed `block` is being reclaimed, whether or not it was the victim.
    fn remove(&mut self, block: Block, valid: u32);

    /// The closed block to collect next.
    fn victim(&self, now: u64) -> Option<Block>;

    /// For speed alone: a cheap guess at the next victim, to prefetch.
    fn likely_victim(&self) -> Option<Block> {
        None
    }

    /// For speed alone: prefetches what `lost_page` will touch.
    fn prefetch(&self, _: Block) {}
}
