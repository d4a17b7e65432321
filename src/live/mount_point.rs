//! The folders that are mounted on: temporary ones, and the user's.

use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::error::{Error, Result};

/// A folder with an absolute path. It must outlive any mount on it.
pub fn temporary_folder() -> Result<TempDir> {
    let made = std::env::temp_dir()
        .canonicalize()
        .and_then(|parent| tempfile::Builder::new().prefix("nandbed-").tempdir_in(parent));
    made.map_err(Error::io("make a temporary folder"))
}

/// A folder of the user's, locked for one mount. [`unmount`] waits until this is dropped, so keep it
/// until the image and the results are saved.
pub struct MountPoint {
    path: PathBuf,
    _lock: File,
}

impl MountPoint {
    pub fn claim(dir: &Path) -> Result<MountPoint> {
        let refuse = |cause: &dyn Display| {
            Error::bad_input(format!("cannot mount on {}: {cause}", dir.display()))
        };
        let folder = File::open(dir.join(".")).map_err(|cause| match cause.raw_os_error() {
            Some(libc::ENOTCONN) => {
                refuse(&"a dead mount is there, which `nandbed unmount` clears")
            }
            _ => refuse(&cause),
        })?;
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => Err(refuse(&"another nandbed is using it")),
            Err(TryLockError::Error(cause)) => Err(refuse(&cause)),
            Ok(()) => Ok(MountPoint { path: dir.to_owned(), _lock: folder }),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Unmounts another process's mount, and waits until that process has dropped its [`MountPoint`].
pub fn unmount(dir: &Path) -> Result<()> {
    nandbed_fuse::unmount(dir)?;
    File::open(dir)
        .and_then(|dir| dir.lock_shared())
        .map_err(Error::io(format!("wait for the mount on {}", dir.display())))
}
