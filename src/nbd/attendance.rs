//! Who has the export open, and so when `serve --once` is over.
//!
//! One job is often several connections: fio asks for the size on one and works on the next, and a
//! script may run `nbdinfo` first. The protocol cannot announce a return, so the server waits.

use std::time::{Duration, Instant};

use super::transmission::Usage;

/// Tools that only identify a disk read less than this, to guess at its format.
const MOST_PROBE_BYTES: u64 = 64 << 10;
/// How long to wait for another client if those so far have only probed, and if one has worked.
const WAIT_AFTER_PROBE: Duration = Duration::from_secs(5);
const WAIT_AFTER_WORK: Duration = Duration::from_secs(1);

/// The clients that have opened the export.
#[derive(Clone, Copy, Default)]
pub struct Attendance {
    present: usize,
    last_left: Option<Instant>,
    has_seen_work: bool,
}

impl Attendance {
    pub fn arrive(&mut self) {
        self.present += 1;
    }

    pub fn leave(&mut self, usage: Usage, now: Instant) {
        self.present -= 1;
        self.last_left = Some(now);
        self.has_seen_work |= usage.has_changed || usage.read_bytes > MOST_PROBE_BYTES;
    }

    /// When the last client left; `None` before the first, and while any is present.
    pub fn empty_since(&self) -> Option<Instant> {
        self.last_left.filter(|_| self.present == 0)
    }

    /// Whether all have left, and no other has come in time.
    pub fn is_over(&self, now: Instant) -> bool {
        let wait = if self.has_seen_work { WAIT_AFTER_WORK } else { WAIT_AFTER_PROBE };
        self.empty_since().is_some_and(|left| now >= left + wait)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_over_soon_after_work_later_after_a_probe_and_never_while_a_client_is_present() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut clients = Attendance::default();
        assert!(!clients.is_over(at(99)));

        clients.arrive();
        clients.leave(Usage { read_bytes: 8192, has_changed: false }, at(100));
        assert!(!clients.is_over(at(104)) && clients.is_over(at(105)));

        clients.arrive();
        clients.arrive();
        clients.leave(Usage { read_bytes: 0, has_changed: true }, at(110));
        assert!(!clients.is_over(at(199)));
        clients.leave(Usage::default(), at(200));
        assert!(!clients.is_over(at(200)) && clients.is_over(at(201)));
    }
}
