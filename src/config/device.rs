//! From flags to a device: a new one, or the one that an image already holds.

use std::fmt::Display;
use std::path::Path;

use super::flags::word;
use super::settings::DeviceSettings;
use crate::error::{Error, Result};
use crate::ftl::{self, DeviceConfig, Start};
use crate::nand::{ChipSpec, Faults};
use crate::units;

const DEFAULT_CHIP: &str = "mt29f2g08";

impl DeviceSettings {
    /// The file that `--chip` names, unless it names a preset.
    pub fn chip_file(&self) -> Option<&Path> {
        self.chip.as_deref().map(Path::new).filter(|path| path.is_file())
    }

    /// The device that these flags describe. `chip` and `start` apply where they name none.
    pub fn resolve(&self, chip: Option<&ChipSpec>, start: Start) -> Result<DeviceConfig> {
        let mut chip = match (&self.chip, chip) {
            (None, Some(chip)) => chip.clone(),
            (name, _) => ChipSpec::load(name.as_deref().unwrap_or(DEFAULT_CHIP))?,
        };
        if let Some(capacity) = self.capacity {
            chip = chip.with_capacity(capacity)?;
        }
        chip.endurance = self.endurance.unwrap_or(chip.endurance);
        let config = DeviceConfig {
            chip,
            faults: Faults {
                bad_blocks: self.bad_blocks(),
                bit_flips: self.bit_flips(),
                wear_out: self.endurance.is_some(),
                seed: self.seed(),
            },
            ftl: ftl::parse(&self.ftl())?,
            over_provision: self.over_provision(),
            start: self.start.unwrap_or(start),
            fill: self.fill(),
        };
        config.validate()?;
        Ok(config)
    }

    /// The flags that describe `device`, given its chip.
    pub(super) fn of(device: &DeviceConfig) -> DeviceSettings {
        DeviceSettings {
            chip: None,
            capacity: None,
            ftl: Some(device.ftl.to_string()),
            over_provision: Some(device.over_provision),
            start: Some(device.start),
            fill: Some(device.fill),
            bad_blocks: Some(device.faults.bad_blocks),
            bit_flips: Some(device.faults.bit_flips),
            endurance: device.faults.wear_out.then_some(device.chip.endurance),
            seed: Some(device.faults.seed),
        }
    }

    /// The device that `image` holds, unless a flag contradicts it. Bit flips and the seed are the
    /// run's own to choose.
    pub fn agree_with(&self, mut stored: DeviceConfig, image: &Path) -> Result<DeviceConfig> {
        let agree = |flag: &str, agrees: bool, made_with: &dyn Display| match agrees {
            true => Ok(()),
            false => Err(Error::bad_input(format!(
                "--{flag} contradicts {}, which was made with --{flag} {made_with}",
                image.display()
            ))),
        };
        let chip = &stored.chip;
        if let Some(name) = &self.chip {
            let mut named = ChipSpec::load(name)?;
            (named.blocks, named.endurance) = (chip.blocks, chip.endurance);
            agree("chip", named == *chip, &chip.name)?;
        }
        if let Some(capacity) = self.capacity {
            let made_with = units::size_flag(chip.block_bytes() * u64::from(chip.blocks));
            agree("capacity", chip.with_capacity(capacity)?.blocks == chip.blocks, &made_with)?;
        }
        if let Some(ftl) = &self.ftl {
            agree("ftl", ftl::parse(ftl)? == stored.ftl, &stored.ftl)?;
        }
        let same = |flag: Option<f64>, stored: f64| flag.is_none_or(|flag| flag == stored);
        agree(
            "over-provision",
            same(self.over_provision, stored.over_provision),
            &stored.over_provision,
        )?;
        agree("fill", same(self.fill, stored.fill), &stored.fill)?;
        agree("start", self.start.is_none_or(|start| start == stored.start), &word(stored.start))?;
        let bad_blocks = stored.faults.bad_blocks;
        agree("bad-blocks", self.bad_blocks.is_none_or(|count| count == bad_blocks), &bad_blocks)?;
        let endurance = stored.faults.wear_out.then_some(chip.endurance);
        let made_with = endurance.map_or("unset".to_owned(), |cycles| cycles.to_string());
        agree("endurance", self.endurance.is_none() || self.endurance == endurance, &made_with)?;
        stored.faults.bit_flips = self.bit_flips.unwrap_or(stored.faults.bit_flips);
        stored.faults.seed = self.seed.unwrap_or(stored.faults.seed);
        Ok(stored)
    }
}

/// The bytes that the device offers; `None` if it has no limit.
pub fn logical_bytes(device: &DeviceConfig) -> Option<u64> {
    device.logical_pages().map(|pages| pages * u64::from(device.chip.page_size))
}
