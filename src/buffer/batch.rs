//! What a replay's inner loop works on: a batch of *single-page requests*. Each of those reads or
//! writes one page of the buffer's own size, and is a call of its own.

use nandbed_capture::FileId;

use super::pool::Pool;
use super::table::PageKey;
use crate::error::Result;
use crate::nand::NoData;

/// How many references ahead a frame and the policy's state are prefetched.
pub const AHEAD: usize = 16;

/// A reference that went to the device.
#[derive(Clone, Copy)]
pub(crate) struct Miss {
    pub is_write: bool,
    pub nanoseconds: u64,
}

/// Single-page requests, as columns.
pub(super) struct SinglePages<'a> {
    pub file: FileId,
    /// With [`AHEAD`] more at the end, which are only prefetched.
    pub keys: &'a [PageKey],
    pub eighths: &'a [u8],
    pub is_write: &'a [bool],
    pub has_writes: bool,
}

/// All that the loop needs but the policy. It is opaque outside this module, since it appears in a
/// public trait.
pub struct SinglePageRun<'a> {
    pub(super) pool: &'a mut Pool<NoData>,
    pub(super) requests: SinglePages<'a>,
    pub(super) misses: &'a mut Vec<Miss>,
    pub(super) outcome: Result<()>,
}
