//! Most calls of a program begin with one read or write of all their bytes. A recording may *fold*
//! the two into one record: that request, not chained. It replays alike, and in half the records.

use crate::{CallKind, Op, Place, ProcessId, Request};

/// The call that `request` can stand for, if any.
#[inline]
pub(super) fn call_of(request: &Request) -> Option<Request> {
    let (kind, len) = match (request.op, &request.place) {
        (Op::Read, Place::Bytes(range)) => (CallKind::Read, range.len),
        (Op::Write, Place::Bytes(range)) => (CallKind::Write, range.len),
        _ => return None,
    };
    let &Request { time_ns, file, .. } = request;
    Some(Request { time_ns, file, ..Request::new(Op::Call(kind), Place::bytes(0, len)) })
}

/// Gives a reader's batches their calls back.
#[derive(Default)]
pub(super) struct Unfolder {
    folded: Vec<Request>,
    /// Who made each request of the latest batch, once unfolded.
    pub processes: Vec<ProcessId>,
}

impl Unfolder {
    /// Unfolds `batch`, whose requests are by these `processes`, if any are known.
    pub fn unfold(&mut self, batch: &mut Vec<Request>, processes: &[ProcessId]) {
        std::mem::swap(batch, &mut self.folded);
        self.processes.clear();
        for (at, request) in self.folded.drain(..).enumerate() {
            match call_of(&request).filter(|_| !request.chained) {
                Some(call) => batch.extend([call, Request { chained: true, ..request }]),
                None => batch.push(request),
            }
            if let Some(&process) = processes.get(at) {
                self.processes.resize(batch.len(), process);
            }
        }
    }
}
