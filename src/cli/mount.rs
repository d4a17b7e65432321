//! `nandbed mount` and `nandbed unmount`: a mount that lasts until it is told to stop.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::flags::{CopyFlags, LiveFlags};
use super::live_view::LiveView;
use super::{Status, output, run};
use crate::error::{Error, Result};
use crate::live::{self, Signals, Ticker};
use crate::policy::Registry;
use crate::text::printable;

/// How soon an `unmount` from elsewhere is noticed.
const POLL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct MountArgs {
    /// The folder to mount on
    dir: PathBuf,
    #[command(flatten)]
    copy: CopyFlags,
    #[command(flatten)]
    live: LiveFlags,
}

pub fn mount(args: MountArgs, registry: &Registry) -> anyhow::Result<Status> {
    let plan = args.live.plan(registry)?;
    let signals = Signals::catch()?;
    let _claim = claim(&args.dir)?;
    let (mounted, files) = run::mount(&args.live, &args.copy, &plan, &args.dir)?;
    files.keep()?;
    let place = printable(&args.dir.to_string_lossy());
    output::note(format_args!("Mounted on {place}. Stop with Ctrl-C, or `nandbed unmount`."));
    let mut view = LiveView::new(&place);
    let mut timer = Ticker::new(plan.config.sync_every);
    while !mounted.is_finished() && signals.wait(timer.wait().min(POLL)).is_none() {
        if timer.is_due() {
            mounted.tick();
        }
        if let Some(view) = &mut view {
            view.update(|| mounted.with_session(|session| session.snapshot()));
        }
    }
    drop(view);
    Ok(args.live.deliver(run::finish(&args.copy, mounted.unmount())))
}

/// Locks the folder under the mount, which is what `unmount` waits on.
fn claim(dir: &Path) -> Result<File> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Error::bad_input(format!("cannot mount on {}: {cause}", dir.display()))
    };
    let folder = File::open(dir.join(".")).map_err(|cause| match cause.raw_os_error() {
        Some(libc::ENOTCONN) => refuse(&"a dead mount is there, which `nandbed unmount` clears"),
        _ => refuse(&cause),
    })?;
    match folder.try_lock() {
        Err(TryLockError::WouldBlock) => Err(refuse(&"another nandbed is using it")),
        Err(TryLockError::Error(cause)) => Err(refuse(&cause)),
        Ok(()) => Ok(folder),
    }
}

#[derive(clap::Args)]
pub struct UnmountArgs {
    /// The folder that is mounted
    dir: PathBuf,
}

pub fn unmount(args: UnmountArgs) -> anyhow::Result<Status> {
    live::unmount(&args.dir)?;
    Ok(Status::SUCCESS)
}
