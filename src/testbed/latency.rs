//! The flash time of each call, by kind.

use nandbed_capture::CallKind;

use crate::results::{Distribution, LatencySection};

/// Times calls by the device's clock. A call lasts until the next one begins.
pub struct Stopwatch {
    by_kind: [Distribution; 4],
    open: CallKind,
    opened_at: u64,
}

impl Stopwatch {
    pub fn new(clock: u64) -> Stopwatch {
        Stopwatch {
            by_kind: std::array::from_fn(|_| Distribution::new()),
            open: CallKind::Other,
            opened_at: clock,
        }
    }

    /// Ends the open call and begins one of `kind`.
    #[inline(always)]
    pub fn begin(&mut self, kind: CallKind, clock: u64) {
        self.by_kind[self.open as usize].record(clock - self.opened_at);
        (self.open, self.opened_at) = (kind, clock);
    }

    /// For calls that are timed elsewhere. [`skip_to`](Stopwatch::skip_to) must follow.
    pub fn reads_and_writes(&mut self) -> &mut [Distribution; 2] {
        const { assert!(CallKind::Read as usize == 0 && CallKind::Write as usize == 1) };
        self.by_kind.first_chunk_mut().expect("there are four kinds")
    }

    /// Leaves the time up to `clock` out of the open call.
    pub fn skip_to(&mut self, clock: u64) {
        self.opened_at = clock;
    }

    /// The kind of the call that has not ended.
    #[inline]
    pub fn open_call(&self) -> CallKind {
        self.open
    }

    /// How many calls of `kind` have ended.
    pub fn count(&self, kind: CallKind) -> u64 {
        self.by_kind[kind as usize].count()
    }

    pub fn section(&self) -> LatencySection {
        let of = |kind: CallKind| self.by_kind[kind as usize].settled();
        // These are not all calls of the program, so only those that took time count.
        let mut other = of(CallKind::Other);
        other.free = 0;
        LatencySection {
            read: of(CallKind::Read).summary(),
            write: of(CallKind::Write).summary(),
            sync: of(CallKind::Sync).summary(),
            other: other.summary(),
        }
    }
}
