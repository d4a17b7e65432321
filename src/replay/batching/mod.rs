//! `--batch-syncs`: the requests that a program would make if it synced only once an interval.
//!
//! Dropping the syncs is not enough, since the filesystem wrote its own metadata for each of them,
//! and that is in the trace too. `files` and `blocks` each know where to find it.

mod blocks;
mod files;
mod holder;

use std::time::Duration;

use nandbed_capture::{Op, Request};

use super::trace::Trace;
use blocks::BlockWrites;
use files::FileSyncs;
use holder::{Holder, is_programs_sync};

/// Rewrites a trace's requests, batch by batch.
pub struct SyncBatcher {
    holder: Box<dyn Holder>,
    interval_ns: u64,
    /// When the next sync is due.
    due_ns: u64,
    /// Whether that sync waits until the program next asks for one.
    is_late: bool,
    has_just_synced: bool,
    in_setup: bool,
    /// When the pass began, once it has.
    origin_ns: Option<u64>,
    latest_ns: u64,
}

impl SyncBatcher {
    pub fn new(trace: &Trace, interval: Duration) -> SyncBatcher {
        let in_setup = trace.recording.is_some();
        let (holder, interval): (Box<dyn Holder>, _) = match trace.has_passed_cache {
            true => (Box::<BlockWrites>::default(), interval.min(blocks::DIRTY_EXPIRY)),
            false => (Box::new(FileSyncs::new(in_setup, interval)), interval),
        };
        SyncBatcher {
            holder,
            interval_ns: interval.as_nanos() as u64,
            due_ns: 0,
            is_late: false,
            has_just_synced: false,
            in_setup,
            origin_ns: None,
            latest_ns: 0,
        }
    }

    pub fn rewrite(&mut self, batch: &mut Vec<Request>) {
        for request in std::mem::take(batch) {
            if self.in_setup {
                self.in_setup = request.op != Op::Reset;
                self.origin_ns = Some(request.time_ns);
                self.due_ns = request.time_ns.saturating_add(self.interval_ns);
                batch.push(request);
                continue;
            }
            if !request.chained {
                self.begin_call(request.time_ns, batch);
            }
            self.has_just_synced |= is_programs_sync(request.op);
            self.holder.take(request, batch);
        }
    }

    /// Ends a pass with a sync of whatever is held, so that no pass absorbs the writes of another.
    pub fn end_pass(&mut self, batch: &mut Vec<Request>) {
        self.release(batch);
        (self.origin_ns, self.is_late) = (Some(self.latest_ns), false);
        self.due_ns = self.latest_ns.saturating_add(self.interval_ns);
    }

    /// A real program's syncs drift in and out of step with the timer's, and one that is in step
    /// saves the timer a commit. So every second sync is on the dot, and the others are late.
    fn begin_call(&mut self, now_ns: u64, batch: &mut Vec<Request>) {
        let origin_ns = *self.origin_ns.get_or_insert_with(|| {
            self.due_ns = now_ns.saturating_add(self.interval_ns);
            now_ns
        });
        let has_just_synced = std::mem::take(&mut self.has_just_synced);
        let is_due = match self.is_late {
            false => now_ns >= self.due_ns,
            true if has_just_synced && self.latest_ns >= self.due_ns => true,
            true => now_ns >= self.due_ns.saturating_add(self.interval_ns / 2),
        };
        if is_due {
            self.release(batch);
            let since_tick = now_ns.saturating_sub(origin_ns) % self.interval_ns;
            self.due_ns = (now_ns - since_tick).saturating_add(self.interval_ns);
            self.is_late = !self.is_late;
        }
        self.latest_ns = self.latest_ns.max(now_ns);
    }

    fn release(&mut self, batch: &mut Vec<Request>) {
        let first = batch.len();
        self.holder.release(batch);
        batch[first..].iter_mut().for_each(|request| request.time_ns = self.latest_ns);
    }
}
