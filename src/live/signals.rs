//! Signals as events, so that every way of ending goes through the same clean-up.

use std::ops::ControlFlow;
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use rustix::process::{Pid, kill_process};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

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
        for process in family(child.id()).into_iter().filter_map(|id| Pid::from_raw(id as i32)) {
            // It may have ended meanwhile.
            let _ = kill_process(process, signal);
        }
    }
}

/// `root` and its descendants.
fn family(root: u32) -> Vec<u32> {
    let parent_of = |id: u32| {
        let status = std::fs::read(format!("/proc/{id}/stat")).ok()?;
        // The state and the parent follow the command's name, which may hold anything.
        let status = String::from_utf8_lossy(&status).into_owned();
        status.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse::<u32>().ok()
    };
    let ids = std::fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let parents: Vec<(u32, u32)> = ids.filter_map(|id| Some((id, parent_of(id)?))).collect();
    let mut family = vec![root];
    let mut next = 0;
    while let Some(&elder) = family.get(next) {
        family.extend(
            parents
                .iter()
                .filter(|&&(id, parent)| parent == elder && id != root)
                .map(|&(id, _)| id),
        );
        next += 1;
    }
    family
}

/// Catches the signals that would end the process, from now until it exits.
pub struct Signals {
    received: Mutex<Receiver<Signal>>,
    /// The signal that has cancelled some long work.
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
        lock(&self.received).recv_timeout(timeout).ok().filter(|signal| signal.number != SIGCHLD)
    }

    /// A request to stop that has already come.
    pub fn pending(&self) -> Option<Signal> {
        lock(&self.received).try_iter().find(|signal| signal.number != SIGCHLD)
    }

    /// For a [`Monitor`](crate::progress::Monitor): breaks once a request to stop has come.
    pub fn cancel_on_request(&self) -> ControlFlow<()> {
        if let Some(signal) = self.pending() {
            self.cancelled_by.get_or_init(|| signal.number);
        }
        self.cancelled_by().map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
    }

    /// The number of the signal for which [`cancel_on_request`](Signals::cancel_on_request) broke.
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
