//! The host's side of a run: it serves the disk, relays the streams, and follows the guest.
//!
//! The guest sends lines on its control port, and after those marked * it waits for `go`:
//!
//! | Line | Meaning |
//! |---|---|
//! | `alive` | Sent from boot on: every 2 s, or every 10 s of a fast-forwarded clock |
//! | `ready` * | Set-up is done and synced |
//! | `exited STATUS OUT ERR` * | The program ended having printed so many bytes, and all is synced |
//! | `finished BYTES` * | So many bytes are copied out, and the device is unmounted |
//! | `failed` | A step failed, and the console says why |
//!
//! While the program runs, the host may send `signal NUMBER`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use rustix::net::SendFlags;

use super::clock::GuestClock;
use super::copy_out;
use super::failure::{Failure, Fault};
use super::qemu::{Channels, Machine, Qemu};
use super::settings::Accelerator;
use super::streams::{self, Output};
use crate::nbd::{self, Export};

const TICK: Duration = Duration::from_millis(20);

/// Who measures the run. While it is told of the beginning or the end, the guest has synced and waits.
pub trait Host {
    /// Set-up is over, and the program is about to start. A fast-forwarded guest gives its `clock`.
    fn begin_run(&mut self, clock: Option<GuestClock>);
    /// The program has exited, with `status` as a shell gives it. Copying out and unmounting follow.
    fn end_run(&mut self, status: u8);
    /// Called many times a second. Gives a signal that has come for the program.
    fn tick(&mut self) -> Option<i32>;
}

/// One boot of a guest.
pub struct Supervision<'a> {
    pub machine: Machine<'a>,
    /// The host's `tar`, and the folder into which it unpacks what the guest copies out.
    pub copy_out: Option<(&'a Path, &'a Path)>,
    /// How long the program may run, by the host's clock.
    pub timeout: Option<Duration>,
}

/// Boots a guest and follows it to its end. A trial of KVM gets only a short time to boot.
pub fn supervise(
    &Supervision { ref machine, copy_out, timeout }: &Supervision,
    export: &impl Export,
    host: &mut impl Host,
    stdout: &File,
) -> Result<(), Failure> {
    let stderr = streams::unbuffered(io::stderr()).map_err(Fault::Host)?;
    let (qemu, channels) = Qemu::start(machine).map_err(Fault::Host)?;
    let Channels { nbd, console, control, stdin, outputs, archive, clock } = channels;
    let received = Received::default();
    let (sender, lines) = mpsc::channel();
    // Each thread ends when QEMU does, since that closes its channel.
    thread::scope(|scope| {
        scope.spawn(|| nbd::serve(&nbd, export));
        let out = scope.spawn(|| received.stdout.relay(&outputs[0], stdout));
        let err = scope.spawn(|| received.stderr.relay(&outputs[1], &stderr));
        scope.spawn(|| forward_lines(&control, sender));
        let console = scope.spawn(|| streams::console_tail(&console));
        let copier = scope.spawn(|| match copy_out {
            Some((tar, folder)) => copy_out::receive(tar, folder, &archive, &received.archive),
            None => Ok(()),
        });

        let patience = Patience::with(machine);
        let mut dialogue = Dialogue { host, control: &control, lines, patience, booted: false };
        let outcome = dialogue.follow(stdin, clock, &received, timeout);
        drop(qemu);
        outcome.map_err(|fault| diagnose(fault, dialogue.booted, join(console)))?;
        join(out).and(join(err)).map_err(Fault::Output)?;
        Ok(join(copier).map_err(Fault::CopyOut)?)
    })
}

fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Says more exactly what went wrong, now that the console has been read.
fn diagnose(fault: Fault, booted: bool, console: String) -> Failure {
    let fault = match fault {
        Fault::Stopped | Fault::Hung(_) if !booted => Fault::NoBoot,
        Fault::Stopped if console.contains(streams::PANIC) => Fault::Panicked,
        fault => fault,
    };
    Failure { fault, console }
}

/// The streams that come from the guest.
#[derive(Default)]
struct Received {
    stdout: Output,
    stderr: Output,
    archive: Output,
}

fn forward_lines(control: &UnixStream, to: mpsc::Sender<String>) {
    const LONGEST: u64 = 256;
    let mut reader = BufReader::new(control);
    let mut line = Vec::new();
    while (&mut reader).take(LONGEST).read_until(b'\n', &mut line).is_ok_and(|len| len > 0) {
        let _ = to.send(String::from_utf8_lossy(&line).trim_end().to_owned());
        line.clear();
    }
}

