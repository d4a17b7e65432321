//! The host's side of a run: it serves the disk, relays the streams, and follows the guest.
//!
//! The guest sends lines on its control port, and after those marked * it waits for `go`:
//!
//! | Line | Meaning |
//! |---|---|
//! | `alive` | Sent every two seconds from boot on |
//! | `ready` * | Set-up is done and synced |
//! | `exited STATUS OUT ERR` * | The program ended having printed so many bytes, and all is synced |
//! | `finished` * | The device is unmounted |
//! | `failed` | A step failed, and the console says why |
//!
//! While the program runs, the host may send `signal NUMBER`.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::net::SendFlags;

use super::qemu::{Channels, Qemu};
use super::streams::{self, Output};
use super::{Accelerator, Failure, Fault, Guest, Host};
use crate::nbd::{self, Disk};

const TICK: Duration = Duration::from_millis(20);
/// A guest that says nothing for this long has hung.
const PATIENCE: Duration = Duration::from_secs(60);
/// A working KVM boots in a second or two.
const KVM_TRIAL: Duration = Duration::from_secs(10);

/// Boots `guest` and sees it through. Under `Accelerator::Auto` it gives KVM a short trial.
pub fn supervise(
    guest: &Guest,
    accelerator: Accelerator,
    disk: &impl Disk,
    host: &mut impl Host,
    stdout: &File,
) -> Result<u8, Failure> {
    let stderr = streams::raw_stderr()?;
    let (qemu, channels) = Qemu::start(guest, accelerator)?;
    let Channels { nbd, console, control, stdin, outputs: printed } = channels;
    let outputs = [Output::default(), Output::default()];
    let (sender, lines) = mpsc::channel();
    // Each thread ends when QEMU does, since that closes its channel.
    thread::scope(|scope| {
        scope.spawn(|| nbd::serve(&nbd, disk));
        scope.spawn(|| outputs[0].relay(&printed[0], stdout));
        scope.spawn(|| outputs[1].relay(&printed[1], &stderr));
        scope.spawn(|| forward_lines(&control, sender));
        let console = scope.spawn(|| streams::console_tail(&console));

        let patience = if accelerator == Accelerator::Auto { KVM_TRIAL } else { PATIENCE };
        let mut dialogue = Dialogue { host, control: &control, lines, patience, booted: false };
        let outcome = dialogue.follow(stdin, &outputs, guest.plan.timeout);
        drop(qemu);
        let console = console.join().unwrap_or_default();
        outcome.map_err(|fault| match fault {
            Fault::Stopped | Fault::Hung(_) if !dialogue.booted => {
                Failure { fault: Fault::NoBoot, console }
            }
            Fault::Stopped if console.contains(streams::PANIC) => {
                Failure { fault: Fault::Panicked, console }
            }
            Fault::Interrupted(_) => Failure { fault, console: String::new() },
            fault => Failure { fault, console },
        })
    })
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

struct Dialogue<'a, H> {
    host: &'a mut H,
    control: &'a UnixStream,
    lines: Receiver<String>,
    patience: Duration,
    booted: bool,
}

impl<H: Host> Dialogue<'_, H> {
    fn follow(
        &mut self,
        stdin: UnixStream,
        outputs: &[Output; 2],
        timeout: Option<Duration>,
    ) -> Result<u8, Fault> {
        self.wait_for("ready", "set up the device", Self::stop_on_signal)?;
        self.host.begin_run();
        streams::feed_stdin(stdin);
        self.say("go");

        let started = Instant::now();
        let exit = self.wait_for("exited", "run the program", |this| {
            let broken = outputs.iter().any(Output::take_broken).then_some(libc::SIGPIPE);
            for signal in this.host.tick().into_iter().chain(broken) {
                this.say(&format!("signal {signal}"));
            }
            timeout.filter(|&limit| started.elapsed() > limit).map(Fault::TimedOut)
        })?;
        let (status, printed) = parse_exit(&exit).ok_or(Fault::Failed("report on the program"))?;
        self.host.end_run();
        // A signal that raced with the program's exit has had its effect.
        self.host.tick();
        self.say("go");

        self.wait_for("finished", "copy out and unmount", Self::stop_on_signal)?;
        while !outputs.iter().zip(printed).all(|(output, bytes)| output.has_delivered(bytes)) {
            self.listen()?;
            self.stop_on_signal().map_or(Ok(()), Err)?;
        }
        Ok(status)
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
                None if silence >= self.patience => return Err(Fault::Hung(silence)),
                None => silence += TICK,
            }
            check(self).map_or(Ok(()), Err)?;
        }
    }

    /// Waits one tick for a line.
    fn listen(&mut self) -> Result<Option<String>, Fault> {
        match self.lines.recv_timeout(TICK) {
            Ok(line) => {
                tracing::trace!(line, "from the guest");
                (self.booted, self.patience) = (true, PATIENCE);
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

/// The program's status, and the lengths of its two outputs.
fn parse_exit(words: &str) -> Option<(u8, [u64; 2])> {
    let [status, out, err] = words.split_whitespace().collect::<Vec<_>>().try_into().ok()?;
    Some((status.parse().ok()?, [out.parse().ok()?, err.parse().ok()?]))
}
