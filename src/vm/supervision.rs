//! The host's side of a program's run: it relays the streams, and follows the guest to its end.

use std::fs::File;
use std::io;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use super::boot::{Boot, join};
use super::clock::GuestClock;
use super::control::Dialogue;
use super::copy_out;
use super::failure::{Failure, Fault};
use super::qemu::{Machine, Ports};
use super::streams::{self, Output};
use crate::nbd::Export;

/// Who measures the run. While it is told of the beginning or the end, the guest has synced and waits.
pub trait Host {
    /// Set-up is over, and the program is about to start. A fast-forwarded guest gives its `clock`.
    fn begin_run(&mut self, clock: Option<GuestClock>);
    /// The program has exited, with `status` as a shell gives it. Copying out and unmounting follow.
    fn end_run(&mut self, status: u8);
    /// Called many times a second. Gives a signal that has come for the program, or stops the guest.
    fn tick(&mut self) -> Result<Option<i32>, Fault>;
}

/// One run of a program.
pub struct Supervision<'a> {
    pub machine: Machine<'a>,
    /// Where standard output is relayed to, unless the machine keeps a transcript.
    pub stdout: &'a File,
    /// The host's `tar`, and the folder into which it unpacks what the guest copies out.
    pub copy_out: Option<(&'a Path, &'a Path)>,
    /// Whether the guest runs a `--prepare` command first.
    pub prepares: bool,
    /// How long the program may run, by the host's clock.
    pub timeout: Option<Duration>,
}

/// The streams that come from the guest.
#[derive(Default)]
struct Received {
    stdout: Output,
    stderr: Output,
    archive: Output,
}

impl Supervision<'_> {
    /// Boots a guest and follows it to its end. A trial of KVM gets only a short time to boot.
    pub fn run(&self, export: &impl Export, host: &mut impl Host) -> Result<(), Failure> {
        let our_stderr = &streams::unbuffered(io::stderr()).map_err(Fault::Host)?;
        let received = &Received::default();
        thread::scope(|scope| {
            let (mut boot, Ports { stdin, stdout, stderr, archive, clock }) =
                Boot::start(scope, &self.machine, export)?;
            let out = scope.spawn(move || {
                stdout.map_or(Ok(()), |stdout| received.stdout.relay(&stdout, self.stdout))
            });
            let err = scope.spawn(move || received.stderr.relay(&stderr, our_stderr));
            let copier = scope.spawn(move || match self.copy_out {
                Some((tar, folder)) => copy_out::receive(tar, folder, &archive, &received.archive),
                None => Ok(()),
            });

            match self.follow(&mut boot.dialogue, host, stdin, clock, received) {
                Ok(()) => drop(boot),
                Err(fault) => return Err(boot.fail(fault)),
            }
            join(out).and(join(err)).map_err(Fault::Output)?;
            Ok(join(copier).map_err(Fault::CopyOut)?)
        })
    }

    fn follow(
        &self,
        guest: &mut Dialogue,
        host: &mut impl Host,
        stdin: UnixStream,
        clock: Option<GuestClock>,
        Received { stdout, stderr, archive }: &Received,
    ) -> Result<(), Fault> {
        let prepare_bytes = if self.prepares { await_preparation(guest, host, stderr)? } else { 0 };
        let [] = guest.wait_for("ready", "set up the device", |_| stop_on_signal(host))?;
        host.begin_run(clock);
        streams::feed_stdin(stdin);
        guest.say("go");

        let started = Instant::now();
        let [status, out_bytes, err_bytes] =
            guest.wait_for("exited", "run the program", |guest| {
                let broken =
                    (stdout.take_broken() || stderr.take_broken()).then_some(libc::SIGPIPE);
                for signal in host.tick()?.into_iter().chain(broken) {
                    guest.say(&format!("signal {signal}"));
                }
                let passed = self.timeout.filter(|&limit| started.elapsed() > limit);
                passed.map_or(Ok(()), |limit| Err(Fault::TimedOut(limit)))
            })?;
        host.end_run(status as u8);
        // Drops a signal that came as the program exited, which would otherwise abort copying out.
        host.tick()?;
        guest.say("go");

        let [archive_bytes] =
            guest.wait_for("finished", "copy out and unmount", |_| stop_on_signal(host))?;
        // A transcript is whole already.
        let out_bytes = if self.machine.transcript.is_some() { 0 } else { out_bytes };
        await_delivery(guest, host, stdout, out_bytes)?;
        await_delivery(guest, host, stderr, prepare_bytes + err_bytes)?;
        await_delivery(guest, host, archive, archive_bytes)
    }
}

/// Returns how many bytes `--prepare` printed, once it has succeeded.
fn await_preparation(
    guest: &mut Dialogue,
    host: &mut impl Host,
    stderr: &Output,
) -> Result<u64, Fault> {
    let [status, bytes] =
        guest.wait_for("prepared", "set up the device", |_| stop_on_signal(host))?;
    await_delivery(guest, host, stderr, bytes)?;
    if status != 0 {
        return Err(Fault::Unprepared(status));
    }
    guest.say("go");
    Ok(bytes)
}

/// QEMU may still hold some of the `bytes` that the guest has sent.
fn await_delivery(
    guest: &mut Dialogue,
    host: &mut impl Host,
    stream: &Output,
    bytes: u64,
) -> Result<(), Fault> {
    while !stream.has_delivered(bytes) {
        guest.listen()?;
        stop_on_signal(host)?;
    }
    Ok(())
}

fn stop_on_signal(host: &mut impl Host) -> Result<(), Fault> {
    host.tick()?.map_or(Ok(()), |signal| Err(Fault::Interrupted(signal)))
}
