//! Signals as events, so that every way of ending goes through the same clean-up.

use std::ops::ControlFlow;
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

use super::family::Family;
use super::lock;
use crate::error::{Error, Result};

/// A request to stop.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    pub number: i32,
    /// A terminal signals its whole foreground group, so our children have had this one already.
    from_terminal: bool,
}

impl Signal {
    /// Passes it on to `child` and all its descendants, as a terminal would.
    pub fn pass_to(self, child: &Child) {
        if self.from_terminal {
            return;
        }
        let signal = rustix::process::Signal::from_named_raw(self.number)
            .expect("only named signals are caught");
        Family::of(child).signal(signal);
    }
}

/// Catches the signals that would end the process, from now until it exits.
pub struct Signals {
    received: Mutex<Receiver<Signal>>,
    /// The first request to stop that was taken.
    cancelled_by: OnceLock<i32>,
}

impl Signals {
    pub fn catch() -> Result<Signals> {
        let caught = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGCHLD];
        // Under nohup a hang-up is meant to be ignored, by us and by the program.
        let caught = caught.into_iter().filter(|&signal| signal != SIGHUP || !is_ignored(SIGHUP));
        let mut signals =
            SignalsInfo::<WithRawSiginfo>::new(caught).map_err(Error::io("catch signals"))?;
        let (sender, receiver) = channel();
        std::thread::spawn(move || {
            for info in signals.forever() {
                let from_terminal = info.si_code == libc::SI_KERNEL && info.si_signo != SIGHUP;
                // This fails only when the process is about to exit anyway.
                let _ = sender.send(Signal { number: info.si_signo, from_terminal });
            }
        });
        Ok(Signals { received: Mutex::new(receiver), cancelled_by: OnceLock::new() })
    }

    /// Waits up to `timeout` for a request to stop. It returns early, with none, when a child ends.
    pub fn wait(&self, timeout: Duration) -> Option<Signal> {
        let signal = lock(&self.received).recv_timeout(timeout).ok();
        self.note(signal.filter(|signal| signal.number != SIGCHLD))
    }

    /// A request to stop that has already come.
    pub fn pending(&self) -> Option<Signal> {
        let signal = lock(&self.received).try_iter().find(|signal| signal.number != SIGCHLD);
        self.note(signal)
    }

    fn note(&self, signal: Option<Signal>) -> Option<Signal> {
        signal.inspect(|signal| _ = self.cancelled_by.set(signal.number))
    }

    /// For a [`Monitor`](crate::progress::Monitor): breaks once a request to stop has come.
    pub fn cancel_on_request(&self) -> ControlFlow<()> {
        self.pending();
        self.cancelled_by().map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
    }

    /// The number of the first request to stop that was taken.
    pub fn cancelled_by(&self) -> Option<i32> {
        self.cancelled_by.get().copied()
    }
}

/// Whether this process was started with `signal` ignored.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
