//! Why a guest failed to run its program to the end.

use std::io;
use std::time::Duration;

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

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Failure { fault, console: String::new() }
    }
}

fn spoken(time: Duration) -> String {
    units::microseconds(time.as_secs_f64() * 1e6)
}
