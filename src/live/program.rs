//! The program of a run: starting it in the mount, and waiting for its end.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use super::{Mounted, Signals, Ticker};
use crate::error::{Error, Result};

/// A program and its arguments. There is at least one word.
#[derive(Clone, Debug)]
pub struct Program(pub Vec<OsString>);

/// How a program's run ended.
#[derive(Clone, Copy, Debug)]
pub enum Ending {
    /// It exited or was killed, and we had no request to stop.
    Exited(ExitStatus),
    /// It ended after we had been asked to stop.
    Interrupted(ExitStatus),
    /// The signal of this number came before it could be started.
    NotStarted(i32),
}

impl Ending {
    /// Whether the program did all its work, and succeeded.
    pub fn is_success(self) -> bool {
        matches!(self, Ending::Exited(status) if status.success())
    }
}

impl Program {
    /// Its words, as a report holds them.
    pub fn as_text(&self) -> Vec<String> {
        self.0.iter().map(|word| word.to_string_lossy().into_owned()).collect()
    }

    /// Starts it in the mount on `dir`.
    pub(super) fn spawn(&self, dir: &Path, stdout: Stdio) -> Result<Child> {
        let name = Path::new(&self.0[0]);
        let refusal = |cause| Error::bad_input(format!("cannot run {}: {cause}", name.display()));
        // `./program` means the one on the device if there is one, and otherwise the user's.
        let is_path = name.components().count() > 1;
        let program = if is_path && !dir.join(name).exists() {
            std::path::absolute(name).map_err(refusal)?
        } else {
            PathBuf::from(name)
        };
        command_in_mount(&program, dir).args(&self.0[1..]).stdout(stdout).spawn().map_err(refusal)
    }
}

/// A command that starts in the mount on `dir`, and is told where that is.
pub fn command_in_mount(program: &Path, dir: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(dir).env("NANDBED_MOUNT", dir).env("PWD", dir);
    command
}

/// Waits for `child` to end. Meanwhile it passes signals on, and makes the timer's commits.
pub fn wait(mut child: Child, mounted: &Mounted, signals: &Signals) -> Result<Ending> {
    let mut timer = Ticker::new(mounted.with_session(|session| session.config().sync_every));
    let mut interrupted = false;
    loop {
        if let Some(status) = child.try_wait().map_err(Error::io("wait for the program"))? {
            interrupted |= signals.pending().is_some();
            return Ok(if interrupted {
                Ending::Interrupted(status)
            } else {
                Ending::Exited(status)
            });
        }
        if let Some(signal) = signals.wait(timer.wait()) {
            signal.pass_to(&child);
            interrupted = true;
        }
        if timer.is_due() {
            mounted.commit_on_timer();
        }
    }
}
