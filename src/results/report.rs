//! The whole of one run's results.

use serde::{Deserialize, Serialize};

use super::{
    BufferSection, ConfigSection, CrashSection, DeviceSection, FileSection, FlashSection, Floors,
    HostSection, LatencySection, LifetimeSection, LoadSection, ProcessSection, ResponseSection,
    Sample, WearSection,
};

/// The `version` of the reports that this build writes.
pub const REPORT_VERSION: u32 = 1;

/// Everything that one run measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub config: ConfigSection,
    /// With `--device`: where its figures come from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<DeviceSection>,
    pub host: HostSection,
    pub buffer: BufferSection,
    pub flash: FlashSection,
    pub wear: WearSection,
    pub latency: LatencySection,
    /// These two come with `--arrivals`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub response: Option<ResponseSection>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load: Option<LoadSection>,
    /// Costliest first. Files that had the same path are one entry.
    #[serde(default)]
    pub files: Vec<FileSection>,
    /// Those that wrote, biggest writer first. Empty if the source does not name them.
    #[serde(default)]
    pub processes: Vec<ProcessSection>,
    /// The run in at most 256 steps.
    #[serde(default)]
    pub timeline: Vec<Sample>,
    /// From `compare`: what no policy can beat with this trace and buffer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub floors: Option<Floors>,
    /// From `crashtest`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crash: Option<CrashSection>,
    /// From `lifetime`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lifetime: Option<LifetimeSection>,
    #[serde(default)]
    pub warnings: Vec<String>,
}

impl Report {
    /// Each process, with its share of what they all wrote.
    pub(crate) fn process_shares(&self) -> impl Iterator<Item = (&ProcessSection, f64)> {
        let total: f64 = self.processes.iter().map(|process| process.write_bytes as f64).sum();
        self.processes.iter().map(move |it| (it, it.write_bytes as f64 / total.max(1.0)))
    }

    /// The bytes that the program itself wrote, and how many times as many were programmed.
    pub(crate) fn end_to_end(&self) -> Option<(u64, f64)> {
        self.flash.end_to_end_amplification.map(|times| (self.host.app_write_bytes, times))
    }
}
