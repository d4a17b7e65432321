//! Fewer syncs in a trace that was taken below the kernel's cache.
//!
//! That cache sends a block twice in quick succession only if a sync forces it out. With fewer
//! syncs it would send each block once an interval, and a journal like ext4's would commit less often.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use nandbed_capture::{CallKind, FileId, Op, Place, Request, SyncScope};
use rangemap::RangeSet;
use rustc_hash::FxHashMap;

use super::holder::{Holder, is_programs_sync};

/// Linux writes dirty data back after this long, whatever the program does.
pub const DIRTY_EXPIRY: Duration = Duration::from_secs(30);
/// ext4 commits its journal this often while anything changes.
const JOURNAL_INTERVAL_NS: u64 = 5_000_000_000;
const LARGEST_FILESYSTEM_BLOCK: u64 = 4096;

#[derive(Default)]
pub struct BlockWrites {
    volumes: BTreeMap<FileId, Volume>,
    has_sync: bool,
}

#[derive(Default)]
struct Volume {
    dirty: RangeSet<u64>,
    /// The runs of consecutive writes since the last release, by where they end.
    runs: FxHashMap<u64, Run>,
    /// Where runs that looked like transactions have ended, and where they began.
    journal_heads: FxHashMap<u64, u64>,
    /// The lengths of the body and commit block of the last transaction in each journal interval.
    transactions: BTreeMap<u64, (u64, u64)>,
    /// The first journal interval that has had no commit yet.
    next_interval: u64,
    /// As much of the journal as has been seen, and where the next transaction that is kept goes.
    journal: Range<u64>,
    next_transaction: u64,
    /// How many syncs there have been.
    epoch: u64,
}

#[derive(Clone, Copy)]
struct Run {
    start: u64,
    last_len: u64,
    epoch: u64,
    /// Whether a release has left it for the next.
    was_held: bool,
}

impl Volume {
    /// A journal's *transaction* is a body of two blocks or more and then, set apart by a flush or
    /// as a request of its own, one commit block. It starts where the one before it ended.
    fn write(&mut self, bytes: Range<u64>, time_ns: u64) {
        let len = bytes.end - bytes.start;
        self.dirty.insert(bytes.clone());
        let before = self.runs.remove(&bytes.start);
        let body = before.filter(|run| {
            let is_set_apart = run.epoch < self.epoch || run.last_len > len;
            is_set_apart && len <= LARGEST_FILESYSTEM_BLOCK && bytes.start - run.start >= 2 * len
        });
        if let Some(body) = body {
            let wraps = self.journal.contains(&body.start).then_some(body.start);
            if let Some(previous) = self.journal_heads.remove(&body.start).or(wraps) {
                self.take_transaction(previous, body.start..bytes.end, len, time_ns);
            }
            self.journal_heads.insert(bytes.end, body.start);
        } else {
            let start = before.filter(|run| run.epoch == self.epoch).map(|run| run.start);
            let start = start.unwrap_or(bytes.start);
            let run = Run { start, last_len: len, epoch: self.epoch, was_held: false };
            self.runs.insert(bytes.end, run);
        }
    }

    /// `previous` is where the transaction before it began.
    fn take_transaction(
        &mut self,
        previous: u64,
        bytes: Range<u64>,
        commit_len: u64,
        time_ns: u64,
    ) {
        if self.journal.is_empty() {
            (self.journal, self.next_transaction) = (bytes.clone(), bytes.start);
        }
        self.journal = self.journal.start.min(previous)..self.journal.end.max(bytes.end);
        let body_len = bytes.end - bytes.start - commit_len;
        self.transactions.insert(time_ns / JOURNAL_INTERVAL_NS, (body_len, commit_len));
        self.dirty.remove(bytes);
    }

    fn release(&mut self, file: FileId, out: &mut Vec<Request>) {
        let write = |start: u64, len: u64| Request {
            file,
            ..Request::new(Op::Write, Place::bytes(start, len))
        };
        let mut dirty = std::mem::take(&mut self.dirty);
        // A run at the journal's head may be a transaction whose commit block is still to come.
        self.runs.retain(|_, run| !run.was_held && self.journal_heads.contains_key(&run.start));
        for (&end, run) in &mut self.runs {
            run.was_held = true;
            dirty.remove(run.start..end);
            self.dirty.insert(run.start..end);
        }
        out.extend(dirty.iter().map(|bytes| write(bytes.start, bytes.end - bytes.start)));
        let transactions = std::mem::take(&mut self.transactions);
        // An interval that the last release cut in two has had its commit, but a sync needs one.
        let has_had_commit =
            transactions.len() > 1 && transactions.range(..self.next_interval).count() > 0;
        for (interval, (body_len, commit_len)) in
            transactions.into_iter().skip(has_had_commit.into())
        {
            self.next_interval = interval + 1;
            if self.journal.end - self.next_transaction < body_len + commit_len {
                self.next_transaction = self.journal.start;
            }
            for len in [body_len, commit_len] {
                out.extend([write(self.next_transaction, len), flush()]);
                self.next_transaction += len;
            }
        }
    }
}

fn flush() -> Request {
    Request::new(Op::Sync(SyncScope::All), Place::NOWHERE)
}

impl Holder for BlockWrites {
    fn take(&mut self, request: Request, out: &mut Vec<Request>) {
        let bytes = match request.place {
            Place::Bytes(range) if range.len > 0 => Some(range.offset..range.end()),
            _ => None,
        };
        match (request.op, bytes) {
            (Op::Call(CallKind::Write | CallKind::Sync), _) => {}
            (Op::Write, Some(bytes)) => {
                self.volumes.entry(request.file).or_default().write(bytes, request.time_ns)
            }
            (Op::Discard, Some(bytes)) => {
                self.volumes.entry(request.file).or_default().dirty.remove(bytes);
                out.push(request);
            }
            (op, _) if is_programs_sync(op) => {
                self.has_sync = true;
                self.volumes.values_mut().for_each(|volume| volume.epoch += 1);
            }
            _ => out.push(request),
        }
    }

    fn release(&mut self, out: &mut Vec<Request>) {
        self.volumes.iter_mut().for_each(|(&file, volume)| volume.release(file, out));
        out.extend(std::mem::take(&mut self.has_sync).then(flush));
    }
}
