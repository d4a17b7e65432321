//! The filesystem on a session, from mounting it to the report.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use nandbed_fuse::{Call, Filesystem, Mount};

use super::{Disk, Session, lock};
use crate::error::{Error, Result};
use crate::results::Report;

/// Opens the filesystem on `session`, or makes one if its image is new.
pub fn open_filesystem(session: Session) -> Result<Filesystem<Disk>> {
    let is_new = !session.is_reused();
    let disk = Disk::new(session);
    Ok(if is_new { Filesystem::format(disk)? } else { Filesystem::open(disk)? })
}

/// A mounted filesystem whose measured run is under way.
pub struct Mounted {
    // Declared first, so that it is taken down before the rest is dropped.
    mount: Mount,
    filesystem: Arc<Mutex<Filesystem<Disk>>>,
}

impl Mounted {
    /// Ends set-up, and mounts on `dir`.
    pub fn new(mut filesystem: Filesystem<Disk>, dir: &Path) -> Result<Mounted> {
        filesystem.commit(Call::Housekeeping)?;
        filesystem.volume_mut().session.reset()?;
        let filesystem = Arc::new(Mutex::new(filesystem));
        let mount = Mount::new(filesystem.clone(), dir).map_err(|error| {
            // What the machine lacks, if anything, says more than the error of the system call.
            let lack = nandbed_fuse::probe().err();
            lack.map_or(error.into(), |lack| Error::io("mount")(io::Error::other(lack)))
        })?;
        Ok(Mounted { mount, filesystem })
    }

    /// Whether someone else has unmounted it.
    pub fn is_finished(&self) -> bool {
        self.mount.is_finished()
    }

    pub fn with_session<T>(&self, act: impl FnOnce(&mut Session) -> T) -> T {
        act(&mut lock(&self.filesystem).volume_mut().session)
    }

    /// The timer's commit. If it fails, so will the last one, which is reported.
    pub fn tick(&self) {
        if let Err(error) = lock(&self.filesystem).commit(Call::Timer) {
            tracing::warn!("the timer's commit failed: {error}");
        }
    }

    /// Unmounts, commits, and ends the measured run. The files can still be read.
    pub fn unmount(self) -> Unmounted {
        let warnings = self.mount.warnings();
        let unmounted = self.mount.unmount();
        let filesystem =
            Arc::into_inner(self.filesystem).expect("the mount has let go of the filesystem");
        let mut filesystem = filesystem.into_inner().unwrap_or_else(PoisonError::into_inner);
        filesystem.release_all();
        let committed = filesystem.commit(Call::Housekeeping);
        let session = &mut filesystem.volume_mut().session;
        session.keep_failure(unmounted.and(committed).map_err(Error::from));
        session.end();
        Unmounted { filesystem, warnings }
    }
}

/// A filesystem whose measured run has ended.
pub struct Unmounted {
    pub filesystem: Filesystem<Disk>,
    warnings: Vec<String>,
}

impl Unmounted {
    /// Closes the image. There is a report even if the run failed.
    pub fn finish(self) -> (Report, Result<()>) {
        let (mut report, outcome) = self.filesystem.into_volume().session.finish();
        report.warnings.extend(self.warnings);
        (report, outcome)
    }
}

/// Unmounts another process's mount, and waits until that process has let go of the folder
/// underneath, which it locks until its image is safe.
pub fn unmount(dir: &Path) -> Result<()> {
    nandbed_fuse::unmount(dir)?;
    File::open(dir)
        .and_then(|dir| dir.lock_shared())
        .map_err(Error::io(format!("wait for the mount on {}", dir.display())))
}
