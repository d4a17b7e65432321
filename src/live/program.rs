//! The program of a run: starting it in the mount, and waiting for its end.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use super::family::Family;
use super::{FixedPath, Signals, Ticker};
use crate::error::{Error, Result};
use crate::progress::Cancelled;

/// A program and its arguments. There is at least one word.
#[derive(Clone, Debug)]
pub struct Program(pub Vec<OsString>);

/// How a program's run ended.
#[derive(Clone, Copy, Debug)]
pub enum Ending {
    /// It exited or was killed, and we had no request to stop.
    Exited(ExitStatus),
    /// We stopped it at the end of its `--duration`.
    Stopped,
    /// It ended after we had been asked to stop.
    Interrupted(ExitStatus),
    /// The signal of this number came before it could be started.
    NotStarted(i32),
}

impl Ending {
    /// Whether the program succeeded, or ran for as long as it was meant to.
    pub fn is_success(self) -> bool {
        match self {
            Ending::Exited(status) => status.success(),
            Ending::Stopped => true,
            Ending::Interrupted(_) | Ending::NotStarted(_) => false,
        }
    }

    /// What it means if it is that of `--prepare`.
    pub fn as_preparation(self) -> Result<()> {
        match self {
            Ending::Exited(status) if status.success() => Ok(()),
            Ending::Exited(status) => Err(Error::bad_input(format!(
                "--prepare failed ({status}), so the program was not run"
            ))),
            _ => Err(Cancelled.into()),
        }
    }
}

impl Program {
    pub fn shell(command: &str) -> Program {
        Program(["sh", "-c", command].map(Into::into).into())
    }

    /// Its words, as a report holds them.
    pub fn as_text(&self) -> Vec<String> {
        self.0.iter().map(|word| word.to_string_lossy().into_owned()).collect()
    }

    /// Starts it in the mount on `dir`.
    pub(super) fn spawn(&self, dir: &Path, at: Option<&FixedPath>, stdout: Stdio) -> Result<Child> {
        let name = Path::new(&self.0[0]);
        let refusal = |cause| Error::bad_input(format!("cannot run {}: {cause}", name.display()));
        // `./program` means the one on the device if there is one, and otherwise the user's.
        let is_path = name.components().count() > 1;
        let program = if is_path && !dir.join(name).exists() {
            std::path::absolute(name).map_err(refusal)?
        } else {
            PathBuf::from(name)
        };
        command_in_mount(&program, dir, at)
            .args(&self.0[1..])
            .stdout(stdout)
            .spawn()
            .map_err(refusal)
    }
}

/// A command that starts in the mount on `dir`, and is told where that is. With `at`, it finds the
/// mount there.
pub fn command_in_mount(program: &Path, dir: &Path, at: Option<&FixedPath>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(dir).env("NANDBED_MOUNT", dir).env("PWD", dir);
    if let Some(at) = at {
        at.cover_for(&mut command, dir);
    }
    command
}

/// Waits for `child` to end, and stops it after `duration`. Meanwhile it passes signals on, and
/// calls `on_tick` whenever `timer` is due.
pub fn wait(
    mut child: Child,
    duration: Option<Duration>,
    signals: &Signals,
    mut timer: Ticker,
    mut on_tick: impl FnMut(),
) -> Result<Ending> {
    let (mut time_limit, mut interrupted) = (Ticker::new(duration), false);
    loop {
        if let Some(status) = child.try_wait().map_err(Error::io("wait for the program"))? {
            interrupted |= signals.pending().is_some();
            return Ok(if interrupted {
                Ending::Interrupted(status)
            } else {
                Ending::Exited(status)
            });
        }
        if time_limit.is_due() {
            Family::of(&child).stop();
            let status = child.wait().map_err(Error::io("wait for the program"))?;
            return Ok(if interrupted { Ending::Interrupted(status) } else { Ending::Stopped });
        }
        if let Some(signal) = signals.wait(timer.wait().min(time_limit.wait())) {
            signal.pass_to(&child);
            interrupted = true;
        }
        if timer.is_due() {
            on_tick();
        }
    }
}
