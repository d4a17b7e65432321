//! The exchange of lines on the guest's control port.
//!
//! A guest that runs a program sends these, and after those marked * it waits for `go`:
//!
//! | Line | Meaning |
//! |---|---|
//! | `prepared STATUS ERR` * | `--prepare`, if given, ended having printed so many bytes |
//! | `ready` * | Set-up is done and synced |
//! | `exited STATUS OUT ERR` * | The program ended having printed so many bytes, and all is synced |
//! | `finished BYTES` * | So many bytes are copied out, and the device is unmounted |
//!
//! A guest that checks power cuts sends these, for each cut. BYTES of text are on standard output.
//!
//! | Line | Meaning |
//! |---|---|
//! | `idle` | The device is not in use. The host answers `check N`, with N bytes of `$NANDBED_OUTPUT` on standard input |
//! | `recovered STATUS BYTES` | The filesystem is mounted if the status is 0. If not, the text says why |
//! | `checked STATUS BYTES` | The check ended, and the text is the end of its output |
//!
//! Either sends `alive` every 2 s, or every 10 s of a fast-forwarded clock, and `failed` if a step
//! fails; the console then says why. While a program or a check runs, the host may send `signal NUMBER`.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::Scope;
use std::time::Duration;

use rustix::net::SendFlags;

use super::failure::Fault;
use super::qemu::Machine;
use super::settings::Accelerator;

const TICK: Duration = Duration::from_millis(20);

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

/// The host's end of the control port.
pub struct Dialogue {
    control: Arc<UnixStream>,
    lines: Receiver<String>,
    patience: Patience,
    has_booted: bool,
}

impl Dialogue {
    /// Listens on a thread of `scope`, which ends when QEMU does.
    pub fn open<'s>(scope: &'s Scope<'s, '_>, control: UnixStream, machine: &Machine) -> Dialogue {
        let (control, (sender, lines)) = (Arc::new(control), mpsc::channel());
        let heard = Arc::clone(&control);
        scope.spawn(move || forward_lines(&heard, sender));
        Dialogue { control, lines, patience: Patience::with(machine), has_booted: false }
    }

    /// Whether the guest has said anything yet.
    pub fn has_booted(&self) -> bool {
        self.has_booted
    }

    /// Waits for the line that starts with `word`, which ends the guest's `task`, and returns its
    /// numbers. Meanwhile `watch` runs many times a second, and may end the wait.
    pub fn wait_for<const N: usize>(
        &mut self,
        word: &str,
        task: &'static str,
        mut watch: impl FnMut(&Dialogue) -> Result<(), Fault>,
    ) -> Result<[u64; N], Fault> {
        // Counted in ticks and not by the clock, which also runs while the host is suspended.
        let mut silence = Duration::ZERO;
        loop {
            match self.listen()?.as_deref() {
                Some("failed") => return Err(Fault::Failed(task)),
                Some(line) if line.starts_with(word) => {
                    return numbers(&line[word.len()..]).ok_or(Fault::Failed(task));
                }
                Some(_) => silence = Duration::ZERO,
                None if silence >= self.patience() => return Err(Fault::Hung(silence)),
                None => silence += TICK,
            }
            watch(self)?;
        }
    }

    fn patience(&self) -> Duration {
        if self.has_booted { self.patience.running } else { self.patience.booting }
    }

    /// Waits one tick for a line.
    pub fn listen(&mut self) -> Result<Option<String>, Fault> {
        match self.lines.recv_timeout(TICK) {
            Ok(line) => {
                tracing::trace!(line, "from the guest");
                self.has_booted = true;
                Ok(Some(line))
            }
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(Fault::Stopped),
        }
    }

    /// Never blocks. A guest that is gone, or does not listen, is noticed by its silence.
    pub fn say(&self, line: &str) {
        let flags = SendFlags::DONTWAIT | SendFlags::NOSIGNAL;
        let _ = rustix::net::send(&*self.control, format!("{line}\n").as_bytes(), flags);
    }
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

fn numbers<const N: usize>(words: &str) -> Option<[u64; N]> {
    let numbers: Vec<_> = words.split_whitespace().map_while(|word| word.parse().ok()).collect();
    numbers.try_into().ok()
}
