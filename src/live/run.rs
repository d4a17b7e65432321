//! One program on a mount of its own, from set-up to the report.

use std::path::Path;
use std::process::Stdio;

use super::syscalls::{self, Supervised};
use super::{Copies, Ending, Mounted, Plan, Program, Session, Signals, program};
use crate::error::Result;
use crate::results::Report;

const UNUSED: &str = "The program read and changed no file in the mount, so these figures describe \
    nothing. It starts in the mount, which is also in $NANDBED_MOUNT: give it paths in there.";

/// What to run on a mount, and with which files.
#[derive(Clone, Debug)]
pub struct Job {
    pub program: Program,
    pub copies: Copies,
    /// Whether to catch the system calls that FUSE does not pass on, such as `sync`.
    pub filter_syscalls: bool,
}

/// A job whose mount is ready.
pub struct Run<'a> {
    job: &'a Job,
    mounted: Mounted,
    dir: &'a Path,
}

/// A job that has ended, and whose image is closed.
pub struct Finished {
    pub ending: Ending,
    pub report: Report,
    /// What went wrong with the run itself, as opposed to the program.
    pub outcome: Result<()>,
}

impl<'a> Run<'a> {
    /// Mounts `session`, which is that of `plan`, on the absolute path `dir`. The measured run has then begun.
    pub fn set_up(job: &'a Job, plan: &Plan, session: Session, dir: &'a Path) -> Result<Run<'a>> {
        Ok(Run { job, mounted: Mounted::set_up(plan, session, &job.copies, dir)?, dir })
    }

    pub fn with_session<T>(&self, act: impl FnOnce(&mut Session) -> T) -> T {
        self.mounted.with_session(act)
    }

    /// Runs the program to its end, unmounts, and closes the image.
    ///
    /// `on_start` is called once the program has started, and its error fails the run at the end.
    /// `on_end` gets the session after the measured run, before the files are copied out.
    pub fn execute(
        self,
        stdout: Stdio,
        signals: &Signals,
        on_start: impl FnOnce() -> Result<()>,
        on_end: impl FnOnce(&mut Session),
    ) -> Result<Finished> {
        let (job, mounted, dir) = (self.job, &self.mounted, self.dir);
        let spawn = || job.program.spawn(dir, stdout);
        let wait = |child| {
            let started = on_start();
            mounted.with_session(|session| session.keep_failure(started));
            program::wait(child, mounted, signals)
        };
        let Supervised { result: ending, listener, warning } = match signals.pending() {
            Some(signal) => Supervised {
                result: Ending::NotStarted(signal.number),
                listener: None,
                warning: None,
            },
            None if job.filter_syscalls => syscalls::supervise(mounted, spawn, wait)?,
            None => Supervised::unfiltered(wait(spawn()?)?, "--no-syscall-filter was given"),
        };

        let mut unmounted = self.mounted.unmount();
        unmounted.was_filtered = listener.is_some();
        unmounted.warnings.extend(warning);
        unmounted.warnings.extend((!unmounted.was_used).then(|| UNUSED.to_owned()));
        on_end(unmounted.session());
        let (mut report, outcome) = unmounted.finish(&job.copies);
        report.config.command = Some(job.program.as_text());
        // Only now, or the process that this may leave behind would keep the image locked.
        if let Some(listener) = listener {
            listener.hand_over();
        }
        Ok(Finished { ending, report, outcome })
    }
}
