//! Serving a [`Filesystem`] to the kernel through FUSE.

mod adapter;
mod data;
mod reply;
mod served;
mod system;
mod table;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use fuser::{Config, MountOption, Session, SessionACL};

use self::adapter::Adapter;
use self::served::{Served, Service};
pub use self::system::{probe, unmount};
use self::table::Device;
use crate::error::{At, Error, Result};
use crate::{Filesystem, Volume};

/// The source of our mounts in `/proc/mounts`.
const NAME: &str = "nandbed";

/// A mounted filesystem, served by a thread of its own. Dropping it unmounts.
pub struct Mount {
    dir: PathBuf,
    device: Option<Device>,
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
        let thread = thread::Builder::new().name("fuse".into()).spawn(|| session.run())?;
        Ok(Self { dir, device, service: served, thread: Some(thread) })
    }

    /// Whether serving has ended, because someone else unmounted it.
    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Sentences about anything so far that kept references from reaching the filesystem.
    pub fn warnings(&self) -> Vec<String> {
        self.service.warnings()
    }

    /// Unmounts, and lets go of the filesystem, which the caller must not have locked. Programs
    /// that are still using the mount get errors from then on. This commits nothing.
    pub fn unmount(mut self) -> Result<()> {
        self.stop()
    }

    fn stop(&mut self) -> Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        let result = self.leave_directory(thread.is_finished());
        // The thread is not joined: it lasts as long as any straggler, but can only refuse them.
        self.service.stop();
        result.at("unmount", &self.dir)
    }

    fn leave_directory(&self, finished: bool) -> Result<()> {
        // Once we have been unmounted, another mount may have both the place and the number.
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
