//! How long calls took.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LatencySection {
    pub read: Latency,
    pub write: Latency,
    pub sync: Latency,
    /// Whatever else took flash time: the timer, the last sync, truncations and discards.
    pub other: Latency,
}

/// The flash time of one kind of call.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Latency {
    pub count: u64,
    pub mean_us: Option<f64>,
    pub p50_us: Option<f64>,
    pub p99_us: Option<f64>,
    pub p999_us: Option<f64>,
    pub max_us: Option<f64>,
    /// The non-empty buckets, ascending. Calls that took no flash time have a bucket at 0.
    pub histogram: Vec<Bucket>,
}

/// Calls that took `us`, to three significant digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bucket {
    pub us: f64,
    pub count: u64,
}
