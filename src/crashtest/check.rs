//! The user's check: a shell command that judges the files which a cut has left.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

use crate::error::{Error, Result};
use crate::live::{FixedPath, Signals, command_in_mount};
use crate::results::FindingKind;
use crate::units;

/// How much of the end of a command's output is reported.
const OUTPUT_TAIL: u64 = 2000;

#[derive(Clone, Debug)]
pub struct Check {
    pub command: String,
    /// A check that takes longer has failed.
    pub timeout: Duration,
}

/// What came of checking one cut.
pub enum Verdict {
    Passed,
    Failed {
        kind: FindingKind,
        /// The check's exit status; `None` if it could not run or was killed.
        status: Option<i32>,
        /// The end of what it printed, or why it could not run.
        output: String,
    },
    /// The signal of this number asked us to stop first.
    Interrupted(i32),
}

impl Verdict {
    /// This verdict, or a failure if the check's session `closed` with a broken rule of the chip.
    pub fn unless_broken(self, closed: Result<()>) -> Result<Verdict> {
        Ok(match (self, closed) {
            (verdict @ Verdict::Interrupted(_), _) | (verdict, Ok(())) => verdict,
            (verdict, Err(broken)) if broken.is_broken_rule() => {
                let output = match verdict {
                    Verdict::Failed { output, .. } => output,
                    _ => String::new(),
                };
                let output = format!("{output}nandbed: {broken}\n");
                Verdict::Failed { kind: FindingKind::BreaksRule, status: Some(1), output }
            }
            (_, Err(error)) => return Err(error),
        })
    }
}

impl Check {
    /// Runs it in `dir`, which it finds `at` a fixed path if there is one.
    /// The file `printed` holds what the program had printed before the cut.
    pub fn run(
        &self,
        dir: &Path,
        at: Option<&FixedPath>,
        printed: &Path,
        signals: &Signals,
    ) -> Result<Verdict> {
        self.run_with(command_in_mount(Path::new("sh"), dir, at), printed, signals)
    }

    /// Runs it with `shell`, a command for `sh` that knows where the device is.
    pub fn run_with(&self, shell: Command, printed: &Path, signals: &Signals) -> Result<Verdict> {
        self.try_run(shell, printed, signals).map_err(Error::io("run the check"))
    }

    /// The verdict on a check that was killed for taking too long, having printed `output`.
    pub fn timed_out(&self, output: &str) -> Verdict {
        let limit = units::microseconds(self.timeout.as_micros() as f64);
        let output = format!("{output}(stopped after {limit}: see --check-timeout)");
        Verdict::Failed { kind: FindingKind::CheckHangs, status: None, output }
    }

    fn try_run(
        &self,
        mut shell: Command,
        printed: &Path,
        signals: &Signals,
    ) -> io::Result<Verdict> {
        let mut output = tempfile::tempfile()?;
        shell.args(["-c", &self.command]).env("NANDBED_OUTPUT", printed);
        // In a process group of its own it can be killed whole, and Ctrl-C does not reach it, which
        // would look like a failed check.
        shell.process_group(0);
        shell.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output.try_clone()?);
        let (mut child, started) = (shell.spawn()?, Instant::now());
        let verdict = loop {
            match child.try_wait()? {
                Some(status) if status.success() => break Verdict::Passed,
                Some(status) => {
                    let (status, output) = (status.code(), tail(&mut output)?);
                    break Verdict::Failed { kind: FindingKind::CheckFails, status, output };
                }
                None => {}
            }
            let Some(left) = self.timeout.checked_sub(started.elapsed()) else {
                break self.timed_out(&tail(&mut output)?);
            };
            if let Some(signal) = signals.wait(left) {
                break Verdict::Interrupted(signal.number);
            }
        };
        // Whatever it has left running could change the next state. Often there is nothing to kill.
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        child.wait()?;
        Ok(verdict)
    }
}

/// The end of a file of output, as text.
pub fn tail(file: &mut File) -> io::Result<String> {
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(OUTPUT_TAIL)))?;
    let mut bytes = Vec::new();
    file.take(OUTPUT_TAIL).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
