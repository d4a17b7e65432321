//! The choices that shape a buffer, apart from its policy.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// What a write-back programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WriteBack {
    /// Only the dirty subpages
    Subpage,
    /// The whole page
    Page,
}

/// Which subpages a write makes dirty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dirtying {
    /// Those that it overlaps
    Range,
    /// Those whose bytes it changes
    Content,
}

/// When a write miss reads the page first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FetchOnWrite {
    /// Unless the write covers the whole page
    Partial,
    /// Every time, as in the papers
    Always,
}

/// How a trace's addresses become the device's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Map {
    /// Each erase block's worth takes the next free one at first touch
    Packed,
    /// Addresses are kept
    Direct,
    /// Only the pages that the trace references take room, in the order of their addresses
    Dense,
}

/// Whether discards reach the FTL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Discard {
    /// They unmap flash pages
    On,
    /// They only drop pages from the buffer
    Off,
}

/// A buffer's size and modes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BufferConfig {
    /// 0 is write-through.
    pub frames: usize,
    /// A power of two, of 1 to 64 flash pages, that divides an erase block.
    pub page_size: u32,
    pub write_back: WriteBack,
    pub dirty: Dirtying,
    pub fetch_on_write: FetchOnWrite,
    pub map: Map,
    pub discard: Discard,
}

impl BufferConfig {
    /// Whether a miss that overwrites its whole page does without a fetch. It cannot if the old
    /// bytes are needed to tell which subpages change.
    #[inline]
    pub(super) fn overwrites_skip_fetch(&self) -> bool {
        self.fetch_on_write == FetchOnWrite::Partial && self.dirty == Dirtying::Range
    }
}
