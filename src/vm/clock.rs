//! The clock of a fast-forwarded guest, read from outside it.
//!
//! QEMU has no command that gives virtual time, but the guest's HPET counts it, and QEMU's qtest
//! protocol reads any physical address. The monitor can too, but takes its input a byte at a time,
//! which is too slow to be asked at every request.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use crate::nbd::Clock;

/// Reads the HPET's main counter, which is at this address on QEMU's `pc` machine.
const READ_COUNTER: &[u8] = b"readq 0xfed000f0\n";
const TICK_NS: u64 = 10;
/// A QEMU that is shutting down waits for the disk and answers nothing, so the wait must end.
const PATIENCE: Duration = Duration::from_secs(10);

/// The host's end of QEMU's qtest channel.
pub struct GuestClock(BufReader<UnixStream>);

impl GuestClock {
    pub fn new(qtest: UnixStream) -> io::Result<GuestClock> {
        qtest.set_read_timeout(Some(PATIENCE))?;
        Ok(GuestClock(BufReader::new(qtest)))
    }

    fn ticks(&mut self) -> io::Result<u64> {
        let ticks = self.read_counter()?;
        // QEMU reads the low half first, and a carry before it reads the high half would add 43 s.
        let is_near_carry = ticks as u32 >= 0xf000_0000;
        Ok(if is_near_carry { ticks.min(self.read_counter()?) } else { ticks })
    }

    fn read_counter(&mut self) -> io::Result<u64> {
        self.0.get_mut().write_all(READ_COUNTER)?;
        let mut answer = String::new();
        if self.0.read_line(&mut answer)? == 0 {
            return Err(ErrorKind::BrokenPipe.into());
        }
        let answer = answer.trim_end();
        match answer.strip_prefix("OK 0x").map(|digits| u64::from_str_radix(digits, 16)) {
            Some(Ok(0)) => Err(io::Error::other("its kernel has not started the HPET")),
            Some(Ok(ticks)) => Ok(ticks),
            _ => Err(io::Error::other(format!("QEMU answered `{answer}`"))),
        }
    }
}

impl Clock for GuestClock {
    fn now(&mut self) -> io::Result<Option<Duration>> {
        let is_gone = |error: &io::Error| {
            matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset)
        };
        match self.ticks() {
            Ok(ticks) => Ok(Some(Duration::from_nanos(ticks.saturating_mul(TICK_NS)))),
            Err(error) if is_gone(&error) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_torn_reading_is_corrected_a_stopped_counter_refused_and_a_vanished_qemu_is_no_error() {
        let (ours, mut qemu) = UnixStream::pair().unwrap();
        qemu.write_all(b"OK 0x05f5e100\nOK 0x1ffffffff\nOK 0x100000001\nOK 0x0\nFAIL\n").unwrap();
        let mut clock = GuestClock::new(ours).unwrap();
        assert_eq!(clock.now().unwrap(), Some(Duration::from_secs(1)));
        assert_eq!(clock.now().unwrap(), Some(Duration::from_nanos(42_949_672_970)));
        assert!(clock.now().unwrap_err().to_string().contains("HPET"));
        assert!(clock.now().unwrap_err().to_string().contains("FAIL"));
        drop(qemu);
        assert_eq!(clock.now().unwrap(), None);
    }
}
