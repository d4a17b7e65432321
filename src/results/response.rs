//! What `--arrivals` adds: how long calls took with their waiting, and the load on the device.

use serde::{Deserialize, Serialize};

use super::latency::Latency;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ResponseSection {
    pub read: Response,
    pub write: Response,
    pub sync: Response,
    /// Whatever else took time: the timer, the last sync, truncations and discards.
    pub other: Response,
    /// Reads, writes and syncs together.
    pub all: Response,
    /// Those calls by their arrival, in at most 256 equal intervals.
    pub timeline: Vec<Interval>,
}

/// The time from the arrival of one kind of call to its end.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Response {
    #[serde(flatten)]
    pub latency: Latency,
    #[serde(flatten)]
    pub split: Split,
}

/// Three means that add up to the mean response time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Split {
    /// Behind other calls.
    pub waiting_us: Option<f64>,
    /// While a die or a channel worked on the call's own reads and programs.
    pub service_us: Option<f64>,
    /// Behind garbage collection and wear levelling, whichever call set them off.
    pub collection_us: Option<f64>,
}

/// The calls that arrived from `start_s` until the next interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Interval {
    pub start_s: f64,
    pub calls: u64,
    #[serde(flatten)]
    pub split: Split,
    pub max_us: Option<f64>,
}

/// The load from the first measured arrival until the last read, write or sync ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LoadSection {
    pub elapsed_s: f64,
    /// The reads, writes and syncs that ended in a second.
    pub iops: Option<f64>,
    /// Those that arrived in a second; `None` in a closed loop.
    pub offered_iops: Option<f64>,
    /// The mean of the dies' figures.
    pub busy: f64,
    pub collecting: f64,
    /// The greatest share of the time for which any was busy.
    pub busiest_die: f64,
    pub busiest_channel: f64,
    pub dies: Vec<DieLoad>,
    /// The share of the time for which each carried data.
    pub channels: Vec<f64>,
}

/// The shares of the time for which a die was busy, and for which it collected garbage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DieLoad {
    pub busy: f64,
    pub collecting: f64,
}
