//! A mount with no program of its own, which lasts until it is told to stop.

use std::time::Duration;

use super::{Copies, MountPoint, Mounted, Plan, Session, Signals, Ticker};
use crate::error::Result;
use crate::results::Report;

/// How soon an `unmount` from elsewhere is noticed.
const POLL: Duration = Duration::from_millis(50);

/// The warning of every such mount: only programs that we start can be given the filter.
pub const PLAIN_SYNC_UNSEEN: &str = "Plain `sync` and `sync -f` do not reach a mount made with \
    `nandbed mount`, so they are neither counted nor durable. Use fsync (`sync FILE`), or `nandbed run`.";
const UNUSED: &str = "No file in the mount was read or changed, so these figures describe nothing.";

pub struct StandaloneMount<'a> {
    mounted: Mounted,
    copies: &'a Copies,
}

impl<'a> StandaloneMount<'a> {
    /// Mounts `session`, which is that of `plan`. The measured run has then begun.
    pub fn set_up(
        plan: &Plan,
        session: Session,
        copies: &'a Copies,
        at: &MountPoint,
    ) -> Result<Self> {
        Ok(StandaloneMount { mounted: Mounted::set_up(plan, session, copies, at.path())?, copies })
    }

    /// Serves until a signal or an `unmount`, and calls `watch` many times a second meanwhile.
    pub fn serve(&self, signals: &Signals, mut watch: impl FnMut(&Mounted)) {
        let mounted = &self.mounted;
        let mut timer = Ticker::new(mounted.with_session(|session| session.config().sync_every));
        while !mounted.is_finished() && signals.wait(timer.wait().min(POLL)).is_none() {
            if timer.is_due() {
                mounted.commit_on_timer();
            }
            watch(mounted);
        }
    }

    /// Unmounts, and closes the image. There is a report even if something failed.
    pub fn finish(self) -> (Report, Result<()>) {
        let mut unmounted = self.mounted.unmount();
        unmounted.warnings.extend((!unmounted.was_used).then(|| UNUSED.to_owned()));
        unmounted.warnings.push(PLAIN_SYNC_UNSEEN.to_owned());
        unmounted.finish(self.copies)
    }
}
