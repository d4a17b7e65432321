//! A guest that mounts one device after another, and runs a check on each.
//!
//! A boot costs as much as dozens of mounts, so the guest is kept until it hangs or panics. This is
//! the host's side of `check_cuts.sh`.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use super::bay::Bay;
use super::boot::Boot;
use super::control::Dialogue;
use super::failure::{Failure, Fault};
use super::guest::Guest;
use super::initramfs::Errand;
use super::qemu::{Machine, Ports};
use crate::error::{Error, Result};
use crate::live::{Session, Signals};
use crate::nbd::LiveExport;

/// Mounting and unmounting each get this long, or as long as the check if that is more.
const LEAST_MOUNT_TIME: Duration = Duration::from_secs(60);
/// A check that outlives SIGKILL by this long is stuck in the kernel.
const TIME_TO_DIE: Duration = Duration::from_secs(10);

/// What came of one device.
pub enum Checked {
    /// The check ended by itself, with `status` as a shell gives it. `output` is the end of its own.
    Exited { status: u8, output: String },
    /// The check was killed for taking too long.
    TimedOut { output: String },
    /// The check did not run. `messages` are those of `mount` and the kernel.
    Unmountable { messages: String },
    /// The guest hung, panicked or stopped.
    GuestLost(Failure),
    /// The signal of this number asked us to stop.
    Interrupted(i32),
}

/// Checks devices, and boots a guest whenever it has none.
pub struct Checker<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    machine: Machine<'env>,
    bay: &'env Bay,
    timeout: Duration,
    signals: &'env Signals,
    idle: Option<(Boot<'scope>, Ports)>,
}

/// Lends `work` a checker whose guest is like `guest`, and whose check is the shell's `command`.
pub fn with_checker<T>(
    guest: &Guest,
    command: &str,
    timeout: Duration,
    signals: &Signals,
    work: impl FnOnce(&mut Checker) -> Result<T>,
) -> Result<T> {
    let (initramfs, bay) = (guest.initramfs(Errand::Check(command)), &Bay::default());
    let machine = Machine { fast_forward: false, ..guest.machine(&initramfs) };
    thread::scope(|scope| work(&mut Checker { scope, machine, bay, timeout, signals, idle: None }))
}

impl<'scope> Checker<'scope, '_> {
    /// Mounts the device of `session` and checks it, with the file `printed` as `$NANDBED_OUTPUT`.
    /// Also returns what went wrong in the session, such as a broken rule of the chip.
    pub fn check(&mut self, session: Session, printed: &Path) -> Result<(Checked, Result<()>)> {
        let bay = self.bay;
        let (device, checked) = bay.holding(LiveExport::new(session), || self.round(printed));
        let checked = checked.or_else(|failure| match failure.fault {
            Fault::Interrupted(signal) => Ok(Checked::Interrupted(signal)),
            _ => Err(Error::from(failure)),
        });
        Ok((checked?, device.finish().1))
    }

    /// Fails only for what is no fault of the device's contents.
    fn round(&mut self, printed: &Path) -> Result<Checked, Failure> {
        let (mut boot, mut ports) = self.idle.take().map_or_else(|| self.boot(), Ok)?;
        let checked = match self.mount_and_check(&mut boot.dialogue, &mut ports, printed) {
            Ok(checked) => checked,
            Err(fault) => return lost(boot.fail(fault)),
        };
        match self.wait(&mut boot.dialogue, "idle", "unmount") {
            Ok([]) => self.idle = Some((boot, ports)),
            // The check has left the device in use, so the next one needs a new guest.
            Err(Fault::Failed(_)) => {}
            Err(fault) => return lost(boot.fail(fault)),
        }
        Ok(checked)
    }

    fn boot(&self) -> Result<(Boot<'scope>, Ports), Failure> {
        let (mut boot, ports) = Boot::start(self.scope, &self.machine, self.bay)?;
        match boot.dialogue.wait_for("idle", "set itself up", |_| self.stop_on_signal()) {
            Ok([]) => Ok((boot, ports)),
            Err(fault) => Err(boot.fail(fault)),
        }
    }

    fn mount_and_check(
        &self,
        guest: &mut Dialogue,
        ports: &mut Ports,
        printed: &Path,
    ) -> Result<Checked, Fault> {
        send_file(guest, printed, &mut ports.stdin).map_err(Fault::Host)?;
        let stdout = ports.stdout.as_ref().expect("a checker keeps no transcript");
        let [status, bytes] = self.wait(guest, "recovered", "mount")?;
        if status != 0 {
            return Ok(Checked::Unmountable { messages: receive_text(stdout, bytes)? });
        }

        let (started, mut killed) = (Instant::now(), None::<Instant>);
        let [status, bytes] = guest.wait_for("checked", "run the check", |guest| {
            if killed.is_none() && started.elapsed() > self.timeout {
                guest.say(&format!("signal {}", libc::SIGKILL));
                killed = Some(Instant::now());
            }
            if killed.is_some_and(|when| when.elapsed() > TIME_TO_DIE) {
                let task = "kill a check that had passed --check-timeout";
                return Err(Fault::Stuck { task, limit: TIME_TO_DIE });
            }
            self.stop_on_signal()
        })?;
        let output = receive_text(stdout, bytes)?;
        Ok(match killed {
            Some(_) => Checked::TimedOut { output },
            None => Checked::Exited { status: status as u8, output },
        })
    }

    /// Waits for a `task` of the kernel's, during which the guest's heartbeat proves nothing.
    fn wait<const N: usize>(
        &self,
        guest: &mut Dialogue,
        word: &str,
        task: &'static str,
    ) -> Result<[u64; N], Fault> {
        let (started, limit) = (Instant::now(), self.timeout.max(LEAST_MOUNT_TIME));
        guest.wait_for(word, task, |_| match started.elapsed() > limit {
            true => Err(Fault::Stuck { task, limit }),
            false => self.stop_on_signal(),
        })
    }

    fn stop_on_signal(&self) -> Result<(), Fault> {
        self.signals.pending().map_or(Ok(()), |signal| Err(Fault::Interrupted(signal.number)))
    }
}

/// Blames the device for `failure`, if it can be to blame.
fn lost(failure: Failure) -> Result<Checked, Failure> {
    match failure.fault {
        Fault::Panicked | Fault::Stopped | Fault::Hung(_) | Fault::Stuck { .. } => {
            Ok(Checked::GuestLost(failure))
        }
        _ => Err(failure),
    }
}

fn send_file(guest: &Dialogue, path: &Path, port: &mut UnixStream) -> io::Result<()> {
    let mut file = File::open(path)?;
    guest.say(&format!("check {}", file.metadata()?.len()));
    port.set_write_timeout(Some(LEAST_MOUNT_TIME))?;
    io::copy(&mut file, port).map(drop)
}

fn receive_text(port: &UnixStream, bytes: u64) -> Result<String, Fault> {
    let mut text = Vec::new();
    port.set_read_timeout(Some(LEAST_MOUNT_TIME)).map_err(Fault::Host)?;
    port.take(bytes).read_to_end(&mut text).map_err(Fault::Host)?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}
