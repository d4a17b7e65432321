//! What was counted at the host, the buffer and the chip.

use serde::{Deserialize, Serialize};

/// What reached the buffer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HostSection {
    /// Reads and writes of non-zero length.
    pub requests: u64,
    pub read_bytes: u64,
    pub write_bytes: u64,
    /// Syncs that the program or trace asked for; not the timer's or the last one.
    pub syncs: u64,
    pub discards: u64,
    /// Requests that a worn-out or failing device refused. A run with any is incomplete.
    pub refused: u64,
    /// What the program itself read and wrote, without the filesystem's padding and metadata.
    /// Over NBD the program is the client, whose own filesystem we cannot see.
    pub app_read_bytes: u64,
    pub app_write_bytes: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BufferSection {
    pub refs: u64,
    pub read_refs: u64,
    pub write_refs: u64,
    pub hits: u64,
    pub misses: u64,
    pub distinct_pages: u64,
    pub hit_ratio: Option<f64>,
    pub warm_miss_ratio: Option<f64>,
    pub writebacks: u64,
    pub sync_writebacks: u64,
    pub dirty_subpages: u64,
    /// Entry i counts the write-backs of pages with i + 1 dirty subpages.
    pub dirty_histogram: Vec<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FlashSection {
    pub reads: u64,
    pub programs: u64,
    pub erases: u64,
    pub host_programs: u64,
    pub gc_programs: u64,
    pub wear_programs: u64,
    pub map_programs: u64,
    pub write_amplification: Option<f64>,
    pub end_to_end_amplification: Option<f64>,
    pub corrected_bits: u64,
    pub read_retries: u64,
    pub time_us: f64,
    pub energy_uj: Option<f64>,
}

/// The one file of a run over NBD, where neither the program's files nor its calls can be seen.
pub const WHOLE_DEVICE: &str = "(device)";

/// One file of a recording, or one volume of a foreign trace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FileSection {
    pub path: String,
    pub read_bytes: u64,
    pub write_bytes: u64,
    pub syncs: u64,
    pub host_programs: u64,
}

/// The processes of one name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ProcessSection {
    pub name: String,
    /// Their part of `host.app_write_bytes`.
    pub write_bytes: u64,
}

/// Running totals at one point of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sample {
    pub refs: u64,
    pub hits: u64,
    pub programs: u64,
    pub host_programs: u64,
    pub erases: u64,
}

/// Lower bounds from Belady's rule. One that does not hold for the run's settings is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Floors {
    pub misses: Option<u64>,
    pub writebacks: Option<u64>,
    pub programs: Option<u64>,
    pub time_us: Option<f64>,
}
