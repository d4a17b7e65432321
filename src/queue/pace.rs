//! Whether a device can keep up with a trace's times, judged from its counts at a few moments.
//!
//! It costs a run nothing, so it needs no `--arrivals`. It assumes that no die ever waits for a
//! channel, so the device falls at least as far behind as it says.

use super::timing::Timing;
use crate::nand::FlashCounts;
use crate::text::times;
use crate::units::microseconds;

/// A device that keeps up on the whole is warned of only if a burst puts it this far behind.
const NOTABLE_LAG_NS: f64 = 1e9;

/// How far each die and channel is behind.
pub struct Pace {
    timing: Timing,
    /// How much faster than the trace calls arrive.
    speed: f64,
    /// The time that the calls so far arrived in, and the time that each part needs for them.
    span_ns: f64,
    demands_ns: Vec<u64>,
    lags_ns: Vec<f64>,
    worst_lag_ns: f64,
}

impl Pace {
    pub fn new(timing: Timing, speed: f64) -> Pace {
        let parts = (timing.layout.count() + timing.layout.channels) as usize;
        let (demands_ns, lags_ns) = (vec![0; parts], vec![0.0; parts]);
        Pace { timing, speed, span_ns: 0.0, demands_ns, lags_ns, worst_lag_ns: 0.0 }
    }

    /// Notes that the calls in the trace's first `span_ns` made the dies do this much.
    pub fn observe(&mut self, span_ns: u64, by_die: &[FlashCounts]) {
        let (span_ns, demands_ns) = (span_ns as f64 / self.speed, self.timing.demands_ns(by_die));
        for ((lag, now), before) in self.lags_ns.iter_mut().zip(&demands_ns).zip(&self.demands_ns) {
            *lag = (*lag + (now - before) as f64 - (span_ns - self.span_ns)).max(0.0);
            self.worst_lag_ns = self.worst_lag_ns.max(*lag);
        }
        (self.span_ns, self.demands_ns) = (span_ns, demands_ns);
    }

    /// Says so if the device cannot keep up. Even an idle one is behind by the flash time of the
    /// `longest_call`. `final_lag_ns` is how far behind its queues left it, if they were simulated.
    pub fn warning(&self, longest_call_ns: f64, final_lag_ns: Option<u64>) -> Option<String> {
        let show = |nanoseconds: f64| microseconds(nanoseconds / 1e3);
        let (span_ns, demand_ns) = (self.span_ns, *self.demands_ns.iter().max()? as f64);
        let simulated_ns = final_lag_ns.unwrap_or(0) as f64;
        let finding = if span_ns > 0.0 && demand_ns > span_ns + longest_call_ns {
            format!(
                "the load: {} needs {} for the calls that arrive in {}, which is {} as long",
                self.busiest_part(),
                show(demand_ns),
                show(span_ns),
                times(demand_ns / span_ns)
            )
        // By chance, a stable queue may end a few calls behind.
        } else if simulated_ns > 0.02 * span_ns + 20.0 * longest_call_ns {
            format!("the load: when the last call arrives, it is {} behind", show(simulated_ns))
        } else if span_ns > 0.0 && self.worst_lag_ns > NOTABLE_LAG_NS + longest_call_ns {
            format!("the trace's bursts: it falls at least {} behind", show(self.worst_lag_ns))
        } else {
            return None;
        };
        let consequence = match final_lag_ns {
            Some(_) => "Response times then depend on how long the overload lasts.",
            None => "The latencies leave out the waiting, which --arrivals trace shows.",
        };
        Some(format!("The device cannot keep up with {finding}. {consequence}"))
    }

    fn busiest_part(&self) -> &'static str {
        let (dies, channels) = self.demands_ns.split_at(self.timing.layout.count() as usize);
        match dies.len() {
            1 => "the flash",
            _ if channels.iter().max() > dies.iter().max() => "its busiest channel",
            _ => "its busiest die",
        }
    }
}
