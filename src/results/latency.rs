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

impl Latency {
    /// The same, with buckets that lie within 1% of each other merged at their mean. Response
    /// times take every value, and would fill some ten thousand buckets.
    pub fn coarsened(mut self) -> Latency {
        let band = |bucket: &Bucket| (bucket.us.ln() / 0.01).floor();
        let merged = |buckets: &[Bucket]| {
            let count = buckets.iter().map(|bucket| bucket.count).sum();
            let total_us: f64 = buckets.iter().map(|bucket| bucket.us * bucket.count as f64).sum();
            Bucket { us: (total_us / count as f64 * 1e3).round() / 1e3, count }
        };
        self.histogram = self.histogram.chunk_by(|a, b| band(a) == band(b)).map(merged).collect();
        self
    }
}

/// Calls that took `us`: to three significant digits for a latency, and within 1% for a response.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bucket {
    pub us: f64,
    pub count: u64,
}
