//! What the two ways of batching syncs have in common.

use nandbed_capture::{Op, Request, SyncScope};

/// Holds back what a program's syncs cause, and hands on one batch of it when that is due.
pub trait Holder: Send {
    /// Holds `request`, or adds it to `out`.
    fn take(&mut self, request: Request, out: &mut Vec<Request>);

    /// Adds the requests of one sync of all that is held to `out`.
    fn release(&mut self, out: &mut Vec<Request>);
}

/// Whether a program asked for it, and not the timer.
pub fn is_programs_sync(op: Op) -> bool {
    matches!(op, Op::Sync(SyncScope::File | SyncScope::All))
}
