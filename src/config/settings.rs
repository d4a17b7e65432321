//! The flags that shape a run. Each is optional here, since a recording or an image may supply it.

use std::time::Duration;

use nandbed_capture::ReadOptions;
use serde_json::Value;

use super::flags::{Flags, flags};
use super::values::*;
use crate::buffer::{Dirtying, Discard, FetchOnWrite, Map, WriteBack};
use crate::ftl::Start;
use crate::queue::Arrivals;
use crate::units::{parse_count, parse_fraction, parse_size};

flags! {
    /// The chip and its FTL: what an image remembers.
    #[command(next_help_heading = "Device")]
    pub struct DeviceSettings {
        /// A preset from `nandbed devices`, or a TOML file: it sets the flags below that are left out
        #[arg(value_name = "NAME|FILE")]
        device: String = parse_text;
        /// A preset from `nandbed chips`, or a TOML file [default: mt29f2g08]
        #[arg(value_name = "NAME|FILE")]
        chip: String = parse_text;
        /// Raw size of the chip, which sets its number of blocks; in a replay also `fit`, for one that the trace fills
        #[arg(value_name = "SIZE|fit")]
        capacity: Capacity = parse_capacity;
        /// page, log-block, fast, dftl, none or raw, with parameters: page:gc=fifo [default: page]
        #[arg(value_name = "SPEC")]
        ftl: String = parse_text, default "page".into();
        /// Share of the blocks that the FTL keeps for itself [default: 0.125]
        #[arg(value_name = "F")]
        over_provision: f64 = parse_fraction, default 0.125;
        /// State of the device before the run [default: fresh; full for a foreign trace]
        #[arg(value_name = "STATE", ignore_case = true)]
        start: Start;
        /// Share of the logical pages that a full or aged start writes [default: 1]
        #[arg(value_name = "F")]
        fill: f64 = parse_fraction, default 1.0;
        /// Blocks that are bad from the factory [default: 0]
        #[arg(value_name = "N")]
        bad_blocks: u32 = parse_u32, default 0;
        /// Chance that each bit read is flipped [default: 0]
        #[arg(value_name = "RATE")]
        bit_flips: f64 = parse_fraction, default 0.0;
        /// Make blocks fail near this many erases [default: they never fail]
        #[arg(value_name = "N")]
        endurance: u32 = parse_positive;
        /// Seed of everything that is drawn at random [default: 0]
        #[arg(value_name = "N")]
        seed: u64 = parse_count, default 0;
    }
}

flags! {
    /// Everything that a live run and a replay share. A recording's header stores one of these.
    #[command(next_help_heading = "Buffer")]
    pub struct RunSettings {
        /// A policy from `nandbed policies`, with parameters: cflru:window=0.5 [default: lru]
        #[arg(value_name = "SPEC")]
        policy: String = parse_text, default "lru".into();
        /// Size of the buffer; in a replay also a share of the footprint, such as 10% [default: 4M]
        #[arg(value_name = "SIZE")]
        buffer: Amount = parse_buffer;
        /// Size of the buffer in pages; 0 is write-through
        #[arg(value_name = "N", conflicts_with = "buffer")]
        frames: u64 = parse_count;
        /// Size of a buffer page [default: 4K, or the flash page if that is larger]
        #[arg(value_name = "SIZE")]
        page_size: u64 = parse_size;
        /// What a write-back programs [default: subpage]
        #[arg(value_name = "MODE", ignore_case = true)]
        write_back: WriteBack, default WriteBack::Subpage;
        /// Which subpages a write makes dirty [default: range]
        #[arg(value_name = "MODE", ignore_case = true)]
        dirty: Dirtying, default Dirtying::Range;
        /// When a write miss reads the page first [default: partial]
        #[arg(value_name = "MODE", ignore_case = true)]
        fetch_on_write: FetchOnWrite, default FetchOnWrite::Partial;
        /// Whether discards reach the FTL [default: on]
        #[arg(value_name = "on|off", ignore_case = true)]
        discard: Discard, default Discard::On;
        /// Sync everything this often, or `off` [default: 30s; off for a foreign trace]
        #[arg(value_name = "TIME")]
        sync_every: Duration = parse_interval;
        /// Drop every sync but the timer's and the last
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        ignore_sync: bool = parse_switch, default false;
        /// Zero the counters after this many requests; in a replay also a share, such as 10%
        #[arg(value_name = "N", help_heading = "Measuring")]
        warmup: Amount = parse_warmup, default Amount::Exactly(0);
        /// How often the workload repeats in real life, for the lifetime [default: back to back]
        #[arg(value_name = "TIME", help_heading = "Measuring")]
        period: Duration = parse_period;
    }
    group device: DeviceSettings;
}

