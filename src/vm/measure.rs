//! A guest's run as a measurement: its requests go to a live session, which makes the report.

use std::fs::File;

use super::clock::GuestClock;
use super::control::Host;
use super::failure::Failure;
use super::guest::Guest;
use super::job::GuestJob;
use super::role::Role;
use crate::config::word;
use crate::error::Result;
use crate::live::{Session, Signals};
use crate::nbd::LiveExport;
use crate::results::{GuestSection, Report};

/// What came of a guest's run.
pub struct Measurement {
    /// `None` if the program never started.
    pub report: Option<Report>,
    /// The program's exit status as a shell gives it; `None` if the guest failed before it exited.
    pub status: Option<u8>,
    /// Whether the guest saw the run through.
    pub guest: Result<(), Failure>,
    /// Whether the recording and the image were written and closed.
    pub session: Result<()>,
}

/// Runs `guest` on `session`, and passes `signals` on to its program. `on_begin` is called when
/// set-up has worked, just before the program starts.
pub fn measure(
    guest: &Guest,
    session: Session,
    signals: &Signals,
    stdout: &File,
    on_begin: impl FnOnce() -> Result<()>,
) -> Measurement {
    let export = LiveExport::new(session);
    let mut host = SessionHost { export: &export, signals, on_begin: Some(on_begin), exit: None };
    let (accelerator, outcome) = guest.run(&export, &mut host, stdout);
    let SessionHost { on_begin: uncalled, exit, .. } = host;

    let (mut report, closed) = export.finish();
    let GuestJob { program, copies, duration, .. } = &guest.job;
    report.config.command = Some(program.as_text());
    report.config.duration_s = duration.map(|duration| duration.as_secs_f64());
    report.config.guest = GuestSection { accel: Some(word(accelerator)), ..guest.section() };
    report.config.copy_in = copies.copy_in.as_ref().map(|folder| folder.display().to_string());
    report.warnings.extend(report.config.guest.assumption());
    report.warnings.extend(warning(exit, guest.job.role).map(str::to_owned));
    Measurement {
        report: uncalled.is_none().then_some(report),
        status: exit.map(|exit| exit.status),
        guest: outcome,
        session: closed,
    }
}

fn warning(exit: Option<Exit>, role: Role) -> Option<&'static str> {
    let Some(exit) = exit else {
        return Some(
            "The guest did not finish, so these figures cover only part of the program's run.",
        );
    };
    (!exit.touched_device).then_some(if role == Role::Swap {
        "The guest never swapped, so nothing was measured: give it less --memory."
    } else {
        "The program never read or wrote the mount, so nothing was measured. \
         Only its starting folder, $NANDBED_MOUNT, is on the device."
    })
}

/// How things stood when the program exited.
#[derive(Clone, Copy)]
struct Exit {
    status: u8,
    touched_device: bool,
}

/// Begins and ends the measured run when the guest says so.
struct SessionHost<'a, F> {
    export: &'a LiveExport,
    signals: &'a Signals,
    /// Taken when the measured run begins.
    on_begin: Option<F>,
    exit: Option<Exit>,
}

impl<F: FnOnce() -> Result<()>> Host for SessionHost<'_, F> {
    fn begin_run(&mut self, clock: Option<GuestClock>) {
        let clock = clock.map(|clock| Box::new(clock) as _);
        let begun =
            self.export.begin_run(clock).and(self.on_begin.take().map_or(Ok(()), |call| call()));
        self.export.with_session(|session| session.keep_failure(begun));
    }

    fn end_run(&mut self, status: u8) {
        self.export.end_run();
        self.exit = Some(Exit { status, touched_device: self.export.is_touched() });
    }

    fn tick(&mut self) -> Option<i32> {
        self.export.tick();
        self.signals.pending().map(|signal| signal.number)
    }
}
