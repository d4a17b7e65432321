//! The results of one run, as `--json` writes them. A figure that is undefined is `None`.
//!
//! Keys are only ever added, and every struct reads with defaults, so old reports stay readable.

use serde::{Deserialize, Serialize};

/// The `version` of the reports that this build writes.
pub const REPORT_VERSION: u32 = 1;

/// Everything that one run measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub config: ConfigSection,
    pub host: HostSection,
    pub buffer: BufferSection,
    pub flash: FlashSection,
    pub wear: WearSection,
    pub latency: LatencySection,
    /// Costliest first. Files that had the same path are one entry.
    #[serde(default)]
    pub files: Vec<FileSection>,
    /// The run in at most 256 steps.
    #[serde(default)]
    pub timeline: Vec<Sample>,
    /// From `compare`: what no policy can beat with this trace and buffer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub floors: Option<Floors>,
    /// From `crashtest`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crash: Option<CrashSection>,
    #[serde(default)]
    pub warnings: Vec<String>,
}

/// All that is needed to repeat the run. Words are spelled as their flags take them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ConfigSection {
    /// The trace as typed; `None` for a live run.
    pub trace: Option<String>,
    pub format: Option<String>,
    /// The program of a live run, and its arguments.
    pub command: Option<Vec<String>>,
    pub policy: String,
    pub frames: u64,
    pub page_size: u32,
    pub write_back: String,
    pub dirty: String,
    pub fetch_on_write: String,
    pub sync_every_s: Option<f64>,
    pub ignore_sync: bool,
    pub ftl: String,
    pub over_provision: f64,
    /// `None` with `--ftl none`, which has no limit.
    pub logical_bytes: Option<u64>,
    pub start: String,
    pub fill: f64,
    pub map: String,
    pub discard: String,
    pub chip: ChipSection,
    pub bad_blocks: u32,
    pub bit_flips: f64,
    /// Whether blocks fail near their endurance, as they do with `--endurance`.
    pub wear_out: bool,
    pub seed: u64,
    pub warmup: u64,
    pub repeat: u64,
    pub period_s: Option<f64>,
    pub volume: Option<String>,
    pub columns: Option<String>,
    /// Whether the run began on an image that already held data.
    pub reused_image: bool,
}

/// The chip. Its times include the transfer over the bus.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChipSection {
    pub name: String,
    pub page_size: u32,
    pub spare_size: u32,
    pub pages_per_block: u32,
    pub blocks: u32,
    pub read_us: f64,
    pub program_us: f64,
    pub erase_us: f64,
    pub endurance: u32,
}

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

/// Erases per good block in this run. `--ftl none` has no blocks, and so no figures.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WearSection {
    pub min: Option<u32>,
    pub max: Option<u32>,
    pub mean: Option<f64>,
    pub stddev: Option<f64>,
    pub bad_blocks: u32,
    pub lifetime_days: Lifetime,
    /// The period that the lifetime assumes.
    pub period_s: Option<f64>,
    pub map: WearMap,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Lifetime {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// Erases over the chip's blocks, in at most 2,048 cells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WearMap {
    pub blocks_per_cell: u32,
    /// The most erases of any good block in each cell; `None` if all its blocks are bad.
    pub cells: Vec<Option<u32>>,
}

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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrashSection {
    pub cuts: u64,
    pub failed: u64,
    pub failures: Vec<CrashFailure>,
}

/// One power cut after which the check failed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrashFailure {
    /// Which cut, from 1.
    pub cut: u64,
    /// How many programs and erases had finished, and what was under way.
    pub operation: u64,
    pub torn: String,
    /// The check's exit status; `None` if it could not run or was killed.
    pub status: Option<i32>,
    /// The end of what the check printed.
    pub output: String,
    /// The image as the cut left it, where it was kept.
    pub image: Option<String>,
}

/// A live device at one instant, for the live view.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub read_bytes: u64,
    pub write_bytes: u64,
    pub totals: Sample,
    pub dirty_pages: u64,
    pub frames: u64,
    pub flash_time_us: f64,
    pub wear: WearMap,
}
