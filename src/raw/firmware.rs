//! One program on a raw chip, from set-up to the report.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus, Stdio};
use std::time::Duration;

use super::socket::ChipSocket;
use crate::error::{Error, Result};
use crate::live::{self, Ending, Family, Finished, Program, Session, Signals, Ticker};
use crate::nbd::LiveExport;

/// How often to look whether a rule has been broken. The process that broke it exits at once, so
/// this matters only to a script around it.
const HALT_POLL: Duration = Duration::from_millis(50);

const UNUSED: &str = "The program gave the chip no command, so these figures describe nothing. \
    With --ftl raw there is no mount: a program reaches the chip through `nandbed header`.";

/// What to run on a raw chip.
#[derive(Clone, Debug)]
pub struct Firmware {
    pub program: Program,
    /// A shell command that gets the chip first, as part of the set-up.
    pub prepare: Option<String>,
    /// After this long the program is stopped, which counts as success.
    pub duration: Option<Duration>,
}

/// Firmware whose measured run has begun.
pub struct FirmwareRun<'a> {
    firmware: &'a Firmware,
    socket: &'a ChipSocket,
    pub chip: LiveExport,
}

impl Firmware {
    /// Readies the raw chip of `session`, to be served on `socket`.
    pub fn set_up<'a>(
        &'a self,
        session: Session,
        socket: &'a ChipSocket,
        signals: &Signals,
    ) -> Result<FirmwareRun<'a>> {
        let run = FirmwareRun { firmware: self, socket, chip: LiveExport::new(session) };
        if let Some(command) = &self.prepare {
            // Standard output is the measured program's, or the report's.
            let ending = socket.serve_during(&run.chip, || {
                run.wait(run.spawn(&Program::shell(command), io::stderr().into())?, None, signals)
            })??;
            if run.is_halted() {
                return Err(run.chip.finish().1.expect_err("a halted session has kept the cause"));
            }
            ending.as_preparation()?;
        }
        run.chip.begin_run(None)?;
        Ok(run)
    }
}

impl FirmwareRun<'_> {
    /// Runs the program to its end, and closes the image.
    ///
    /// `on_start` is called once the program has started, and its error fails the run at the end.
    /// `on_end` gets the session after the measured run.
    pub fn execute(
        self,
        stdout: Stdio,
        signals: &Signals,
        on_start: impl FnOnce() -> Result<()>,
        on_end: impl FnOnce(&mut Session),
    ) -> Result<Finished> {
        let Firmware { program, prepare, duration } = self.firmware;
        let ending = match signals.pending() {
            Some(signal) => Ending::NotStarted(signal.number),
            None => self.socket.serve_during(&self.chip, || {
                let child = self.spawn(program, stdout)?;
                let started = on_start();
                self.chip.with_session(|session| session.keep_failure(started));
                self.wait(child, *duration, signals)
            })??,
        };
        self.chip.end_run();
        self.chip.with_session(on_end);
        let was_used = self.chip.is_touched();
        let (mut report, outcome) = self.chip.finish();
        report.config.command = Some(program.as_text());
        report.config.prepare.clone_from(prepare);
        report.config.duration_s = duration.map(|duration| duration.as_secs_f64());
        report.warnings.extend((!was_used).then(|| UNUSED.to_owned()));
        Ok(Finished { ending, report, outcome, log: None })
    }

    fn spawn(&self, program: &Program, stdout: Stdio) -> Result<Child> {
        let (name, mut command) = (&program.0[0], self.socket.command(&program.0[0]));
        let spawned = command.args(&program.0[1..]).stdout(stdout).spawn();
        spawned.map_err(|cause| Error::bad_input(format!("cannot run {}: {cause}", name.display())))
    }

    /// Waits for `child`. A halted chip ends it with status 1, whatever its processes make of that.
    fn wait(&self, child: Child, duration: Option<Duration>, signals: &Signals) -> Result<Ending> {
        let mut family = Some(Family::of(&child));
        let stop_if_halted = || {
            if let Some(family) = family.take_if(|_| self.is_halted()) {
                family.stop();
            }
        };
        let timer = Ticker::new(Some(HALT_POLL));
        let ending = live::wait(child, duration, signals, timer, stop_if_halted)?;
        Ok(if self.is_halted() { Ending::Exited(ExitStatus::from_raw(1 << 8)) } else { ending })
    }

    fn is_halted(&self) -> bool {
        self.chip.with_session(|session| session.is_halted())
    }
}
