//! The state that the serving thread shares with whoever mounted the filesystem.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fuser::{Errno, Request};

use super::kernel_cache::KernelCache;
use crate::error::{Error, Result};
use crate::{Filesystem, Ino, Volume};

/// A [`Served`] whose type of volume is hidden.
pub trait Service: Send + Sync {
    fn warnings(&self) -> Vec<String>;

    /// The files whose mappings may hold unwritten stores, each with its path from the root.
    fn maybe_dirty_files(&self) -> Vec<(Ino, PathBuf)>;

    /// Says which thread's calls are the mount's own, and not a program's.
    fn set_own_thread(&self, thread: Option<u32>);

    /// The file that the mount's own thread has opened since this was last asked.
    fn take_own_open(&self) -> Option<Ino>;

    /// Waits for the call under way, and lets go of the filesystem.
    fn stop(&self);
}

pub struct Served<V: Volume>(Mutex<Shared<V>>);

struct Shared<V: Volume> {
    /// `None` once serving has stopped.
    fs: Option<Arc<Mutex<Filesystem<V>>>>,
    state: State,
}

/// What the adapter keeps between calls.
#[derive(Default)]
pub struct State {
    /// The kernel can map a file that bypasses its cache, as it can from Linux 6.6.
    pub maps_uncached: bool,
    /// A file was opened through the kernel's cache so that it could be mapped.
    pub opened_cached: bool,
    /// The first file that was read or written through the kernel's cache.
    pub first_mapped: Option<PathBuf>,
    pub cache: KernelCache,
    /// The thread that is writing mappings back, and the file that it opened last.
    pub own_thread: Option<u32>,
    pub own_open: Option<Ino>,
}

impl<V: Volume> Served<V> {
    pub fn new(fs: Arc<Mutex<Filesystem<V>>>) -> Self {
        Self(Mutex::new(Shared { fs: Some(fs), state: State::default() }))
    }

    /// Runs one call of a program.
    pub fn call<T>(
        &self,
        work: impl FnOnce(&mut Filesystem<V>, &mut State) -> Result<T>,
    ) -> Result<T, Errno> {
        let Shared { fs, state } = &mut *self.lock();
        let mut fs = fs.as_ref().ok_or(Errno::ENOTCONN)?.lock().map_err(|_| Errno::EIO)?;
        work(&mut fs, state).map_err(|error| {
            match error {
                Error::Stale => fs.wait_for_kernel(),
                Error::Io(_) => tracing::info!(%error, "the volume failed a call"),
                _ => {}
            }
            Errno::from_i32(error.errno())
        })
    }

    /// Runs a call that may change or sync something, and tells the volume whose it is.
    pub fn call_for<T>(
        &self,
        request: &Request,
        work: impl FnOnce(&mut Filesystem<V>, &mut State) -> Result<T>,
    ) -> Result<T, Errno> {
        self.call(|fs, state| {
            fs.volume_mut().set_caller(request.pid());
            work(fs, state)
        })
    }

    fn lock(&self) -> MutexGuard<'_, Shared<V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<V: Volume + Send> Service for Served<V> {
    fn warnings(&self) -> Vec<String> {
        let state = &self.lock().state;
        let old_kernel = state.opened_cached.then(|| {
            "This kernel is older than Linux 6.6, so files named *-shm went through its cache, \
             which hides repeated reads of them."
                .to_owned()
        });
        let mapped = state.first_mapped.as_ref().map(|path| {
            format!(
                "Files were mapped, executed or spliced (first {path:?}), so only their first \
                 touches and write-backs are counted; `nandbed trace memory` sees every reference."
            )
        });
        old_kernel.into_iter().chain(mapped).collect()
    }

    fn maybe_dirty_files(&self) -> Vec<(Ino, PathBuf)> {
        let files = self.call(|fs, state| {
            Ok(state.cache.maybe_dirty().map(|ino| (ino, fs.path(ino))).collect())
        });
        files.unwrap_or_default()
    }

    fn set_own_thread(&self, thread: Option<u32>) {
        self.lock().state.own_thread = thread;
    }

    fn take_own_open(&self) -> Option<Ino> {
        self.lock().state.own_open.take()
    }

    fn stop(&self) {
        self.lock().fs = None;
    }
}
