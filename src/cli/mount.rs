//! `nandbed mount` and `nandbed unmount`: a mount that lasts until it is told to stop.

use std::path::PathBuf;

use super::flags::{CopyFlags, LiveFlags};
use super::live_view::LiveView;
use super::{Status, output, run};
use crate::live::{self, MountPoint, Signals, StandaloneMount};
use crate::policy::Registry;
use crate::text::printable;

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
    let (plan, copies) = (args.live.plan(registry)?, run::copies(&args.copy)?);
    let signals = Signals::catch()?;
    let mount_point = MountPoint::claim(&args.dir)?;
    let (session, files) = args.live.open(&plan, &signals)?;
    let mount = StandaloneMount::set_up(&plan, session, &copies, &mount_point)?;
    files.keep()?;
    let place = printable(&args.dir.to_string_lossy());
    output::note(format_args!("Mounted on {place}. Stop with Ctrl-C, or `nandbed unmount`."));
    output::note(live::PLAIN_SYNC_UNSEEN);
    let mut view = LiveView::new(&place);
    mount.serve(&signals, |mounted| {
        if let Some(view) = &mut view {
            view.update(|| mounted.with_session(|session| session.snapshot()));
        }
    });
    drop(view);
    Ok(args.live.deliver(mount.finish()))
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
