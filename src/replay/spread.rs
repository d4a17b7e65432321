//! `--spread`: gives a trace's calls even times over a period, whatever times they had.

/// Stamps one pass of a trace. Call i of n comes at i / n of the period, counting from 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub period_ns: u64,
    pub calls: u64,
    /// How many calls of this pass have been stamped.
    pub stamped: u64,
}

impl Spread {
    /// The time of the next request. One that begins no measured call keeps that of the last.
    pub fn stamp(&mut self, begins_call: bool) -> u64 {
        self.stamped += u64::from(begins_call);
        let elapsed = u128::from(self.period_ns) * u128::from(self.stamped);
        elapsed.checked_div(self.calls.into()).unwrap_or(0) as u64
    }
}
