//! The flags that shape a run. Each is optional here, since a recording or an image may supply it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::buffer::{Dirtying, Discard, FetchOnWrite, Map, WriteBack};
use crate::ftl::Start;
use crate::units::{parse_count, parse_duration, parse_fraction, parse_size};

/// A number of bytes or requests, or a share of those in the trace.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Amount {
    Exactly(u64),
    Percent(f64),
}

impl Amount {
    fn parse(text: &str, exact: fn(&str) -> Result<u64, String>) -> Result<Amount, String> {
        let Some(percent) = text.trim().strip_suffix('%') else {
            return exact(text).map(Amount::Exactly);
        };
        let percent = percent.trim().parse().ok().filter(|percent| (0.0..=100.0).contains(percent));
        percent
            .map(Amount::Percent)
            .ok_or_else(|| format!("`{text}` is not a share from 0% to 100%"))
    }
}

fn parse_warmup(text: &str) -> Result<Amount, String> {
    Some(Amount::parse(text, parse_count)?)
        .filter(|&amount| amount != Amount::Percent(100.0))
        .ok_or_else(|| format!("`{text}` leaves no request to measure"))
}

fn parse_u32(text: &str) -> Result<u32, String> {
    parse_count(text)?.try_into().map_err(|_| format!("`{text}` is more than {}", u32::MAX))
}

fn parse_interval(text: &str) -> Result<Duration, String> {
    const SHORTEST: Duration = Duration::from_micros(1);
    let interval =
        if text.eq_ignore_ascii_case("off") { Duration::ZERO } else { parse_duration(text)? };
    if !interval.is_zero() && interval < SHORTEST {
        return Err(format!("`{text}` is shorter than a microsecond"));
    }
    Ok(interval)
}

fn parse_period(text: &str) -> Result<Duration, String> {
    Some(parse_duration(text)?)
        .filter(|period| !period.is_zero())
        .ok_or_else(|| "a period cannot be 0".to_owned())
}

/// The chip and its FTL: what an image remembers.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "Device")]
#[serde(default)]
pub struct DeviceSettings {
    /// A preset from `nandbed chips`, or a TOML file [default: mt29f2g08]
    #[arg(long, value_name = "NAME|FILE")]
    pub chip: Option<String>,
    /// Raw size of the chip, which sets its number of blocks
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub capacity: Option<u64>,
    /// page, log-block, fast, dftl or none, with parameters: page:gc=fifo [default: page]
    #[arg(long, value_name = "SPEC")]
    pub ftl: Option<String>,
    /// Share of the blocks that the FTL keeps for itself [default: 0.125]
    #[arg(long, value_name = "F", value_parser = parse_fraction)]
    pub over_provision: Option<f64>,
    /// State of the device before the run [default: fresh; full for a foreign trace]
    #[arg(long, value_name = "STATE", ignore_case = true)]
    pub start: Option<Start>,
    /// Share of the logical pages that a full or aged start writes [default: 1]
    #[arg(long, value_name = "F", value_parser = parse_fraction)]
    pub fill: Option<f64>,
    /// Blocks that are bad from the factory [default: 0]
    #[arg(long, value_name = "N", value_parser = parse_u32)]
    pub bad_blocks: Option<u32>,
    /// Chance that each bit read is flipped [default: 0]
    #[arg(long, value_name = "RATE", value_parser = parse_fraction)]
    pub bit_flips: Option<f64>,
    /// Make blocks fail near this many erases [default: they never fail]
    #[arg(long, value_name = "N", value_parser = parse_u32)]
    pub endurance: Option<u32>,
    /// Seed of everything that is drawn at random [default: 0]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub seed: Option<u64>,
}

