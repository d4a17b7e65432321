//! Why a guest failed to run its program to the end.

use std::io;
use std::time::Duration;

use super::streams::PANIC;
use crate::error::Error;
use crate::progress::Cancelled;
use crate::units;

/// How a guest went wrong.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("the guest did not boot")]
    NoBoot,
    #[error("the guest had a kernel panic")]
    Panicked,
    #[error("the guest stopped before it had finished")]
    Stopped,
    #[error("the guest could not {0}")]
    Failed(&'static str),
    #[error("the guest hangs: it has been silent for {}", spoken(*.0))]
    Hung(Duration),
    #[error("the guest hangs: it took over {} to {task}", spoken(*limit))]
    Stuck { task: &'static str, limit: Duration },
    #[error("the guest was stopped, since its raw chip takes no more commands")]
    ChipHalted,
    #[error("--prepare failed (exit status: {0}), so the program was not run")]
    Unprepared(u64),
    #[error("the program was still running after --timeout {}", spoken(*.0))]
    TimedOut(Duration),
    #[error("the guest was stopped by signal {0}")]
    Interrupted(i32),
    #[error("cannot write the program's output: {0}")]
    Output(io::Error),
    #[error("cannot copy out: {0}")]
    CopyOut(io::Error),
    #[error("cannot run the guest: {0}")]
    Host(io::Error),
}

/// A fault, with the last lines that the guest's console and QEMU printed.
#[derive(Debug, thiserror::Error)]
#[error("{fault}{}{console}", if console.is_empty() { "" } else { "; its console ends:\n" })]
pub struct Failure {
    pub fault: Fault,
    pub console: String,
}

impl Failure {
    /// The console and then the fault, for a reader who may see only the last lines.
    pub fn ending_with_cause(&self) -> String {
        let Failure { fault, console } = self;
        let panic = console.lines().find_map(|line| line.find(PANIC).map(|at| &line[at..]));
        let cause = panic.map_or_else(|| fault.to_string(), str::to_owned);
        format!("{console}\nnandbed: {cause}").trim_start_matches('\n').to_owned()
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Failure { fault, console: String::new() }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        match failure.fault {
            Fault::Interrupted(_) => Cancelled.into(),
            fault @ Fault::Unprepared(_) => Error::bad_input(fault),
            _ => Error::Guest(failure.to_string()),
        }
    }
}

fn spoken(time: Duration) -> String {
    units::microseconds(time.as_secs_f64() * 1e6)
}
