//! Mounting, the thread that serves the mount, and unmounting.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use fuser::{Config, MountOption, Notifier, Session, SessionACL};

use super::adapter::Adapter;
use super::served::{Served, Service};
use super::table::{self, NAME};
use super::{system, write_back};
use crate::error::{At, Error, Result};
use crate::{Filesystem, Volume};

/// A mounted filesystem, served by a thread of its own. Dropping it unmounts.
pub struct Mount {
    dir: PathBuf,
    device: Option<u64>,
    notifier: Notifier,
    /// Held while mappings are written back, which one thread may do at a time.
    writing_back: Mutex<()>,
    service: Arc<dyn Service>,
    /// `None` once unmounted.
    thread: Option<JoinHandle<std::io::Result<()>>>,
}

impl Mount {
    /// Mounts `fs` on the directory `dir`, ready for use on return. Each call of a program locks
    /// `fs` while it is served. Other users may enter only if root mounts.
    pub fn new<V: Volume + Send + 'static>(
        fs: Arc<Mutex<Filesystem<V>>>,
        dir: &Path,
    ) -> Result<Self> {
        Self::start(fs, dir).at("mount on", dir)
    }

    fn start<V: Volume + Send + 'static>(
        fs: Arc<Mutex<Filesystem<V>>>,
        dir: &Path,
    ) -> Result<Self> {
        let dir = table::resolve(dir)?;
        if table::find(&dir)?.is_some() {
            return Err(Error::Invalid("nandbed is mounted there; `nandbed unmount` clears it"));
        }
        if !dir.metadata()?.is_dir() {
            return Err(Error::NotADirectory);
        }
        let served = Arc::new(Served::new(fs));
        let session = Session::new(Adapter(served.clone()), &dir, &config())?;
        let device = table::find(&dir)?;
        let notifier = session.notifier();
        let thread = thread::Builder::new().name("fuse".into()).spawn(|| session.run())?;
        Ok(Self {
            dir,
            device,
            notifier,
            writing_back: Mutex::new(()),
            service: served,
            thread: Some(thread),
        })
    }

    /// Whether serving has ended, because someone else unmounted it.
    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// The device number that `stat` gives for its files, unless it was covered or taken away
    /// as soon as it was made.
    pub fn device(&self) -> Option<u64> {
        self.device
    }

    /// Has the kernel hand over all that programs have stored through shared mappings, and waits
    /// for it. A commit covers those stores only after this. The caller must not have the
    /// filesystem locked.
    pub fn write_back_mappings(&self) {
        let _turn = self.writing_back.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.is_finished() {
            write_back::mapped_files(&*self.service, &self.dir, &self.notifier);
        }
    }

    /// Sentences about anything so far that kept references from reaching the filesystem.
    pub fn warnings(&self) -> Vec<String> {
        self.service.warnings()
    }

    /// Unmounts, and lets go of the filesystem, which the caller must not have locked. Programs
    /// that are still using the mount get errors from then on. Their mappings are written back
    /// first, but nothing is committed.
    pub fn unmount(mut self) -> Result<()> {
        self.stop()
    }

    fn stop(&mut self) -> Result<()> {
        self.write_back_mappings();
        let Some(thread) = self.thread.take() else { return Ok(()) };
        let result = self.leave_directory(thread.is_finished());
        // The thread is not joined. It runs until the last program lets go of the mount, and from
        // now on only refuses their calls.
        self.service.stop();
        result.at("unmount", &self.dir)
    }

    fn leave_directory(&self, finished: bool) -> Result<()> {
        // If someone else has unmounted us, a new mount may have our folder and even our device
        // number. That one would be alive, whereas ours is dead once its thread has finished.
        let is_ours = || -> Result<bool> {
            let found = table::find(&self.dir)?;
            Ok(found.is_some() && found == self.device && (!finished || system::is_dead(&self.dir)))
        };
        if !is_ours()? {
            return Ok(());
        }
        match system::detach(&self.dir) {
            Err(error) if is_ours()? => Err(error),
            _ => Ok(()),
        }
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        if let Err(error) = self.stop() {
            tracing::warn!("{error}");
        }
    }
}

fn config() -> Config {
    let mut config = Config::default();
    config.mount_options = vec![
        MountOption::FSName(NAME.into()),
        MountOption::Subtype(NAME.into()),
        MountOption::DefaultPermissions,
        MountOption::NoAtime,
    ];
    if rustix::process::geteuid().is_root() {
        config.acl = SessionACL::All;
    }
    config
}
