//! The settings that a run had.

use serde::{Deserialize, Serialize};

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
    /// The name of what `--device` gave.
    pub device: Option<String>,
    pub chip: ChipSection,
    #[serde(default = "one")]
    pub channels: u32,
    /// On each channel.
    #[serde(default = "one")]
    pub dies: u32,
    pub arrivals: Option<String>,
    pub bad_blocks: u32,
    pub bit_flips: f64,
    /// Whether blocks fail near their endurance, as they do with `--endurance`.
    pub wear_out: bool,
    pub seed: u64,
    pub warmup: u64,
    pub repeat: u64,
    pub period_s: Option<f64>,
    pub spread: bool,
    pub batch_syncs_s: Option<f64>,
    pub volume: Option<String>,
    pub columns: Option<String>,
    pub ops: Option<String>,
    /// Whether the run began on an image that already held data.
    pub reused_image: bool,
    /// The shares that `frames` and `warmup` were given as, if they were.
    pub buffer_share: Option<f64>,
    pub warmup_share: Option<f64>,
    /// Whether `--capacity fit` sized the chip for the trace.
    pub capacity_fit: bool,
    /// From here on, a switch is `None` if it is not the command's, or the release did not note it.
    pub skip_bad_lines: Option<bool>,
    pub salvage: Option<bool>,
    /// Whether a replay kept the timer's syncs of its recording, rather than making its own.
    pub recorded_timer: Option<bool>,
    pub realtime: Option<bool>,
    /// The folder that was copied to the device before a live run.
    pub copy_in: Option<String>,
    /// Whether plain `sync` and read-ahead hints were caught; `None` unless the run was on a mount.
    pub syscall_filter: Option<bool>,
    /// The ways in which `crashtest` could damage a raw chip.
    pub tear: Option<String>,
    /// `--duration`: how long the program of a live run was allowed to go on.
    pub duration_s: Option<f64>,
    /// The shell command that ran on the device before a live run.
    pub prepare: Option<String>,
    /// The folder at which the program found the mount, if that was fixed.
    pub at: Option<String>,
    /// The check of `crashtest`, the model of its states between calls, and their budget.
    pub check: Option<String>,
    pub model: Option<String>,
    pub states: Option<u64>,
    #[serde(flatten)]
    pub guest: GuestSection,
}

fn one() -> u32 {
    1
}

/// The guest of `vm`, also in the replay of its recording. A setting is `None` if there was no
/// guest, or if the report or recording is from a release that did not note it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GuestSection {
    /// What the guest made of the device: a filesystem's name, or `swap`.
    pub fs: Option<String>,
    pub mount_options: Option<String>,
    pub memory_bytes: Option<u64>,
    /// The kernel's release, as `uname -r` prints it.
    pub kernel: Option<String>,
    /// Each `--module` with its parameters, separated by `; `.
    pub modules: Option<String>,
    pub accel: Option<String>,
    pub fast_forward: bool,
}

impl ConfigSection {
    /// Whether the chip was left to the user's own flash software, with no buffer and no FTL.
    pub(crate) fn is_raw(&self) -> bool {
        self.ftl == "raw"
    }
}

impl GuestSection {
    /// What the times of a fast-forwarded run rest on, as a warning.
    pub(crate) fn assumption(&self) -> Option<String> {
        let sentence = "Times are by the clock of a fast-forwarded guest. They assume a processor of \
            500 million instructions a second, a device that answers within milliseconds, and a \
            program that waits neither for its input nor for a reader of its output.";
        self.fast_forward.then(|| sentence.to_owned())
    }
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
    /// The rest is `None` where the chip does not give it, or the report's release did not note it.
    pub bus_mb_per_s: Option<f64>,
    pub read_uj: Option<f64>,
    pub program_uj: Option<f64>,
    pub erase_uj: Option<f64>,
    pub any_program_order: Option<bool>,
    pub bad_mark_byte: Option<u32>,
    /// These matter only to a raw chip.
    pub ecc_bits: Option<u32>,
    pub ecc_step: Option<u32>,
    pub on_die_ecc: bool,
    pub paired_pages: bool,
}
