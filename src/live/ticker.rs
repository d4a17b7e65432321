//! A clock for things that are done every so often, such as the `--sync-every` commit.

use std::time::{Duration, Instant};

/// The longest that a loop sleeps, so that it also notices what does not wake it.
const LONGEST_WAIT: Duration = Duration::from_millis(250);

pub struct Ticker {
    interval: Option<Duration>,
    started: Instant,
    /// When the latest tick that has passed fell, counted from the start.
    last: Duration,
}

impl Ticker {
    /// Ticks every `interval` from now, or never.
    pub fn new(interval: Option<Duration>) -> Ticker {
        Ticker { interval, started: Instant::now(), last: Duration::ZERO }
    }

    /// How long to sleep before asking [`is_due`](Ticker::is_due).
    pub fn wait(&self) -> Duration {
        self.interval.map_or(LONGEST_WAIT, |interval| {
            self.last
                .saturating_add(interval)
                .saturating_sub(self.started.elapsed())
                .min(LONGEST_WAIT)
        })
    }

    /// Whether a tick has come since it last said so. Missed ticks are not made up for.
    pub fn is_due(&mut self) -> bool {
        self.due_by(self.started.elapsed()).is_some()
    }

    /// Like [`is_due`](Ticker::is_due), by a clock on which `elapsed` has passed since the ticker
    /// was made. Returns the time of the first new tick.
    pub fn due_by(&mut self, elapsed: Duration) -> Option<Duration> {
        let interval = self.interval?;
        let first = self.last.checked_add(interval).filter(|&first| first <= elapsed)?;
        self.last = elapsed - Duration::from_nanos_u128(elapsed.as_nanos() % interval.as_nanos());
        Some(first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_several_missed_ticks_only_the_first_is_reported() {
        let mut ticker = Ticker::new(Some(Duration::from_secs(10)));
        let due = [9, 10, 10, 47, 49, 50].map(|now| ticker.due_by(Duration::from_secs(now)));
        let due = due.map(|tick| tick.map(|time| time.as_secs()));
        assert_eq!(due, [None, Some(10), None, Some(20), None, Some(50)]);
    }
}
