//! One call, from its arrival to its end.

use nandbed_capture::CallKind;

/// A call as the trace has it.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub kind: CallKind,
    pub bytes: u64,
    /// By the trace's clock.
    pub time_ns: u64,
}

/// A call that has ended. Its waiting, service and collection add up to its response time.
#[derive(Clone, Copy, Debug)]
pub struct EndedCall {
    /// Its place among the calls, from 0.
    pub number: u64,
    pub kind: CallKind,
    pub bytes: u64,
    /// Since the first call arrived.
    pub arrival_ns: u64,
    pub waiting_ns: u64,
    /// While a die or a channel worked on one of its own operations.
    pub service_ns: u64,
    /// While garbage collection held it up, whichever call set that off.
    pub collection_ns: u64,
}

impl EndedCall {
    #[inline]
    pub fn response_ns(&self) -> u64 {
        self.waiting_ns + self.service_ns + self.collection_ns
    }

    /// As with latencies, the timer's syncs, discards and the like count only if they took time.
    #[inline]
    pub fn counts(&self) -> bool {
        self.kind != CallKind::Other || self.response_ns() > 0
    }
}
