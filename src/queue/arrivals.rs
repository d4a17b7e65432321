//! `--arrivals`: when each call reaches the device.

use std::fmt;

use crate::spec::{Parameter, Range, Spec, SpecError};

/// The most calls that are ever in flight, as in an NVMe queue. Later ones wait in the host.
pub const MOST_IN_FLIGHT: u32 = 65_536;

const TRACE: &[Parameter] =
    &[Parameter::new("speed", "1", Range::Number(1e-6, 1e6), "how much faster than the trace")];
const CLOSED: &[Parameter] =
    &[Parameter::new("depth", "1", Range::Whole(1, MOST_IN_FLIGHT as u64), "the calls in flight")];

/// When calls arrive. It prints as a user would type it.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Arrivals {
    /// At the trace's own times, divided by `speed`.
    Trace { speed: f64 },
    /// Whenever fewer than `depth` are in flight.
    Closed { depth: u32 },
}

impl Arrivals {
    /// Reads a spec such as `closed:depth=8`.
    pub fn parse(text: &str) -> Result<Arrivals, SpecError> {
        let spec = Spec::parse("kind of arrivals", text, [("trace", TRACE), ("closed", CLOSED)])?;
        Ok(match spec.name() {
            "trace" => Arrivals::Trace { speed: spec.number("speed") },
            "closed" => Arrivals::Closed { depth: spec.whole("depth") as u32 },
            other => unreachable!("`{other}` is not among the names above"),
        })
    }
}

impl fmt::Display for Arrivals {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Arrivals::Trace { speed } => write!(f, "trace:speed={speed}"),
            Arrivals::Closed { depth } => write!(f, "closed:depth={depth}"),
        }
    }
}
