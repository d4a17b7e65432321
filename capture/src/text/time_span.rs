//! Watches a trace's times for the jumps that would make its period, and so a lifetime, wrong.

use super::time::{DAY_NS, SECOND_NS};

/// Real traces step back by a second or so, where several queues or machines were merged.
const HARMLESS_STEP_BACK_NS: u128 = 2 * SECOND_NS;

#[derive(Default)]
pub(crate) struct TimeSpan {
    /// The earliest and the latest time.
    bounds_ns: Option<(u128, u128)>,
    longest_pause_ns: u128,
    /// The furthest that a time lay behind the latest before it.
    longest_step_back_ns: u128,
}

impl TimeSpan {
    #[inline]
    pub fn add(&mut self, time_ns: u128) {
        let (earliest, latest) = self.bounds_ns.get_or_insert((time_ns, time_ns));
        if time_ns >= *latest {
            self.longest_pause_ns = self.longest_pause_ns.max(time_ns - *latest);
            *latest = time_ns;
        } else {
            self.longest_step_back_ns = self.longest_step_back_ns.max(*latest - time_ns);
            *earliest = time_ns.min(*earliest);
        }
    }

    pub fn earliest_ns(&self) -> Option<u128> {
        self.bounds_ns.map(|(earliest, _)| earliest)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let span = self.bounds_ns.map_or(0, |(earliest, latest)| latest - earliest);
        let (back, pause) = (self.longest_step_back_ns, self.longest_pause_ns);
        let steps_back = (back > HARMLESS_STEP_BACK_NS && back > span / 20).then(|| {
            format!(
                "The time goes back by as much as {} s, as when a clock restarts or the rows are \
                 sorted by another column, so the period may be wrong; --period sets it.",
                back / SECOND_NS
            )
        });
        let jumps = (pause > 60 * DAY_NS && pause > span / 2).then(|| {
            format!(
                "The time jumps ahead by {} days, as when a clock is first set, and that is most \
                 of the period; --period sets another.",
                pause / DAY_NS
            )
        });
        steps_back.into_iter().chain(jumps)
    }
}
