//! One program on a mount of its own, from set-up to the report.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use super::syscalls::{self, Supervised};
use super::{
    CallLog, Copies, Ending, FixedPath, Mounted, Plan, Program, Session, Signals, Ticker, program,
};
use crate::error::Result;
use crate::results::{ConfigSection, Report};

const UNUSED: &str = "The program read and changed no file in the mount, so these figures describe \
    nothing. It starts in the mount, which is also in $NANDBED_MOUNT: give it paths in there.";

/// What to run on a mount, and with which files.
#[derive(Clone, Debug)]
pub struct Job {
    pub program: Program,
    pub copies: Copies,
    /// Whether to catch the system calls that FUSE does not pass on, such as `sync`.
    pub filter_syscalls: bool,
    /// A shell command that runs in the mount first, as part of the set-up.
    pub prepare: Option<String>,
    /// Where the program finds the mount, if not in a temporary folder.
    pub at: Option<FixedPath>,
    /// After this long the program is stopped, which counts as success.
    pub duration: Option<Duration>,
}

impl Job {
    /// Notes the program and how it was run.
    pub fn describe(&self, config: &mut ConfigSection) {
        config.command = Some(self.program.as_text());
        config.prepare.clone_from(&self.prepare);
        config.at = self.at.as_ref().map(|at| at.path().display().to_string());
        config.duration_s = self.duration.map(|duration| duration.as_secs_f64());
    }

    /// Runs the `prepare` command, which must succeed, in the mount on `dir`.
    fn prepare(&self, command: &str, dir: &Path, signals: &Signals) -> Result<()> {
        let shell = Program::shell(command);
        // Standard output is the measured program's, or the report's.
        let child = shell.spawn(dir, self.at.as_ref(), io::stderr().into())?;
        program::wait(child, None, signals, Ticker::new(None), || ())?.as_preparation()
    }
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
    /// The log that was given to [`Run::log_calls`].
    pub log: Option<CallLog>,
}

impl<'a> Run<'a> {
    /// Mounts `session`, which is that of `plan`, on the absolute path `dir`. The measured run has then begun.
    pub fn set_up(
        job: &'a Job,
        plan: &Plan,
        session: Session,
        dir: &'a Path,
        signals: &Signals,
    ) -> Result<Run<'a>> {
        let mut filesystem = job.copies.fill(plan, session)?;
        if let Some(command) = &job.prepare {
            filesystem =
                Mounted::during_set_up(filesystem, dir, || job.prepare(command, dir, signals))?;
        }
        Ok(Run { job, mounted: Mounted::new(filesystem, dir)?, dir })
    }

    /// Adds the program's calls to `log`.
    pub fn log_calls(&self, log: CallLog) {
        self.mounted.log_calls(log);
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
        let spawn = || job.program.spawn(dir, job.at.as_ref(), stdout);
        let wait = |child| {
            let started = on_start();
            mounted.with_session(|session| session.keep_failure(started));
            let timer = Ticker::new(mounted.with_session(|session| session.config().sync_every));
            program::wait(child, job.duration, signals, timer, || mounted.commit_on_timer())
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
        let log = unmounted.take_log();
        let (mut report, outcome) = unmounted.finish(&job.copies);
        job.describe(&mut report.config);
        // Only now, or the process that this may leave behind would keep the image locked.
        if let Some(listener) = listener {
            listener.hand_over();
        }
        Ok(Finished { ending, report, outcome, log })
    }
}
