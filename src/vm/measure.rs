//! A guest's run as a measurement: its requests go to a live session, which makes the report.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use super::clock::GuestClock;
use super::failure::Fault;
use super::fit;
use super::guest::{Guest, Stdout};
use super::job::GuestJob;
use super::role::Role;
use super::supervision::Host;
use crate::error::{Error, Result};
use crate::live::{Ending, Session, Signals};
use crate::nbd::LiveExport;
use crate::results::Report;

/// What came of a guest's run, once its program had started.
pub struct Measurement {
    pub report: Report,
    /// `Stopped` if the guest or the chip failed under the program, which `outcome` then explains.
    pub ending: Ending,
    /// Whether the guest saw the run through, and the recording and the image were written and closed.
    pub outcome: Result<()>,
}

/// Runs `guest` on `session`, and passes `signals` on to its program. It fails if the program never
/// starts.
///
/// `on_begin` gets the session when set-up has worked, just before the program starts, and its error
/// fails the run at the end. `on_end` gets it after the measured run, before the files are copied out.
pub fn measure(
    guest: &mut Guest,
    session: Session,
    signals: &Signals,
    stdout: Stdout,
    on_begin: impl FnOnce(&mut Session) -> Result<()>,
    on_end: impl FnOnce(&mut Session),
) -> Result<Measurement> {
    let export = LiveExport::new(session);
    let mut host = SessionHost {
        export: &export,
        signals,
        on_begin: Some(on_begin),
        on_end: Some(on_end),
        was_signalled: false,
        exit: None,
    };
    let ran = guest.run(&export, &mut host, stdout);
    let (has_begun, exit) = (host.on_begin.is_none(), host.exit);

    let is_halted = export.with_session(|session| session.is_halted());
    let (mut report, closed) = export.finish();
    // Whatever the guest made of a halted chip, the cause is in the session.
    let outcome = if is_halted { closed } else { ran.map_err(Error::from).and(closed) };
    if !has_begun {
        return Err(outcome.expect_err("a guest that succeeds has begun its run"));
    }
    let GuestJob { work, role, device, format, .. } = &guest.job;
    work.describe(&mut report.config);
    report.config.guest = guest.section();
    report.config.copy_in = work.copies.copy_in.as_ref().map(|folder| folder.display().to_string());
    report.warnings.extend(report.config.guest.assumption());
    report.warnings.extend(warning(exit, *role).map(str::to_owned));
    report.warnings.extend(fit::caveat(*role, device, *format).map(str::to_owned));
    let ending = exit.filter(|_| !is_halted).map_or(Ending::Stopped, |exit| exit.ending);
    Ok(Measurement { report, ending, outcome })
}

fn warning(exit: Option<Exit>, role: Role) -> Option<&'static str> {
    let Some(exit) = exit else {
        return Some(
            "The guest did not finish, so these figures cover only part of the program's run.",
        );
    };
    (!exit.touched_device).then_some(match role {
        Role::Swap => "The guest never swapped, so nothing was measured: give it less --memory.",
        Role::Mtd => "The program never read or wrote /dev/mtd0, so nothing was measured.",
        _ => {
            "The program never read or wrote the mount, so nothing was measured. \
             Only its starting folder, $NANDBED_MOUNT, is on the device."
        }
    })
}

/// How things stood when the program exited.
#[derive(Clone, Copy)]
struct Exit {
    ending: Ending,
    touched_device: bool,
}

/// Begins and ends the measured run when the guest says so.
struct SessionHost<'a, B, E> {
    export: &'a LiveExport,
    signals: &'a Signals,
    /// Each is taken when it is called.
    on_begin: Option<B>,
    on_end: Option<E>,
    was_signalled: bool,
    exit: Option<Exit>,
}

impl<B, E> Host for SessionHost<'_, B, E>
where
    B: FnOnce(&mut Session) -> Result<()>,
    E: FnOnce(&mut Session),
{
    fn begin_run(&mut self, clock: Option<GuestClock>) {
        let on_begin = self.on_begin.take().expect("a run begins once");
        let begun = self.export.begin_run(clock.map(|clock| Box::new(clock) as _));
        self.export.with_session(|session| {
            let called = on_begin(session);
            session.keep_failure(begun.and(called));
        });
    }

    fn end_run(&mut self, status: u8) {
        self.export.end_run();
        self.export.with_session(self.on_end.take().expect("a run ends once"));
        let status = ExitStatus::from_raw(i32::from(status) << 8);
        let ending =
            if self.was_signalled { Ending::Interrupted(status) } else { Ending::Exited(status) };
        self.exit = Some(Exit { ending, touched_device: self.export.is_touched() });
    }

    fn tick(&mut self) -> Result<Option<i32>, Fault> {
        self.export.tick();
        if self.export.with_session(|session| session.is_halted()) {
            return Err(Fault::ChipHalted);
        }
        let signal = self.signals.pending().map(|signal| signal.number);
        self.was_signalled |= signal.is_some();
        Ok(signal)
    }
}
