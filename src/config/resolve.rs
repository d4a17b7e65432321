//! A run with nothing left open, and how the flags decide it.

use std::time::Duration;

use super::device::changed_flags;
use super::product::Product;
use super::settings::RunSettings;
use super::values::Amount;
use crate::buffer::{BufferConfig, Map, PolicyMaker};
use crate::error::{Error, Result};
use crate::ftl::{ChosenFtl, DeviceConfig};
use crate::nand::ChipSpec;
use crate::policy::{ChosenPolicy, Registry};
use crate::queue::Arrivals;
use crate::results::DeviceSection;
use crate::spec::Spec;
use crate::units;

/// Enough for 256 GiB of 4 KiB pages. Policies size their arrays by it.
const MOST_FRAMES: u64 = 1 << 26;
const DEFAULT_BUFFER: Amount = Amount::Exactly(4 << 20);
pub const DEFAULT_PAGE_SIZE: u32 = 4096;

/// One run, fully decided and checked.
#[derive(Clone)]
pub struct Config {
    pub device: DeviceConfig,
    /// What `--device` named, here or in the run that was recorded.
    pub product: Option<DeviceSection>,
    pub buffer: BufferConfig,
    pub policy: ChosenPolicy,
    pub sync_every: Option<Duration>,
    pub ignore_sync: bool,
    /// Requests before the counters are zeroed.
    pub warmup: u64,
    pub period: Option<Duration>,
    pub repeat: u32,
    /// Without them, no call waits for another.
    pub arrivals: Option<Arrivals>,
    /// Whether the calls are spread evenly over the period.
    pub spread: bool,
    /// The least time between two of the program's syncs, if they are batched.
    pub batch_syncs: Option<Duration>,
    /// Whether a program is running now, rather than being replayed.
    pub is_live: bool,
    /// Whether the live run, or the one that was recorded, began on an image that held data.
    pub reused_image: bool,
    /// The flags that were given, which some reports quote.
    pub given: RunSettings,
}

/// The size of a workload, which shares such as `--buffer 10%` refer to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub requests: u64,
    pub distinct_pages: u64,
}

/// What the names among some settings stand for, however they were spelled.
#[derive(Debug, Default, PartialEq)]
pub struct Named {
    policy: Option<Spec>,
    product: Option<Product>,
    chip: Option<ChipSpec>,
    ftl: Option<ChosenFtl>,
}

impl RunSettings {
    /// Refuses an unknown name, or a parameter out of range.
    pub fn check_names(&self, registry: &Registry) -> Result<Named> {
        Ok(Named {
            policy: self.policy.as_deref().map(|policy| registry.parse(policy)).transpose()?,
            product: self.device.product()?,
            chip: self.device.chip.as_deref().map(ChipSpec::load).transpose()?,
            ftl: self.device.ftl.as_deref().map(|ftl| registry.choose_ftl(ftl)).transpose()?,
        })
    }

    /// Whether [`resolve`](RunSettings::resolve) needs the workload's extent.
    pub fn has_shares(&self) -> bool {
        [self.buffer, self.warmup].iter().any(|amount| matches!(amount, Some(Amount::Percent(_))))
    }

