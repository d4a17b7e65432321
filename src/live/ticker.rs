//! A clock for things that are done every so often, such as the `--sync-every` commit.

use std::time::{Duration, Instant};

/// The longest that a loop sleeps before it looks around.
const LONGEST_WAIT: Duration = Duration::from_millis(250);

pub struct Ticker {
    interval: Option<Duration>,
    last: Instant,
}

impl Ticker {
    /// Ticks every `interval` from now, or never.
    pub fn new(interval: Option<Duration>) -> Ticker {
        Ticker { interval, last: Instant::now() }
    }

    /// How long to sleep before asking [`is_due`](Ticker::is_due).
    pub fn wait(&self) -> Duration {
        self.interval.map_or(LONGEST_WAIT, |interval| {
            interval.saturating_sub(self.last.elapsed()).min(LONGEST_WAIT)
        })
    }

    /// Whether a tick has come since it last said so. Missed ticks are not made up for.
    pub fn is_due(&mut self) -> bool {
        let Some(interval) = self.interval else { return false };
        let ticks = self.last.elapsed().as_nanos() / interval.as_nanos();
        self.last += Duration::from_nanos((ticks * interval.as_nanos()) as u64);
        ticks > 0
    }
}
