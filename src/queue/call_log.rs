//! The log of calls that `--calls` writes.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, BufWriter, Write};

use nandbed_capture::CallKind;

use super::call::EndedCall;

/// Calls end out of turn, and are held until those before them have ended. A call that more than
/// this many overtake is written when it ends, so that memory stays bounded.
const MOST_HELD: usize = 1 << 18;

/// A CSV row for each call, in the order of arrival.
pub struct CallLog {
    out: BufWriter<Box<dyn Write + Send>>,
    /// The first failure to write, kept for the end so that it cannot disturb the run.
    outcome: io::Result<()>,
    /// The number of the call whose row is next.
    next: u64,
    held: BTreeMap<u64, EndedCall>,
}

impl CallLog {
    pub fn new(out: Box<dyn Write + Send>) -> CallLog {
        let mut out = BufWriter::new(out);
        let outcome =
            writeln!(out, "arrival_us,kind,bytes,waiting_us,service_us,collection_us,response_us");
        CallLog { out, outcome, next: 0, held: BTreeMap::new() }
    }

    /// No call before number `first` will be noted from now on.
    pub(super) fn start_at(&mut self, first: u64) {
        self.next = first;
    }

    #[inline(never)]
    pub(super) fn note(&mut self, call: &EndedCall) {
        if call.number <= self.next {
            self.write(call);
        } else {
            self.held.insert(call.number, *call);
        }
        while let Some((&number, _)) = self.held.first_key_value()
            && (number <= self.next || self.held.len() > MOST_HELD)
            && let Some((_, call)) = self.held.pop_first()
        {
            self.write(&call);
        }
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.outcome?;
        self.out.flush()
    }

    fn write(&mut self, call: &EndedCall) {
        self.next = self.next.max(call.number + 1);
        if self.outcome.is_err() || !call.counts() {
            return;
        }
        let kind = match call.kind {
            CallKind::Read => "read",
            CallKind::Write => "write",
            CallKind::Sync => "sync",
            _ => "other",
        };
        let [arrival, waiting, service, collection, response] = [
            call.arrival_ns,
            call.waiting_ns,
            call.service_ns,
            call.collection_ns,
            call.response_ns(),
        ]
        .map(InMicroseconds);
        let bytes = call.bytes;
        self.outcome = writeln!(
            self.out,
            "{arrival},{kind},{bytes},{waiting},{service},{collection},{response}"
        );
    }
}

/// Nanoseconds, printed exactly as microseconds.
struct InMicroseconds(u64);

impl fmt::Display for InMicroseconds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}
