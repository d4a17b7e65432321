//! A live session as an export: each NBD request is one call, with one latency.

use std::io;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use nandbed_capture::{CallKind, FileId, Place, SyncScope};

use super::export::Export;
use super::server::Server;
use super::windows::{self, Windows};
use super::wire::MAX_PAYLOAD;
use crate::error::{Error, Result};
use crate::live::{Session, Ticker, lock};
use crate::results::{Report, WHOLE_DEVICE};

/// A block device has no files, so all of its traffic goes under one name.
const WHOLE: FileId = FileId::METADATA;

/// A client's own clock, for one whose time does not pass as the host's does.
pub trait Clock: Send {
    /// The time since any fixed moment; `None` once the client is gone.
    fn now(&mut self) -> io::Result<Option<Duration>>;
}

/// The virtual flash, shared by every client.
pub struct LiveExport {
    state: Mutex<State>,
    size: u64,
    /// The addresses of a raw chip; `None` for a disk.
    windows: Option<Windows>,
}

struct State {
    session: Session,
    /// For `--sync-every`. It starts with the measured run.
    timer: Ticker,
    /// Whether anything has been read or changed in the measured run.
    is_touched: bool,
    /// When the measured run began, by the session's time.
    began: Duration,
    /// The client's clock and what it showed then. Without one, the host's clock is followed.
    clock: Option<(Box<dyn Clock>, Duration)>,
}

impl State {
    /// Brings the session up to the present, with the timer's sync if one fell due on the way.
    fn catch_up(&mut self) {
        let Some((clock, shown_at_start)) = &mut self.clock else {
            if self.timer.is_due() {
                self.sync_on_timer();
            }
            return;
        };
        match clock.now() {
            Ok(Some(shown)) => {
                let elapsed = shown.saturating_sub(*shown_at_start);
                if let Some(tick) = self.timer.due_by(elapsed) {
                    self.session.set_time(self.began + tick);
                    self.sync_on_timer();
                }
                self.session.set_time(self.began + elapsed);
            }
            Ok(None) => self.stop_time(),
            Err(cause) => {
                self.stop_time();
                self.session.keep_failure(Err(unreadable_clock(cause)));
            }
        }
    }

    fn stop_time(&mut self) {
        (self.clock, self.timer) = (None, Ticker::new(None));
    }

    fn sync_on_timer(&mut self) {
        self.session.begin(CallKind::Other, WHOLE, 0);
        // If this sync fails so will the last one, which is reported.
        let _ = self.session.sync(SyncScope::Timer, WHOLE).map_err(errno);
    }
}

fn unreadable_clock(cause: io::Error) -> Error {
    Error::io("read the guest's clock")(cause)
}

impl LiveExport {
    pub fn new(mut session: Session) -> LiveExport {
        session.name(WHOLE, WHOLE_DEVICE.to_owned());
        let device = &session.config().device;
        let windows = device.is_raw().then(|| Windows::of(&device.chip));
        let size = if device.is_raw() { windows::SIZE } else { session.size() };
        let state = State {
            session,
            timer: Ticker::new(None),
            is_touched: false,
            began: Duration::ZERO,
            clock: None,
        };
        LiveExport { state: Mutex::new(state), size, windows }
    }

    /// Lends the session out, between two requests.
    pub fn with_session<T>(&self, act: impl FnOnce(&mut Session) -> T) -> T {
        act(&mut lock(&self.state).session)
    }

    /// Ends set-up, and starts the timer. From now on `clock`, if given, times the requests.
    pub fn begin_run(&self, clock: Option<Box<dyn Clock>>) -> Result<()> {
        let state = &mut *lock(&self.state);
        state.timer = Ticker::new(state.session.config().sync_every);
        (state.is_touched, state.began) = (false, state.session.now());
        state.session.reset()?;
        if let Some(mut clock) = clock {
            let shown = clock.now().map_err(unreadable_clock)?;
            state.clock = shown.map(|shown| (clock, shown));
        }
        Ok(())
    }

    /// Ends the measured run. Later requests are served, but not counted.
    pub fn end_run(&self) {
        let state = &mut *lock(&self.state);
        state.catch_up();
        state.stop_time();
        state.session.end();
    }

    /// Whether anything has been read or changed since [`begin_run`](LiveExport::begin_run).
    pub fn is_touched(&self) -> bool {
        lock(&self.state).is_touched
    }

    /// Syncs if the timer is due. Call it many times a second.
    pub fn tick(&self) {
        lock(&self.state).catch_up();
    }

    /// Serves the clients of `server` until `stop` says so or, with `once`, until they have all left.
    pub fn serve(&self, server: Server, once: bool, mut stop: impl FnMut() -> bool) {
        let mut empty_since = None;
        let served = server.run(self, |clients| {
            empty_since = clients.empty_since().filter(|_| once);
            if empty_since.is_none() {
                self.tick();
            }
            stop() || once && clients.is_over(Instant::now())
        });
        self.with_session(|session| {
            // Waiting in vain for another client is no part of the run's period.
            if let Some(left) = empty_since {
                session.set_time(session.now().saturating_sub(left.elapsed()));
            }
            session.keep_failure(served.map_err(Error::io("accept a client")));
        });
    }

    /// Closes the image. There is a report even if the run failed.
    pub fn finish(self) -> (Report, Result<()>) {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).session.finish()
    }

    /// Serves a request to a raw chip. Each command in it opens a call of its own.
    fn raw_request(
        &self,
        is_command: bool,
        serve: impl FnOnce(&mut Session) -> io::Result<()>,
    ) -> io::Result<()> {
        let state = &mut *lock(&self.state);
        state.catch_up();
        state.is_touched |= is_command;
        serve(&mut state.session)
    }

    fn call(
        &self,
        kind: CallKind,
        bytes: u64,
        then_sync: bool,
        serve: impl FnOnce(&mut Session) -> Result<()>,
    ) -> io::Result<()> {
        // A raw chip has nothing to flush, and cannot be trimmed or zeroed.
        if self.windows.is_some() {
            return if kind == CallKind::Sync { Ok(()) } else { Err(windows::invalid()) };
        }
        let state = &mut *lock(&self.state);
        if state.clock.is_some() {
            state.catch_up();
        }
        let State { session, is_touched, .. } = state;
        *is_touched |= kind != CallKind::Sync;
        session.begin(kind, WHOLE, bytes);
        serve(session).map_err(errno)?;
        if then_sync { session.sync(SyncScope::All, WHOLE).map_err(errno) } else { Ok(()) }
    }
}

fn errno(error: Error) -> io::Error {
    tracing::warn!("{error}");
    io::Error::from_raw_os_error(error.errno())
}

impl Export for LiveExport {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, offset: u64, data: &mut [u8]) -> io::Result<()> {
        if let Some(windows) = &self.windows {
            let is_command = Windows::holds_pages(offset);
            return self.raw_request(is_command, |session| windows.read(session, offset, data));
        }
        let len = data.len() as u64;
        self.call(CallKind::Read, len, false, |session| {
            session.read(WHOLE, Place::bytes(offset, len), data)
        })
    }

    fn write(&self, offset: u64, data: &[u8], durable: bool) -> io::Result<()> {
        if let Some(windows) = &self.windows {
            return self.raw_request(true, |session| windows.write(session, offset, data));
        }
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
                // Pieces end on page boundaries, so that no page is referenced twice.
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
