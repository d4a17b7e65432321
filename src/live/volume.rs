//! A session as the volume under the filesystem.

use std::io;
use std::path::Path;

use nandbed_capture::{ByteRange, CallKind, FileId, Place, SyncScope};
use nandbed_fuse::{Call, Change, Owner, Span, Stat, Volume};
use rustc_hash::FxHashMap;

use super::callers::Callers;
use super::{CallLog, Printed, Session};
use crate::error::Error;

/// Turns the filesystem's inodes, spans and syncs into requests.
pub struct SessionVolume {
    pub session: Session,
    /// Files are numbered from 1 as they are first named.
    files: FxHashMap<u64, FileId>,
    /// How the call under way records a sync of everything: as the program's, the timer's or ours.
    whole_sync: SyncScope,
    /// Whether a file has been read or written, or any change stored, since this was last cleared.
    pub is_used: bool,
    /// The program's calls, if they are being logged.
    pub log: Option<CallLog>,
    /// The thread whose call is under way, if it came through a mount.
    caller: Option<u32>,
    callers: Callers,
}

impl SessionVolume {
    pub fn new(mut session: Session) -> SessionVolume {
        session.name(FileId::METADATA, "(metadata)".to_owned());
        SessionVolume {
            session,
            files: FxHashMap::default(),
            whole_sync: SyncScope::Forced,
            is_used: false,
            log: None,
            caller: None,
            callers: Callers::default(),
        }
    }

    fn file(&mut self, owner: Owner) -> FileId {
        let Owner::File(inode) = owner else { return FileId::METADATA };
        let next = FileId(self.files.len() as u32 + 1);
        *self.files.entry(inode).or_insert(next)
    }
}

fn place(spans: &[Span]) -> Place {
    match spans {
        [span] => Place::bytes(span.offset, span.len),
        _ => Place::Scattered(
            spans.iter().map(|&Span { offset, len }| ByteRange { offset, len }).collect(),
        ),
    }
}

/// Logs `error`, and turns it into what the filesystem passes on to the program.
fn to_io_error(error: Error) -> io::Error {
    tracing::warn!("{error}");
    io::Error::new(io::Error::from_raw_os_error(error.errno()).kind(), error.to_string())
}

impl Volume for SessionVolume {
    fn size(&self) -> u64 {
        self.session.size()
    }

    fn begin(&mut self, call: Call) {
        let (kind, owner, bytes) = match call {
            Call::Read(owner, bytes) => (CallKind::Read, owner, bytes),
            Call::Write(owner, bytes) => (CallKind::Write, owner, bytes),
            Call::Sync(owner) => (CallKind::Sync, owner, 0),
            Call::Timer | Call::Housekeeping | Call::Other => (CallKind::Other, Owner::Metadata, 0),
        };
        self.is_used |= matches!(call, Call::Read(..) | Call::Write(..));
        self.whole_sync = match call {
            Call::Timer => SyncScope::Timer,
            Call::Housekeeping => SyncScope::Forced,
            _ => SyncScope::All,
        };
        let file = self.file(owner);
        if let (Call::Write(..), Some(thread)) = (call, self.caller) {
            self.session.set_process(&self.callers.name(thread));
        }
        self.session.begin(kind, file, bytes);
    }

    fn read(&mut self, owner: Owner, spans: &[Span], out: &mut [u8]) -> io::Result<()> {
        let file = self.file(owner);
        self.session.read(file, place(spans), out).map_err(to_io_error)
    }

    fn write(&mut self, owner: Owner, spans: &[Span], data: &[u8]) -> io::Result<()> {
        let file = self.file(owner);
        self.is_used = true;
        self.session.write(file, place(spans), data).map_err(to_io_error)
    }

    fn sync(&mut self, owner: Owner) -> io::Result<()> {
        let file = self.file(owner);
        // --ignore-sync drops the program's syncs, but those within the timer's commits and our
        // own must stay. So they are recorded under the scope of their commit.
        let scope =
            if self.whole_sync == SyncScope::All { SyncScope::File } else { self.whole_sync };
        self.session.sync(scope, file).map_err(to_io_error)
    }

    fn sync_all(&mut self) -> io::Result<()> {
        self.session.sync(self.whole_sync, FileId::METADATA).map_err(to_io_error)
    }

    fn discard(&mut self, span: Span) -> io::Result<()> {
        self.session.discard(place(&[span])).map_err(to_io_error)
    }

    fn name(&mut self, inode: u64, path: &Path) {
        let file = self.file(Owner::File(inode));
        self.session.name(file, path.to_string_lossy().into_owned());
    }

    fn set_caller(&mut self, thread: u32) {
        self.caller = Some(thread);
    }

    fn changed(&mut self, subject: &Stat, change: Change) {
        if let (Some(log), Some(thread)) = (&mut self.log, self.caller) {
            let printed = self.session.output.as_ref().map_or(0, Printed::bytes_so_far);
            log.add(subject, change, &self.callers.name(thread), printed);
        }
    }

    fn is_read_only(&self) -> bool {
        self.session.is_read_only()
    }
}
