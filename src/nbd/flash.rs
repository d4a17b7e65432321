//! A live session as the disk: each NBD request is one call, with one latency.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use nandbed_capture::{CallKind, FileId, Place, SyncScope};

use super::{Disk, MAX_PAYLOAD};
use crate::error::{Error, Result};
use crate::live::{self, Session};

/// A block device has no files, so all of its traffic goes under one name.
const WHOLE: FileId = FileId::METADATA;

/// The virtual flash, shared by every client.
pub struct Flash {
    session: Mutex<Session>,
    size: u64,
}

impl Flash {
    pub fn new(mut session: Session) -> Flash {
        session.name(WHOLE, crate::results::WHOLE_DEVICE.to_owned());
        Flash { size: session.size(), session: Mutex::new(session) }
    }

    /// The session, between two requests.
    pub fn session(&self) -> MutexGuard<'_, Session> {
        live::lock(&self.session)
    }

    pub fn into_session(self) -> Session {
        self.session.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// The sync of `--sync-every`. If it fails, so will the last one, which is reported.
    pub fn sync_on_timer(&self) {
        let _ =
            self.call(CallKind::Other, 0, false, |session| session.sync(SyncScope::Timer, WHOLE));
    }

    fn call(
        &self,
        kind: CallKind,
        bytes: u64,
        then_sync: bool,
        serve: impl FnOnce(&mut Session) -> Result<()>,
    ) -> io::Result<()> {
        let mut session = self.session();
        session.begin(kind, WHOLE, bytes);
        serve(&mut session).map_err(errno)?;
        if then_sync { session.sync(SyncScope::All, WHOLE).map_err(errno) } else { Ok(()) }
    }
}

fn errno(error: Error) -> io::Error {
    tracing::warn!("{error}");
    io::Error::from_raw_os_error(error.errno())
}

impl Disk for Flash {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, offset: u64, data: &mut [u8]) -> io::Result<()> {
        let len = data.len() as u64;
        self.call(CallKind::Read, len, false, |session| {
            session.read(WHOLE, Place::bytes(offset, len), data)
        })
    }

    fn write(&self, offset: u64, data: &[u8], durable: bool) -> io::Result<()> {
        let len = data.len() as u64;
        self.call(CallKind::Write, len, durable, |session| {
            session.write(WHOLE, Place::bytes(offset, len), data)
        })
    }

    fn write_zeroes(&self, offset: u64, len: u64, durable: bool) -> io::Result<()> {
        let most = u64::from(MAX_PAYLOAD);
        let zeroes = vec![0; len.min(most) as usize];
        self.call(CallKind::Write, len, durable, |session| {
            let (mut start, end) = (offset, offset + len);
            while start < end {
                // A long run is cut between pages, so that none is referenced twice.
                let len = if end - start <= most { end - start } else { most - start % most };
                session.write(WHOLE, Place::bytes(start, len), &zeroes[..len as usize])?;
                start += len;
            }
            Ok(())
        })
    }

    fn trim(&self, offset: u64, len: u64, durable: bool) -> io::Result<()> {
        self.call(CallKind::Other, 0, durable, |session| session.discard(Place::bytes(offset, len)))
    }

    fn flush(&self) -> io::Result<()> {
        self.call(CallKind::Sync, 0, true, |_| Ok(()))
    }
}
