//! One boot of a guest: QEMU, with the threads that serve its disk and read its console.

use std::thread::{Scope, ScopedJoinHandle};

use super::control::Dialogue;
use super::failure::{Failure, Fault};
use super::qemu::{Channels, Machine, Ports, Qemu};
use super::streams;
use crate::nbd::{self, Export};

/// A running guest. Dropping it kills QEMU, which closes every channel and so ends every thread.
pub struct Boot<'scope> {
    pub dialogue: Dialogue,
    qemu: Qemu,
    console: ScopedJoinHandle<'scope, String>,
}

impl<'scope> Boot<'scope> {
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        machine: &Machine,
        export: &'scope impl Export,
    ) -> Result<(Boot<'scope>, Ports), Fault> {
        let (qemu, Channels { nbd, console, control, ports }) =
            Qemu::start(machine).map_err(Fault::Host)?;
        scope.spawn(move || nbd::serve(&nbd, export));
        let console = scope.spawn(move || streams::console_tail(&console));
        Ok((Boot { dialogue: Dialogue::open(scope, control, machine), qemu, console }, ports))
    }

    /// Kills the guest, and says more exactly what went wrong, now that its console can be read.
    pub fn fail(self, fault: Fault) -> Failure {
        drop(self.qemu);
        let console = join(self.console);
        let fault = match fault {
            Fault::Stopped | Fault::Hung(_) if !self.dialogue.has_booted() => Fault::NoBoot,
            Fault::Stopped if console.contains(streams::PANIC) => Fault::Panicked,
            fault => fault,
        };
        Failure { fault, console }
    }
}

pub fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
