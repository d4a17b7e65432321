//! The filesystem on a session, from setting it up to the report.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use nandbed_fuse::{Call, Filesystem, Mount, Owner, Volume};

use super::{CallLog, Plan, Session, SessionVolume, lock};
use crate::error::{Error, Result};
use crate::results::Report;

/// Folders of the host that are copied to and from the device, outside the measured run.
#[derive(Clone, Debug, Default)]
pub struct Copies {
    pub copy_in: Option<PathBuf>,
    pub copy_out: Option<PathBuf>,
}

impl Copies {
    /// Opens the filesystem on `session`, which is that of `plan`, and copies the files in.
    pub(super) fn fill(&self, plan: &Plan, session: Session) -> Result<Filesystem<SessionVolume>> {
        let mut filesystem = open_filesystem(session).map_err(|error| match &plan.image {
            Some(image) if error.is_bad_input() => {
                Error::bad_input(format!("{}: {error}", image.display()))
            }
            _ => error,
        })?;
        if let Some(folder) = &self.copy_in {
            filesystem.copy_in(folder)?;
        }
        Ok(filesystem)
    }
}

/// Opens the filesystem on `session`, or makes one if its image is new.
pub fn open_filesystem(session: Session) -> Result<Filesystem<SessionVolume>> {
    if session.config().device.is_raw() {
        return Err(Error::bad_input(
            "a raw chip has no FTL to hold our filesystem: give it to firmware with `run`, \
             or to a guest with `vm --fs ubifs`",
        ));
    }
    let is_new = !session.is_reused();
    let volume = SessionVolume::new(session);
    let mut filesystem =
        if is_new { Filesystem::format(volume)? } else { Filesystem::open(volume)? };
    // Otherwise every move of a folder would add all the paths below it to the recording.
    filesystem.defer_path_corrections();
    Ok(filesystem)
}

/// A mounted filesystem whose measured run is under way.
pub struct Mounted {
    // Declared first, so that it is taken down before the rest is dropped.
    mount: Mount,
    filesystem: Arc<Mutex<Filesystem<SessionVolume>>>,
}

impl Mounted {
    /// Readies the filesystem on `session`, which is that of `plan`, and mounts it on `dir`.
    pub fn set_up(plan: &Plan, session: Session, copies: &Copies, dir: &Path) -> Result<Mounted> {
        Mounted::new(copies.fill(plan, session)?, dir)
    }

    /// Ends set-up, and mounts on `dir`.
    pub fn new(mut filesystem: Filesystem<SessionVolume>, dir: &Path) -> Result<Mounted> {
        filesystem.commit(Call::Housekeeping)?;
        let volume = filesystem.volume_mut();
        volume.session.reset()?;
        volume.is_used = false;
        Mounted::serve(filesystem, dir)
    }

    /// Mounts on `dir` just for `work`, which is part of the set-up.
    pub(super) fn during_set_up(
        filesystem: Filesystem<SessionVolume>,
        dir: &Path,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<Filesystem<SessionVolume>> {
        let mounted = Mounted::serve(filesystem, dir)?;
        work()?;
        let (filesystem, unmounted) = mounted.take_down();
        Ok(unmounted.map(|()| filesystem)?)
    }

    fn serve(filesystem: Filesystem<SessionVolume>, dir: &Path) -> Result<Mounted> {
        let filesystem = Arc::new(Mutex::new(filesystem));
        let mount = Mount::new(filesystem.clone(), dir).map_err(|error| {
            // What the machine lacks, if anything, says more than the error of the system call.
            let lack = nandbed_fuse::probe().err();
            lack.map_or(error.into(), |lack| Error::io("mount")(io::Error::other(lack)))
        })?;
        Ok(Mounted { mount, filesystem })
    }

    /// Unmounts, and closes every file.
    fn take_down(self) -> (Filesystem<SessionVolume>, Result<(), nandbed_fuse::Error>) {
        let unmounted = self.mount.unmount();
        let filesystem =
            Arc::into_inner(self.filesystem).expect("the mount has let go of the filesystem");
        let mut filesystem = filesystem.into_inner().unwrap_or_else(PoisonError::into_inner);
        filesystem.release_all();
        (filesystem, unmounted)
    }

    /// Whether someone else has unmounted it.
    pub fn is_finished(&self) -> bool {
        self.mount.is_finished()
    }

    /// Whether `device`, a number from `stat`, is this mount's.
    pub fn has_device(&self, device: u64) -> bool {
        self.mount.device() == Some(device)
    }

    pub fn with_session<T>(&self, act: impl FnOnce(&mut Session) -> T) -> T {
        act(&mut lock(&self.filesystem).volume_mut().session)
    }

    /// Adds the program's calls to `log` from now on.
    pub fn log_calls(&self, log: CallLog) {
        lock(&self.filesystem).volume_mut().log = Some(log);
    }

    /// The commit of `--sync-every`. A failure is only logged here: the run's last commit will then
    /// fail too, and that is reported.
    pub fn commit_on_timer(&self) {
        self.mount.write_back_mappings();
        if let Err(error) = lock(&self.filesystem).commit(Call::Timer) {
            tracing::warn!("the timer's commit failed: {error}");
        }
    }

    /// The commit of a `sync` or `syncfs` by `thread`.
    pub fn sync(&self, thread: u32) -> Result<(), nandbed_fuse::Error> {
        self.mount.write_back_mappings();
        let mut filesystem = lock(&self.filesystem);
        filesystem.volume_mut().set_caller(thread);
        filesystem.commit(Call::Sync(Owner::Metadata))
    }

    /// Unmounts, commits, and ends the measured run. The files can still be read.
    pub fn unmount(self) -> Unmounted {
        let warnings = self.mount.warnings();
        let (mut filesystem, unmounted) = self.take_down();
        let committed = filesystem.commit(Call::Housekeeping);
        let session = &mut filesystem.volume_mut().session;
        session.keep_failure(unmounted.and(committed).map_err(Error::from));
        session.end();
        Unmounted {
            was_used: filesystem.volume().is_used,
            was_filtered: false,
            filesystem,
            warnings,
        }
    }
}

/// A filesystem whose measured run has ended.
pub struct Unmounted {
    filesystem: Filesystem<SessionVolume>,
    /// Whether the measured run read or changed anything in the mount.
    pub was_used: bool,
    /// Whether the programs on it had the system-call filter.
    pub was_filtered: bool,
    /// For the report.
    pub warnings: Vec<String>,
}

impl Unmounted {
    pub fn session(&mut self) -> &mut Session {
        &mut self.filesystem.volume_mut().session
    }

    pub fn take_log(&mut self) -> Option<CallLog> {
        self.filesystem.volume_mut().log.take()
    }

    /// Copies the files out, and closes the image. There is a report even if the run failed.
    pub fn finish(mut self, copies: &Copies) -> (Report, Result<()>) {
        let copied =
            copies.copy_out.as_ref().map_or(Ok(()), |folder| self.filesystem.copy_out(folder));
        let (mut report, outcome) = self.filesystem.into_volume().session.finish();
        report.config.copy_in = copies.copy_in.as_ref().map(|path| path.display().to_string());
        report.config.syscall_filter = Some(self.was_filtered);
        report.warnings.extend(self.warnings);
        (report, outcome.and(copied.map_err(Error::from)))
    }
}
