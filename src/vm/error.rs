//! Why a guest could not be started, or did not see its program through.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use crate::units;

/// A fault found before the guest boots.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error("the guest needs {name}: {hint}")]
    Missing { name: &'static str, hint: String },
    #[error("{0:?} is not an x86-64 Linux kernel")]
    NotAKernel(PathBuf),
    #[error("the kernel {kernel:?} has no `{module}` module")]
    NoModule { kernel: PathBuf, module: String },
    #[error("cannot read {0:?}: {1}")]
    Unreadable(PathBuf, io::Error),
}

/// How a guest went wrong.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("the guest did not boot")]
    NoBoot,
    #[error("the guest's kernel panicked")]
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
    #[error("cannot run the guest: {0}")]
    Host(#[from] io::Error),
}

/// A fault, with the last lines that the guest's console and QEMU printed.
#[derive(Debug, thiserror::Error)]
#[error("{fault}{}{console}", if console.is_empty() { "" } else { "; its console ends:\n" })]
pub struct Failure {
    pub fault: Fault,
    pub console: String,
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure { fault: error.into(), console: String::new() }
    }
}

fn spoken(time: Duration) -> String {
    units::microseconds(time.as_secs_f64() * 1e6)
}
