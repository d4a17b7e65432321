//! Fewer syncs in a trace that was taken above the buffer, such as a recording on a mount.
//!
//! There a sync is followed by a *commit*: the metadata that the filesystem wrote for it.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use nandbed_capture::{CallKind, FileId, Op, Place, Request, SyncScope};
use rustc_hash::FxHashMap;

use super::holder::{Holder, is_programs_sync};

/// Enough for several laps of the filesystem's longest log.
const MOST_COMMITS: usize = 1 << 14;

/// The syncs of one file that are being held.
#[derive(Clone, Copy)]
struct Held {
    scope: SyncScope,
    needs_commit: bool,
}

pub struct FileSyncs {
    has_commits: bool,
    interval_ns: u64,
    held: BTreeMap<FileId, Held>,
    /// When each file was first and last synced.
    synced_ns: FxHashMap<FileId, (u64, u64)>,
    /// The file whose sync the call under way has reached, and the commit that it has made so far.
    syncing: Option<FileId>,
    commit: Vec<Request>,
    /// Commits that were held back. The oldest is played first, so that the log has no gaps.
    commits: VecDeque<Vec<Request>>,
}

impl FileSyncs {
    /// `has_commits` says whether the trace is a recording, whose first file is the metadata.
    pub fn new(has_commits: bool, interval: Duration) -> FileSyncs {
        FileSyncs {
            has_commits,
            interval_ns: interval.as_nanos() as u64,
            held: BTreeMap::new(),
            synced_ns: FxHashMap::default(),
            syncing: None,
            commit: Vec::new(),
            commits: VecDeque::new(),
        }
    }

    fn hold(&mut self, scope: SyncScope, request: &Request) {
        let held = self.held.entry(request.file).or_insert(Held { scope, needs_commit: false });
        if scope == SyncScope::All {
            held.scope = scope;
        }
        self.synced_ns.entry(request.file).or_insert((request.time_ns, 0)).1 = request.time_ns;
        self.syncing = Some(request.file);
    }

    fn end_call(&mut self) {
        let commit = std::mem::take(&mut self.commit);
        let held = self.syncing.take().and_then(|file| self.held.get_mut(&file));
        if let Some(held) = held.filter(|_| commit.iter().any(|it| it.op == Op::Write)) {
            held.needs_commit = true;
            self.commits.extend((self.commits.len() < MOST_COMMITS).then_some(commit));
        }
    }

    /// Whether the program keeps coming back to `file`, and so would go on syncing it by itself.
    /// Files that come and go, such as a database's journals, share one commit.
    fn is_lasting(&self, file: FileId) -> bool {
        let (first, last) = self.synced_ns[&file];
        last.saturating_sub(first) >= self.interval_ns / 2
    }

    fn play_commit(&mut self, out: &mut Vec<Request>) {
        out.extend(self.commits.pop_front().into_iter().flatten());
    }

    /// The timer's commit, or the last one, now has the held changes to write.
    fn commit_unasked(&mut self, out: &mut Vec<Request>) {
        let is_needed = self.held.values().any(|held| held.needs_commit);
        self.held.clear();
        if is_needed {
            self.play_commit(out);
        }
    }
}

impl Holder for FileSyncs {
    fn take(&mut self, request: Request, out: &mut Vec<Request>) {
        if !request.chained {
            self.end_call();
        }
        let is_metadata = self.has_commits && request.file == FileId::METADATA;
        match request.op {
            Op::Call(CallKind::Sync) => {}
            Op::Write | Op::Sync(_) if is_metadata && self.syncing.is_some() => {
                self.commit.push(request)
            }
            Op::Sync(scope) if is_programs_sync(request.op) => self.hold(scope, &request),
            // A tick that the replay made itself is a call of its own, and commits no metadata.
            Op::Sync(_) if request.chained => {
                out.push(request);
                self.commit_unasked(out);
            }
            _ => out.push(request),
        }
    }

    fn release(&mut self, out: &mut Vec<Request>) {
        self.end_call();
        let mut needs_shared_commit = false;
        for (file, held) in std::mem::take(&mut self.held) {
            out.push(Request { file, ..Request::new(Op::Sync(held.scope), Place::NOWHERE) });
            match held.needs_commit {
                true if self.is_lasting(file) => self.play_commit(out),
                needs_commit => needs_shared_commit |= needs_commit,
            }
        }
        if needs_shared_commit {
            self.play_commit(out);
        }
    }
}