/// How long a guest may say nothing before it is taken to have hung.
struct Patience {
    booting: Duration,
    running: Duration,
}

impl Patience {
    fn with(machine: &Machine) -> Patience {
        let seconds = match machine.accelerator {
            // While this guest is busy its clock, and so its heartbeat, is many times slower.
            _ if machine.fast_forward => [300, 600],
            // A KVM that works boots in a second or two.
            Accelerator::Auto => [10, 60],
            // An emulated guest boots in seconds, but in ten times as many on an overloaded host.
            Accelerator::Kvm | Accelerator::Tcg => [120, 60],
        };
        let [booting, running] = seconds.map(Duration::from_secs);
        Patience { booting, running }
    }
}

/// The exchange of lines on the control port.
struct Dialogue<'a, H> {
    host: &'a mut H,
    control: &'a UnixStream,
    lines: Receiver<String>,
    patience: Patience,
    booted: bool,
}

impl<H: Host> Dialogue<'_, H> {
    fn follow(
        &mut self,
        stdin: UnixStream,
        clock: Option<GuestClock>,
        received: &Received,
        timeout: Option<Duration>,
    ) -> Result<(), Fault> {
        let Received { stdout, stderr, archive } = received;
        self.wait_for("ready", "set up the device", Self::stop_on_signal)?;
        self.host.begin_run(clock);
        streams::feed_stdin(stdin);
        self.say("go");

        let started = Instant::now();
        let exit = self.wait_for("exited", "run the program", |this| {
            let broken = (stdout.take_broken() || stderr.take_broken()).then_some(libc::SIGPIPE);
            for signal in this.host.tick().into_iter().chain(broken) {
                this.say(&format!("signal {signal}"));
            }
            timeout.filter(|&limit| started.elapsed() > limit).map(Fault::TimedOut)
        })?;
        let [status, out_bytes, err_bytes] = numbers(&exit)?;
        self.host.end_run(status as u8);
        // Drops a signal that came as the program exited, which would otherwise abort copying out.
        self.host.tick();
        self.say("go");

        let finish = self.wait_for("finished", "copy out and unmount", Self::stop_on_signal)?;
        let [archive_bytes] = numbers(&finish)?;
        // QEMU may still hold some of what the guest has sent.
        let sent = [(stdout, out_bytes), (stderr, err_bytes), (archive, archive_bytes)];
        while !sent.iter().all(|&(stream, bytes)| stream.has_delivered(bytes)) {
            self.listen()?;
            self.stop_on_signal().map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// Returns the rest of the line that starts with `word`. Meanwhile `check` runs every tick.
    fn wait_for(
        &mut self,
        word: &str,
        task: &'static str,
        check: impl Fn(&mut Self) -> Option<Fault>,
    ) -> Result<String, Fault> {
        // Counted in ticks and not by the clock, which also runs while the host is suspended.
        let mut silence = Duration::ZERO;
        loop {
            match self.listen()?.as_deref() {
                Some("failed") => return Err(Fault::Failed(task)),
                Some(line) if line.starts_with(word) => return Ok(line[word.len()..].into()),
                Some(_) => silence = Duration::ZERO,
                None if silence >= self.patience() => return Err(Fault::Hung(silence)),
                None => silence += TICK,
            }
            check(self).map_or(Ok(()), Err)?;
        }
    }

    fn patience(&self) -> Duration {
        if self.booted { self.patience.running } else { self.patience.booting }
    }

    /// Waits one tick for a line.
    fn listen(&mut self) -> Result<Option<String>, Fault> {
        match self.lines.recv_timeout(TICK) {
            Ok(line) => {
                tracing::trace!(line, "from the guest");
                self.booted = true;
                Ok(Some(line))
            }
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(Fault::Stopped),
        }
    }

    fn stop_on_signal(&mut self) -> Option<Fault> {
        self.host.tick().map(Fault::Interrupted)
    }

    /// Never blocks. A guest that is gone, or does not listen, is noticed by its silence.
    fn say(&self, line: &str) {
        let flags = SendFlags::DONTWAIT | SendFlags::NOSIGNAL;
        let _ = rustix::net::send(self.control, format!("{line}\n").as_bytes(), flags);
    }
}

fn numbers<const N: usize>(words: &str) -> Result<[u64; N], Fault> {
    let numbers: Vec<_> = words.split_whitespace().map_while(|word| word.parse().ok()).collect();
    numbers.try_into().map_err(|_| Fault::Failed("report on its run"))
}