    /// The run that these flags describe on `device`, played once at its own addresses.
    pub fn resolve(
        &self,
        device: DeviceConfig,
        registry: &Registry,
        extent: Option<Extent>,
    ) -> Result<Config> {
        let policy = registry.choose(&self.policy())?;
        let is_raw = device.is_raw();
        let page_size =
            if is_raw { device.chip.page_size } else { page_size(self.page_size, &device.chip)? };
        let share = |flag: &str, percent: f64, whole: fn(Extent) -> u64| {
            let refusal = || {
                Error::bad_input(format!(
                    "--{flag} can be a share only in a replay, where the whole is known"
                ))
            };
            Ok::<_, Error>(units::share_of(whole(extent.ok_or_else(refusal)?), percent / 100.0))
        };
        if self.frames.is_some() && self.buffer.is_some() {
            return Err(Error::bad_input("--frames and --buffer are one setting: give only one"));
        }
        let frames = match (self.frames, self.buffer.unwrap_or(DEFAULT_BUFFER)) {
            _ if is_raw => 0,
            (Some(frames), _) => frames,
            (None, Amount::Percent(0.0)) => 0,
            (None, Amount::Percent(percent)) => {
                share("buffer", percent, |extent| extent.distinct_pages)?.max(1)
            }
            (None, Amount::Exactly(bytes)) if (1..page_size.into()).contains(&bytes) => {
                return Err(Error::bad_input(format!(
                    "a --buffer of {} is less than one page of {}; --frames counts in pages",
                    units::size(bytes),
                    units::size(page_size.into())
                )));
            }
            (None, Amount::Exactly(bytes)) => bytes / u64::from(page_size),
        };
        if frames > MOST_FRAMES {
            let (frames, most) = (units::count(frames), units::count(MOST_FRAMES));
            return Err(Error::bad_input(format!(
                "a buffer of {frames} frames is more than the limit of {most}"
            )));
        }
        let product = self.device.product()?.map(|Product { about, chip, settings }| {
            let own = settings.resolve(Some(&chip), device.start, registry)?;
            Ok::<_, Error>(DeviceSection { overridden: changed_flags(&own, &device), ..about })
        });
        Ok(Config {
            product: product.transpose()?,
            device,
            buffer: BufferConfig {
                frames: frames as usize,
                page_size,
                write_back: self.write_back(),
                dirty: self.dirty(),
                fetch_on_write: self.fetch_on_write(),
                map: Map::Direct,
                discard: self.discard(),
            },
            policy,
            sync_every: self.sync_every.filter(|interval| !interval.is_zero() && !is_raw),
            ignore_sync: self.ignore_sync(),
            warmup: match self.warmup() {
                Amount::Exactly(requests) => requests,
                Amount::Percent(percent) => share("warmup", percent, |extent| extent.requests)?,
            },
            period: self.period,
            repeat: 1,
            arrivals: None,
            spread: false,
            batch_syncs: None,
            is_live: false,
            reused_image: false,
            given: self.clone(),
        })
    }
}

fn page_size(given: Option<u64>, chip: &ChipSpec) -> Result<u32> {
    let size = given.unwrap_or(DEFAULT_PAGE_SIZE.max(chip.page_size).into());
    // A dirty mask has 64 bits, and a page must not straddle two erase blocks.
    let most_subpages = 1 << chip.pages_per_block.trailing_zeros().min(6);
    let (least, most) = (u64::from(chip.page_size), u64::from(chip.page_size) * most_subpages);
    if !size.is_power_of_two() || !(least..=most).contains(&size) {
        let [size, least, most] = [size, least, most].map(units::size_flag);
        return Err(Error::bad_input(format!(
            "--page-size must be a power of two from {least} to {most} on the chip {}, not {size}",
            chip.name
        )));
    }
    Ok(size as u32)
}

impl Config {
    /// Builds the chosen policy.
    pub fn policy_maker(&self) -> PolicyMaker {
        self.policy.maker()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::DeviceSettings;
    use crate::ftl::Start;

    #[test]
    fn a_share_of_the_buffer_or_the_warm_up_is_rounded_down_as_in_decimal() {
        let registry = Registry::default();
        let device = DeviceSettings::default().resolve(None, Start::Fresh, &registry).unwrap();
        let extent = Some(Extent { requests: 10_000, distinct_pages: 10_001 });
        for hundredths in 1..10_000 {
            let share = Some(Amount::Percent(hundredths as f64 / 100.0));
            let settings = RunSettings { buffer: share, warmup: share, ..RunSettings::default() };
            let config = settings.resolve(device.clone(), &registry, extent).unwrap();
            assert_eq!((config.buffer.frames as u64, config.warmup), (hundredths, hundredths));
        }
    }
}
