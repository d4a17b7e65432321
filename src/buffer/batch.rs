//! What a replay's inner loops work on: one plain request, or a batch of *single-page requests*. Each
//! of those reads or writes one page of the buffer's own size, and is a call of its own.

use nandbed_capture::{FileId, Request};

use super::pool::Pool;
use super::reference::Reference;
use super::split::Shape;
use super::table::PageKey;
use crate::error::Result;
use crate::nand::NoData;
use crate::results::Distribution;

/// Times the references that go to the device. Both arrays hold reads, then writes.
pub(super) struct MissMeter<'a> {
    pub latencies: &'a mut [Distribution; 2],
    pub counts: [u64; 2],
    /// The outcome of the latest.
    pub outcome: Result<()>,
}

impl MissMeter<'_> {
    #[inline(always)]
    pub fn record(&mut self, is_write: bool, nanoseconds: u64) {
        self.latencies[usize::from(is_write)].record(nanoseconds);
        self.counts[usize::from(is_write)] += 1;
    }

    /// Records `count` reads that each took an equal share of `nanoseconds`.
    pub fn record_equal_reads(&mut self, count: u64, nanoseconds: u64) {
        self.latencies[0].record_many(nanoseconds.checked_div(count).unwrap_or(0), count);
        self.counts[0] += count;
    }
}

/// Single-page requests, as columns.
pub(super) struct SinglePages<'a> {
    pub file: FileId,
    pub keys: &'a [PageKey],
    pub eighths: &'a [u8],
    pub is_write: &'a [bool],
    pub has_writes: bool,
}

impl SinglePages<'_> {
    /// The reference of request `at`.
    #[inline(always)]
    pub fn reference(&self, at: usize, shape: &Shape) -> Reference<'static> {
        Reference {
            key: self.keys[at],
            is_write: self.is_write[at],
            may_write: self.has_writes,
            file: self.file,
            touch: shape.touch_eighths(self.eighths[at]),
            pieces: &[],
        }
    }
}

/// All that the loop needs but the policy. It is opaque outside this module, since it appears in a
/// public trait.
pub struct SinglePageRun<'a> {
    pub(super) pool: &'a mut Pool<NoData>,
    pub(super) requests: SinglePages<'a>,
    pub(super) misses: MissMeter<'a>,
}

/// A replay's read or write that [needs no cutting](Shape::needs_no_cutting), and the pool that is to
/// serve it. It is opaque for the same reason.
pub struct PlainRequest<'a> {
    pub(super) pool: &'a mut Pool<NoData>,
    pub(super) request: &'a Request,
}
