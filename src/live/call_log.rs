//! The calls with which a program changed or synced its files. Their data is kept on disk.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use nandbed_fuse::{Change, Filesystem, Ino, Kind, Stat, Volume};

use crate::error::{Error, Result};
use crate::text::counted;
use crate::units;

/// How much a log takes of a run, and as much again of the files that were there before it.
#[derive(Clone, Copy, Debug)]
pub struct LogLimit {
    pub calls: usize,
    pub bytes: u64,
}

impl Display for LogLimit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} or {}", counted(self.calls as u64, "call"), units::size(self.bytes))
    }
}

/// A directory, and a name within it.
pub type Name = (Ino, Box<OsStr>);

/// A [`Change`] that owns its names, and whose data is in the log's file.
#[derive(Clone, Debug)]
pub enum Action {
    Create { name: Option<Name>, target: Box<OsStr>, device: u32 },
    Link(Name),
    Remove(Name),
    Rename { from: Name, to: Name, exchange: bool },
    SetAttributes { sets_modified: bool },
    Resize { size: u64 },
    Write { bytes: Range<u64>, stored_at: u64 },
    Zero(Range<u64>),
    Sync,
    SyncData,
    SyncWritten(Range<u64>),
    SyncEverything,
}

/// The mode and owners of an inode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub permissions: u32,
    pub uid: u32,
    pub gid: u32,
}

#[derive(Clone, Debug)]
pub struct LoggedCall {
    pub action: Action,
    /// The inode that it is about, as the call left it.
    pub subject: Ino,
    pub kind: Kind,
    pub access: Access,
    pub modified: SystemTime,
    pub process: Arc<str>,
    /// How many bytes the program had printed before it.
    pub printed: u64,
}

pub struct CallLog {
    calls: Vec<LoggedCall>,
    data: BufWriter<File>,
    stored: u64,
    processes: HashSet<Arc<str>>,
    limit: LogLimit,
    /// How much had been printed before the first call that did not fit.
    cut_short_at: Option<u64>,
    outcome: io::Result<()>,
}

/// A log that is closed.
pub struct Calls {
    /// Calls that would make the files that were there before the run, and then the run's.
    pub list: Vec<LoggedCall>,
    /// How many are of the first sort.
    pub initial: usize,
    pub data: File,
    /// If the run made more calls than are listed: how many bytes it had printed before the next.
    pub cut_short_at: Option<u64>,
}

impl CallLog {
    pub fn new(limit: LogLimit) -> Result<CallLog> {
        let file = tempfile::tempfile().map_err(Error::io("make a file for the log of calls"))?;
        Ok(CallLog {
            calls: Vec::new(),
            data: BufWriter::with_capacity(1 << 16, file),
            stored: 0,
            processes: HashSet::new(),
            limit,
            cut_short_at: None,
            outcome: Ok(()),
        })
    }

    /// Adds a call, and returns whether it could. Once one is refused, so are all later ones.
    pub fn add(&mut self, subject: &Stat, change: Change, process: &str, printed: u64) -> bool {
        let data = if let Change::Write { data, .. } = change { data } else { &[] };
        if self.calls.len() >= self.limit.calls
            || self.stored + data.len() as u64 > self.limit.bytes
        {
            self.cut_short_at.get_or_insert(printed);
        }
        if self.cut_short_at.is_some() || self.outcome.is_err() {
            return false;
        }
        let process = self.processes.get(process).cloned().unwrap_or_else(|| {
            let new = Arc::<str>::from(process);
            self.processes.insert(new.clone());
            new
        });
        let &Stat { ino, kind, permissions, uid, gid, modified, .. } = subject;
        self.calls.push(LoggedCall {
            action: action(subject, change, self.stored),
            subject: ino,
            kind,
            access: Access { permissions, uid, gid },
            modified,
            process,
            printed,
        });
        self.stored += data.len() as u64;
        self.outcome = self.data.write_all(data);
        true
    }

    /// Closes the log of a run that began with the files of `initial`. `None` if those alone are
    /// past the limit.
    pub fn close(mut self, initial: &mut Filesystem<impl Volume>) -> Result<Option<Calls>> {
        let run = std::mem::take(&mut self.calls);
        let cut_short_at = self.cut_short_at.take();
        self.limit.bytes = self.limit.bytes.saturating_add(self.stored);
        initial.describe(|subject, change| self.add(subject, change, "", 0))?;
        let data = self.outcome.and(self.data.into_inner().map_err(io::Error::from));
        let data = data.map_err(Error::io("write the log of calls, in $TMPDIR"))?;
        let initial = self.calls.len();
        self.calls.extend(run);
        Ok(self.cut_short_at.is_none().then_some(Calls {
            list: self.calls,
            initial,
            data,
            cut_short_at,
        }))
    }
}

fn action(subject: &Stat, change: Change, stored_at: u64) -> Action {
    let own = |(directory, name): (Ino, &OsStr)| (directory, name.into());
    match change {
        Change::Create { name, target } => {
            Action::Create { name: name.map(own), target: target.into(), device: subject.device }
        }
        Change::Link(name) => Action::Link(own(name)),
        Change::Remove(name) => Action::Remove(own(name)),
        Change::Rename { from, to, exchange } => {
            Action::Rename { from: own(from), to: own(to), exchange }
        }
        Change::SetAttributes { sets_modified } => Action::SetAttributes { sets_modified },
        Change::Resize => Action::Resize { size: subject.size },
        Change::Write { offset, data } => {
            Action::Write { bytes: offset..offset + data.len() as u64, stored_at }
        }
        Change::Zero(bytes) => Action::Zero(bytes),
        Change::Sync => Action::Sync,
        Change::SyncData => Action::SyncData,
        Change::SyncWritten(bytes) => Action::SyncWritten(bytes),
        Change::SyncEverything => Action::SyncEverything,
    }
}
