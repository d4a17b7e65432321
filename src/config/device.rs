//! From flags to a device: a new one, or the one that an image already holds.

use std::fmt::Display;
use std::path::Path;

use super::flags::{Flags, word};
use super::product::Product;
use super::settings::DeviceSettings;
use super::values::Capacity;
use crate::error::{Error, Result};
use crate::ftl::{DeviceConfig, DieLayout, Start};
use crate::nand::{ChipSpec, Faults};
use crate::policy::Registry;
use crate::units;

const DEFAULT_CHIP: &str = "mt29f2g08";

impl DeviceSettings {
    /// The files that `--device` and `--chip` name, unless they name presets.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.device, &self.chip].into_iter().flatten().map(Path::new).filter(|it| it.is_file())
    }

    pub fn product(&self) -> Result<Option<Product>> {
        self.device.as_deref().map(Product::load).transpose()
    }

    /// Whether the device is to be sized for the trace.
    pub fn is_fitted(&self) -> bool {
        self.capacity == Some(Capacity::Fit)
    }

    /// The size that `--capacity` gives. A replay has turned `fit` into a size by now.
    fn capacity_bytes(&self) -> Result<Option<u64>> {
        let bytes = |capacity| match capacity {
            Capacity::Bytes(bytes) => Ok(bytes),
            Capacity::Fit => Err(Error::bad_input(
                "--capacity can be `fit` only in a replay, where the whole workload is known",
            )),
        };
        self.capacity.map(bytes).transpose()
    }

    /// The device that these flags describe. `chip` and `start` apply where they name none.
    pub fn resolve(
        &self,
        chip: Option<&ChipSpec>,
        start: Start,
        registry: &Registry,
    ) -> Result<DeviceConfig> {
        if let Some(product) = self.product()? {
            return self.over(&product).resolve(Some(&product.chip), start, registry);
        }
        let mut chip = match (&self.chip, chip) {
            (None, Some(chip)) => chip.clone(),
            (name, _) => ChipSpec::load(name.as_deref().unwrap_or(DEFAULT_CHIP))?,
        };
        if let Some(capacity) = self.capacity_bytes()? {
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
            ftl: registry.choose_ftl(&self.ftl())?,
            over_provision: self.over_provision(),
            start: self.start.unwrap_or(start),
            fill: self.fill(),
            dies: DieLayout::ONE,
        }
        .normalised();
        config.validate()?;
        Ok(config)
    }

    /// These flags, with those of `product` wherever they are left out.
    fn over(&self, product: &Product) -> DeviceSettings {
        DeviceSettings { device: None, ..self.clone() }.filled_from(product.settings.clone())
    }

    /// The flags that describe `device`, given its chip.
    pub(super) fn of(device: &DeviceConfig) -> DeviceSettings {
        DeviceSettings {
            device: None,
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

    /// The device that `image` holds, unless a flag contradicts it. Bit flips, the seed and a
    /// collector of the user's own are the run's to choose.
    pub fn agree_with(
        &self,
        mut stored: DeviceConfig,
        image: &Path,
        registry: &Registry,
    ) -> Result<DeviceConfig> {
        if let Some(product) = self.product()? {
            let flags = self.over(&product).filled_from(DeviceSettings::of(&stored));
            let asked = flags.resolve(Some(&product.chip), stored.start, registry)?;
            let changes =
                changed_flags(&DeviceConfig { ftl: asked.ftl.as_stored(), ..asked }, &stored);
            if !changes.is_empty() {
                return Err(Error::bad_input(format!(
                    "--device contradicts {}, which was made with {}",
                    image.display(),
                    changes.join(" ")
                )));
            }
        }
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
            named = DeviceConfig { chip: named, ..stored.clone() }.normalised().chip;
            (named.blocks, named.endurance) = (chip.blocks, chip.endurance);
            agree("chip", named == *chip, &chip.name)?;
        }
        if let Some(capacity) = self.capacity_bytes()? {
            let made_with = units::size_flag(chip.block_bytes() * u64::from(chip.blocks));
            agree("capacity", chip.with_capacity(capacity)?.blocks == chip.blocks, &made_with)?;
        }
        if let Some(ftl) = &self.ftl {
            let ftl = registry.choose_ftl(ftl)?;
            agree("ftl", ftl.as_stored() == stored.ftl, &stored.ftl)?;
            stored.ftl = ftl;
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

/// The flags that turn the device `from` into `to`, apart from those that are each run's own.
pub fn changed_flags(from: &DeviceConfig, to: &DeviceConfig) -> Vec<String> {
    let (old, new) = (&from.chip, &to.chip);
    let resized = ChipSpec { blocks: new.blocks, endurance: new.endurance, ..old.clone() };
    let capacity = units::size_flag(new.block_bytes() * u64::from(new.blocks));
    let flags = [
        (resized != *new, format!("--chip {}", new.name)),
        (old.blocks != new.blocks, format!("--capacity {capacity}")),
        (from.ftl != to.ftl, format!("--ftl {}", to.ftl)),
        (
            from.over_provision != to.over_provision,
            format!("--over-provision {}", to.over_provision),
        ),
        (from.start != to.start, format!("--start {}", word(to.start))),
        (from.fill != to.fill, format!("--fill {}", to.fill)),
        (
            from.faults.bad_blocks != to.faults.bad_blocks,
            format!("--bad-blocks {}", to.faults.bad_blocks),
        ),
        (old.endurance != new.endurance, format!("--endurance {}", new.endurance)),
    ];
    flags.into_iter().filter(|(is_changed, _)| *is_changed).map(|(_, flag)| flag).collect()
}

/// The bytes that the device offers; `None` if it has no limit.
pub fn logical_bytes(device: &DeviceConfig) -> Option<u64> {
    device.logical_pages().map(|pages| pages * u64::from(device.chip.page_size))
}