/// Everything that a live run and a replay share. A recording's header stores one of these.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "Buffer")]
#[serde(default)]
pub struct Settings {
    /// A policy from `nandbed policies`, with parameters: cflru:window=0.5 [default: lru]
    #[arg(long, value_name = "SPEC")]
    pub policy: Option<String>,
    /// Size of the buffer; in a replay also a share of the footprint, such as 10% [default: 4M]
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| Amount::parse(text, parse_size))]
    pub buffer: Option<Amount>,
    /// Size of the buffer in pages; 0 is write-through
    #[arg(long, value_name = "N", value_parser = parse_count, conflicts_with = "buffer")]
    pub frames: Option<u64>,
    /// Size of a buffer page [default: 4K, or the flash page if that is larger]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub page_size: Option<u64>,
    /// What a write-back programs [default: subpage]
    #[arg(long, value_name = "MODE", ignore_case = true)]
    pub write_back: Option<WriteBack>,
    /// Which subpages a write makes dirty [default: range]
    #[arg(long, value_name = "MODE", ignore_case = true)]
    pub dirty: Option<Dirtying>,
    /// When a write miss reads the page first [default: partial]
    #[arg(long, value_name = "MODE", ignore_case = true)]
    pub fetch_on_write: Option<FetchOnWrite>,
    /// Whether discards reach the FTL [default: on]
    #[arg(long, value_name = "on|off", ignore_case = true)]
    pub discard: Option<Discard>,
    /// Sync everything this often, or `off` [default: 30s; off for a foreign trace]
    #[arg(long, value_name = "TIME", value_parser = parse_interval)]
    pub sync_every: Option<Duration>,
    /// Drop every sync but the timer's and the last
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true",
          value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub ignore_sync: Option<bool>,
    /// Zero the counters after this many requests; in a replay also a share, such as 10%
    #[arg(long, value_name = "N", value_parser = parse_warmup, help_heading = "Measuring")]
    pub warmup: Option<Amount>,
    /// How often the workload repeats in real life, for the lifetime [default: back to back]
    #[arg(long, value_name = "TIME", value_parser = parse_period, help_heading = "Measuring")]
    pub period: Option<Duration>,
    #[command(flatten)]
    pub device: DeviceSettings,
}

/// What only a replay can vary.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Replay")]
pub struct ReplaySettings {
    /// How addresses reach the device [default: packed; direct for a recording that fits]
    #[arg(long, value_name = "MODE", ignore_case = true)]
    pub map: Option<Map>,
    /// Play the trace this many times over [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub repeat: Option<u32>,
}

impl Settings {
    /// These settings, with `defaults` wherever they are silent.
    pub fn or(self, defaults: Settings) -> Settings {
        let sized = self.buffer.is_some() || self.frames.is_some();
        let (device, fallback) = (self.device, defaults.device);
        Settings {
            policy: self.policy.or(defaults.policy),
            buffer: if sized { self.buffer } else { defaults.buffer },
            frames: if sized { self.frames } else { defaults.frames },
            page_size: self.page_size.or(defaults.page_size),
            write_back: self.write_back.or(defaults.write_back),
            dirty: self.dirty.or(defaults.dirty),
            fetch_on_write: self.fetch_on_write.or(defaults.fetch_on_write),
            discard: self.discard.or(defaults.discard),
            sync_every: self.sync_every.or(defaults.sync_every),
            ignore_sync: self.ignore_sync.or(defaults.ignore_sync),
            warmup: self.warmup.or(defaults.warmup),
            period: self.period.or(defaults.period),
            device: DeviceSettings {
                chip: device.chip.or(fallback.chip),
                capacity: device.capacity.or(fallback.capacity),
                ftl: device.ftl.or(fallback.ftl),
                over_provision: device.over_provision.or(fallback.over_provision),
                start: device.start.or(fallback.start),
                fill: device.fill.or(fallback.fill),
                bad_blocks: device.bad_blocks.or(fallback.bad_blocks),
                bit_flips: device.bit_flips.or(fallback.bit_flips),
                endurance: device.endurance.or(fallback.endurance),
                seed: device.seed.or(fallback.seed),
            },
        }
    }
}
