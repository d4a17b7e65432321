//! What a policy is told of its buffer when it is built.

use crate::units::share_of;

/// What stays the same throughout a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Frames in the buffer, at least 1. Every [`Frame::index`](crate::Frame::index) is below it.
    pub frames: usize,
    /// Subpages in a page, from 1 to 64.
    pub subpages: u32,
    /// Buffer pages in a logical erase block, at least 1.
    pub pages_per_block: u64,
    /// The time to read one subpage, in microseconds.
    pub read_us: f64,
    /// The time to program one subpage, in microseconds.
    pub program_us: f64,
    /// The run's `--seed`.
    pub seed: u64,
    /// Whether a miss that overwrites its whole page does without a fetch.
    pub(crate) overwrites_skip_fetch: bool,
    /// Whether a write-back programs the page's clean subpages too.
    pub(crate) writes_back_whole_pages: bool,
    /// Whether the FTL maps whole erase blocks, and so must merge a block to change part of it.
    pub(crate) ftl_maps_blocks: bool,
}

impl Setup {
    /// How many frames `fraction` of the buffer is: rounded down, but at least 1.
    pub fn share(&self, fraction: f64) -> usize {
        self.times(fraction).max(1)
    }

    /// The frames times `factor`, rounded down.
    pub(crate) fn times(&self, factor: f64) -> usize {
        share_of(self.frames as u64, factor) as usize
    }
}