flags! {
    /// What only a replay can vary.
    #[command(next_help_heading = "Replay")]
    pub struct ReplaySettings {
        /// How addresses reach the device [default: packed; direct for a recording that fits; dense with --capacity fit]
        #[arg(value_name = "MODE", ignore_case = true)]
        map: Map;
        /// Play the trace this many times over [default: 1]
        #[arg(value_name = "N")]
        repeat: u32 = parse_positive, default 1;
        /// Spread the calls evenly over --period, for a program that ran with its sleeps left out
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        spread: bool = parse_switch, default false;
        /// Play the trace as if its program synced at most this often
        #[arg(value_name = "TIME")]
        batch_syncs: Duration = parse_interval;
        /// Queue the calls, and report response times: trace[:speed=X] or closed[:depth=N]
        #[arg(value_name = "SPEC", help_heading = "Queues")]
        arrivals: Arrivals = parse_arrivals;
        /// Channels, which carry one page at a time each [default: 1]
        #[arg(value_name = "N", help_heading = "Queues")]
        channels: u32 = parse_channels_or_dies, default 1;
        /// Dies on each channel; all share the capacity evenly [default: 1]
        #[arg(value_name = "N", help_heading = "Queues")]
        dies: u32 = parse_channels_or_dies, default 1;
    }
}

flags! {
    /// All that shapes one replay, and so all that a sweep can vary.
    #[group(skip)]
    pub struct Scenario {}
    group run: RunSettings;
    group replay: ReplaySettings;
}

flags! {
    /// How to go about a sweep.
    pub struct SweepSettings {
        /// Take only the I-th of N shares of the runs, from 1, as for a Slurm array [default: 1/1]
        #[arg(value_name = "I/N")]
        shard: Shard = parse_shard, default Shard { index: 1, count: 1 };
        /// Replays at a time [default: one for each core]
        #[arg(short, value_name = "N")]
        jobs: u32 = parse_positive;
        /// Leave out Belady's floors, which take some more passes for each buffer size
        #[arg(num_args = 0, default_missing_value = "true")]
        no_floors: bool = parse_switch, default false;
    }
}

flags! {
    /// What to ask of a lifetime.
    #[command(next_help_heading = "Lifetime")]
    pub struct LifetimeSettings {
        /// Exit with status 3 unless the device lasts this long, as in 10y or 90d
        #[arg(value_name = "TIME")]
        target: f64 = parse_days;
        /// Give the one figure only, which takes a fraction of the time
        #[arg(num_args = 0, default_missing_value = "true")]
        no_what_ifs: bool = parse_switch, default false;
    }
}

flags! {
    /// How to read a trace.
    #[command(next_help_heading = "Reading the trace")]
    pub struct TraceSettings {
        /// The trace's format [default: detected from its content]
        #[arg(value_name = "NAME")]
        format: String = parse_text;
        /// The columns of a CSV file whose header does not name them
        #[arg(value_name = "NAMES", allow_hyphen_values = true)]
        columns: String = parse_text;
        /// What the operation codes of a CSV file mean, as in read=28,write=2a
        #[arg(value_name = "CODES")]
        ops: String = parse_text;
        /// Read only this volume
        #[arg(value_name = "NAME")]
        volume: String = parse_text;
        /// Count lines that cannot be read, and go on
        #[arg(num_args = 0, default_missing_value = "true")]
        skip_bad_lines: bool = parse_switch, default false;
        /// Read the part of a damaged recording that checks out
        #[arg(num_args = 0, default_missing_value = "true")]
        salvage: bool = parse_switch, default false;
    }
}

impl RunSettings {
    /// These settings, with `defaults` wherever they are silent.
    pub fn or(self, mut defaults: RunSettings) -> RunSettings {
        // These two are one setting, in two units.
        if self.buffer.is_some() || self.frames.is_some() {
            (defaults.buffer, defaults.frames) = (None, None);
        }
        // Another device keeps nothing of the one that it replaces.
        if self.device.device.is_some() {
            defaults.device = DeviceSettings { seed: defaults.device.seed, ..Default::default() };
        }
        self.filled_from(defaults)
    }
}

impl Scenario {
    /// Whether the device, or the places on it, follow from the pages that the trace references.
    pub fn needs_footprint(&self) -> bool {
        self.run.device.is_fitted() || self.replay.map == Some(Map::Dense)
    }

    /// The same on a device without an FTL, which no size can make too small.
    pub fn of_any_size(&self) -> Scenario {
        let mut scenario = self.clone();
        let device = &mut scenario.run.device;
        (device.ftl, device.capacity, device.bad_blocks) = (Some("none".into()), None, Some(0));
        scenario
    }
}

impl TraceSettings {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format.clone_from(&self.format);
        options.columns.clone_from(&self.columns);
        options.ops.clone_from(&self.ops);
        options.volume.clone_from(&self.volume);
        options.skip_bad_lines = self.skip_bad_lines();
        options.salvage = self.salvage();
        options
    }

    /// These flags as they would be typed.
    pub fn words(&self) -> Vec<String> {
        let given = serde_json::to_value(self).expect("flags hold only plain values");
        let word = |name: String| match &given[name.replace('-', "_")] {
            Value::String(text) => Some(format!("--{name}={text}")),
            Value::Bool(true) => Some(format!("--{name}")),
            _ => None,
        };
        Self::names().into_iter().filter_map(word).collect()
    }
}
