//! How a command ends: what it says on standard error, and the exit status that an error earns.

use std::fmt::Display;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use crate::error::{Error, is_refusal};
use crate::live::Signals;
use crate::results::LoadError;
use crate::spec::SpecError;
use crate::text::printable;
use crate::{ftl, nand};

/// Prints a line on standard error. A closed terminal must not stop a clean-up, so failure is ignored.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// The signal of this number stopped the command before its run began.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted(pub i32);

/// `error`, unless one of `signals` has asked us to stop, which is then its cause.
pub fn interrupted_or(error: Error, signals: &Signals) -> anyhow::Error {
    signals.cancelled_by().map_or_else(|| error.into(), |signal| Interrupted(signal).into())
}

/// What the process exits with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    pub const SUCCESS: Status = Status(0);
    pub const FAILURE: Status = Status(1);
    pub const BAD_INPUT: Status = Status(2);
    /// An `--expect` or a crash check failed.
    pub const UNMET: Status = Status(3);

    /// That of a command which the signal `number` ended, as a shell reports it.
    pub fn of_signal(number: i32) -> Status {
        Status(128 + number as u8)
    }

    /// That of a program which has ended, as a shell reports it.
    pub fn of_program(status: ExitStatus) -> Status {
        let exited = status.code().map(|code| Status(code as u8));
        exited.or(status.signal().map(Status::of_signal)).unwrap_or(Status::FAILURE)
    }

    /// This status, unless it is success: the first thing to go wrong decides.
    pub fn or(self, later: Status) -> Status {
        if self == Status::SUCCESS { later } else { self }
    }

    /// Gives the status of `error`, and prints it unless it is an interruption.
    pub fn complain(error: impl Into<anyhow::Error>) -> Status {
        let error = error.into();
        if let Some(&Interrupted(signal)) = error.downcast_ref() {
            return Status::of_signal(signal);
        }
        let lines: Vec<_> = format!("{error:#}").lines().map(printable).collect();
        note(format_args!("nandbed: {}", lines.join("\n")));
        if error.chain().any(is_bad_input) { Status::BAD_INPUT } else { Status::FAILURE }
    }

    /// Success, or the status of the error, which is printed.
    pub fn of(outcome: Result<(), impl Into<anyhow::Error>>) -> Status {
        outcome.map_or_else(Status::complain, |()| Status::SUCCESS)
    }
}

fn is_bad_input(error: &(dyn std::error::Error + 'static)) -> bool {
    error.downcast_ref().is_some_and(Error::is_bad_input)
        || error.downcast_ref().is_some_and(ftl::Error::is_bad_input)
        || error.downcast_ref().is_some_and(nand::Error::is_bad_input)
        || error.downcast_ref().is_some_and(nandbed_capture::Error::is_bad_input)
        || error.downcast_ref().is_some_and(is_refusal)
        || error.is::<SpecError>()
        || error.is::<LoadError>()
}
