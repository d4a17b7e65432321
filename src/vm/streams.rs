//! The bytes that pass between the guest and the user: the program's three streams, and the console.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::thread;

const CHUNK: usize = 64 << 10;
/// How many of the console's last lines explain a failure.
const CONSOLE_LINES: usize = 25;
pub const PANIC: &str = "Kernel panic";

/// A stream from the guest, on its way to the user.
#[derive(Default)]
pub struct Output {
    delivered: AtomicU64,
    broken: AtomicBool,
}

impl Output {
    /// Copies until the guest is gone. If `to` fails, the rest is still read, so that the guest
    /// does not stall. A broken pipe is no error: the program is to get SIGPIPE for it.
    pub fn relay(&self, mut from: &UnixStream, mut to: impl Write) -> io::Result<()> {
        let (mut chunk, mut outcome) = (vec![0; CHUNK], Ok(()));
        while let Some(len) = read_some(&mut from, &mut chunk) {
            match to.write_all(&chunk[..len]) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    self.broken.store(true, SeqCst)
                }
                written => outcome = outcome.and(written),
            }
            self.delivered.fetch_add(len as u64, SeqCst);
        }
        outcome
    }

    /// Whether the first `bytes` have been passed on.
    pub fn has_delivered(&self, bytes: u64) -> bool {
        self.delivered.load(SeqCst) >= bytes
    }

    /// Whether a write has met a broken pipe since the last call.
    pub fn take_broken(&self) -> bool {
        self.broken.swap(false, SeqCst)
    }
}

/// Passes standard input on, from a thread that is never joined: its read may never return.
pub fn feed_stdin(mut to: UnixStream) {
    thread::spawn(move || {
        let mut stdin = io::stdin();
        // In the background, reading the terminal would stop this process with SIGTTIN.
        let is_ours = !stdin.is_terminal()
            || rustix::termios::tcgetpgrp(&stdin) == Ok(rustix::process::getpgrp());
        if is_ours {
            let _ = io::copy(&mut stdin, &mut to);
        }
        // The socket stays open until QEMU ends: closing it would drop input that is still unread.
        let _ = to.shutdown(Shutdown::Write);
        read_some(&mut to, &mut [0]);
    });
}

/// One of this process's standard streams, without its buffer and lock.
pub fn unbuffered(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Reads the console until the guest is gone, and returns its last lines.
pub fn console_tail(mut console: &UnixStream) -> String {
    let (mut kept, mut chunk) = (Vec::new(), vec![0; CHUNK]);
    while let Some(len) = read_some(&mut console, &mut chunk) {
        kept.extend_from_slice(&chunk[..len]);
        kept.drain(..kept.len().saturating_sub(CHUNK));
    }
    let text = String::from_utf8_lossy(&kept);
    tracing::debug!("the guest's console:\n{}", printable(&text));
    last_lines(&printable(&text))
}

fn printable(text: &str) -> String {
    text.chars().filter(|&letter| letter == '\n' || !letter.is_control()).collect()
}

/// The last lines, reaching back to the cause of a panic if its stack trace is longer.
fn last_lines(text: &str) -> String {
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    let cause = lines.iter().rposition(|line| line.contains(PANIC)).map(|at| at.saturating_sub(5));
    let start = lines.len().saturating_sub(CONSOLE_LINES).min(cause.unwrap_or(usize::MAX));
    lines[start..].iter().map(|line| format!("  {line}")).collect::<Vec<_>>().join("\n")
}

/// The length of the next bytes read, or `None` at the end.
fn read_some(from: &mut impl Read, chunk: &mut [u8]) -> Option<usize> {
    loop {
        match from.read(chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome.ok().filter(|&len| len > 0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_that_cannot_be_written_is_drained_and_reported() {
        let (mut guest, host) = UnixStream::pair().unwrap();
        guest.write_all(b"results").unwrap();
        drop(guest);
        let (output, too_small) = (Output::default(), &mut [0; 3][..]);
        assert!(output.relay(&host, too_small).is_err());
        assert!(output.has_delivered(7) && !output.take_broken());
    }

    #[test]
    fn the_console_tail_is_short_and_plain_but_keeps_the_cause_of_a_panic() {
        let noise = "noise\r\n".repeat(99);
        let tail = last_lines(&printable(&format!("{noise}\x1b[2Jlast\r\n\r\n")));
        assert_eq!((tail.lines().count(), tail.lines().last()), (25, Some("  [2Jlast")));
        let tail = last_lines(&printable(&format!("{noise}Kernel panic: why\n{noise}")));
        assert_eq!(tail.lines().nth(5), Some("  Kernel panic: why"));
    }
}
