//! The settings of a device, and whether they can work.

use serde::{Deserialize, Serialize};

use super::die_layout::DieLayout;
use super::entry::{ChosenFtl, FtlEntry};
use super::flash::Budget;
use super::spare::spare_bytes_needed;
use super::survey::Survey;
use super::{Error, registry};
use crate::nand::{self, ChipSpec, Ecc, Faults, ImageHeader, NoData};

/// The state of the device before the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Start {
    /// Erased
    Fresh,
    /// Every logical page written once, in order
    Full,
    /// Full, then overwritten twice over at random
    Aged,
}

/// Everything that decides how a device behaves.
#[derive(Clone, Debug, PartialEq)]
pub struct DeviceConfig {
    pub chip: ChipSpec,
    pub faults: Faults,
    pub ftl: ChosenFtl,
    /// The share of the blocks that is kept from the host.
    pub over_provision: f64,
    pub start: Start,
    /// The share of the logical pages that `start` writes.
    pub fill: f64,
    /// The dies that share the chip's blocks. Only a replay may have more than one.
    pub dies: DieLayout,
}

/// What an image's header holds besides the chip and its faults.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSettings {
    ftl: String,
    over_provision: f64,
    start: Start,
    fill: f64,
}

/// `floor(count × share)` as in decimal, where 1000 × (1 − 0.07) is 930 and not just under.
fn share_of(count: u32, share: f64) -> u32 {
    (f64::from(count) * share + 1e-6) as u32
}

impl DeviceConfig {
    /// Whether the chip is left to the user's own flash software.
    pub fn is_raw(&self) -> bool {
        self.ftl.name() == registry::RAW
    }

    /// Whether the FTL maps whole erase blocks.
    pub fn maps_blocks(&self) -> bool {
        self.entry().maps_blocks
    }

    /// Drops the settings that have no effect on this kind of device.
    pub fn normalised(self) -> DeviceConfig {
        match self.is_raw() {
            true => DeviceConfig { over_provision: 0.0, start: Start::Fresh, fill: 1.0, ..self },
            false => DeviceConfig { chip: self.chip.under_an_ftl(), ..self },
        }
    }

    /// The flash pages that the host can address. `None` for `none`, which has no limit.
    pub fn logical_pages(&self) -> Option<u64> {
        let blocks = self.logical_blocks() * self.dies.count();
        self.has_blocks().then(|| u64::from(blocks) * u64::from(self.chip.pages_per_block))
    }

    /// Refuses settings that cannot work, naming the flag to change.
    pub fn validate(&self) -> Result<(), Error> {
        self.chip.validate()?;
        self.faults.validate(&self.chip)?;
        let (spare, fill) = (self.over_provision, self.fill);
        let spare_bytes = spare_bytes_needed(self.chip.page_size);
        let problem = if !(0.0..1.0).contains(&spare) {
            format!("--over-provision must be a share from 0 to below 1, not {spare}")
        } else if !(0.0..=1.0).contains(&fill) {
            format!("--fill must be a share from 0 to 1, not {fill}")
        } else if !self.has_ftl() {
            return Ok(());
        } else if self.dies != DieLayout::ONE {
            return self.validate_dies();
        } else if self.chip.spare_size < spare_bytes {
            let (ftl, ChipSpec { name, spare_size, .. }) = (self.ftl.name(), &self.chip);
            format!(
                "chip {name}: spare_size must be at least {spare_bytes} for --ftl {ftl}, not {spare_size}"
            )
        } else if self.logical_blocks() == 0 {
            "no block is left for data; raise --capacity or lower --over-provision".into()
        } else if self.spare_blocks() < self.spare_needed() {
            let advice = if self.faults.bad_blocks > 0 { ", or lower --bad-blocks" } else { "" };
            format!(
                "--ftl {} needs {} good spare blocks and has {} of the chip's {}; \
                 raise --over-provision or --capacity{advice}",
                self.ftl.name(),
                self.spare_needed(),
                self.spare_blocks(),
                self.chip.blocks,
            )
        } else {
            return Ok(());
        };
        Err(Error::Invalid(problem))
    }

    fn validate_dies(&self) -> Result<(), Error> {
        let (dies, blocks) = (self.dies.count(), self.chip.blocks);
        let problem = match self.of_die(0).validate() {
            _ if blocks < dies => "raise --capacity".to_owned(),
            Err(error) => error.to_string(),
            Ok(()) => return Ok(()),
        };
        Err(Error::Invalid(format!(
            "--channels and --dies split {blocks} blocks over {dies} dies, which leaves each a \
             chip of {}: {problem}",
            self.die_blocks()
        )))
    }

    /// One die as a device of its own. The first dies get the odd bad blocks, and each has its own
    /// random numbers.
    pub(super) fn of_die(&self, die: u32) -> DeviceConfig {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let (dies, Faults { bad_blocks, seed, .. }) = (self.dies.count(), &self.faults);
        let mut config = DeviceConfig { dies: DieLayout::ONE, ..self.clone() };
        // Without an FTL there are no blocks to run short of.
        if self.has_ftl() {
            config.chip.blocks = self.die_blocks();
        }
        config.faults.bad_blocks = bad_blocks / dies + u32::from(die < bad_blocks % dies);
        config.faults.seed = seed ^ u64::from(die).wrapping_mul(GOLDEN_RATIO);
        config
    }

    /// Sentences on where the device departs from what was asked.
    pub(super) fn warnings(&self) -> Vec<String> {
        let spare_blocks = self.of_die(0).spare_blocks();
        let mut warnings = Vec::from_iter((self.entry().warning)(&self.ftl, spare_blocks));
        let (dies, blocks) = (self.dies.count(), self.chip.blocks);
        if self.has_ftl() && blocks % dies != 0 {
            let used = self.die_blocks() * dies;
            warnings.push(format!(
                "The chip's {blocks} blocks do not split evenly over {dies} dies, so {used} are used."
            ));
        }
        let Faults { bad_blocks, bit_flips, wear_out, .. } = self.faults;
        if self.is_raw() && bit_flips > 0.0 && self.chip.ecc_bits.is_none() {
            let Ecc { bits, step, .. } = Ecc::of(&self.chip);
            warnings.push(format!(
                "The chip names no ECC, so one that corrects {bits} bits in {step} bytes is assumed: \
                 set ecc_bits in a chip file."
            ));
        }
        if !self.has_blocks() && (bad_blocks > 0 || bit_flips > 0.0 || wear_out) {
            warnings.push("With --ftl none there are no blocks, so faults have no effect.".into());
        }
        warnings
    }

    /// False for `none`, which only counts.
    pub(super) fn has_blocks(&self) -> bool {
        self.has_ftl() || self.is_raw()
    }

    /// The share of the spare blocks that the FTL needs for itself, which therefore hold no garbage.
    pub fn reserved_share(&self) -> f64 {
        let die = self.of_die(0);
        f64::from(die.spare_needed()) / f64::from(die.spare_blocks())
    }

    pub(super) fn has_ftl(&self) -> bool {
        self.entry().build.is_some()
    }

    fn die_blocks(&self) -> u32 {
        self.chip.blocks / self.dies.count()
    }

    /// Those of one die.
    fn logical_blocks(&self) -> u32 {
        share_of(self.die_blocks(), 1.0 - self.over_provision)
    }

    pub(super) fn host_pages(&self) -> u32 {
        self.logical_pages().unwrap_or(0) as u32
    }

    pub(super) fn budget(&self) -> Budget {
        let blocks_needed = self.logical_blocks() + self.spare_needed();
        Budget { host_pages: self.host_pages(), map_pages: self.map_pages(), blocks_needed }
    }

    /// The survey of a chip on which nothing has been written.
    pub(super) fn blank_survey(&self) -> Survey {
        let factory_good_blocks = self.chip.blocks - self.faults.bad_blocks;
        Survey { used: vec![], factory_good_blocks, seed: self.faults.seed }
    }

    fn entry(&self) -> FtlEntry<NoData> {
        registry::entry(&self.ftl)
    }

    fn map_pages(&self) -> u32 {
        let pages = |entry_bytes| self.host_pages().div_ceil(self.chip.page_size / entry_bytes);
        self.entry().map_entry_bytes.map_or(0, pages)
    }

    /// The pages that `start` writes.
    pub(super) fn start_pages(&self) -> u32 {
        if self.start == Start::Fresh { 0 } else { share_of(self.host_pages(), self.fill) }
    }

    fn spare_blocks(&self) -> u32 {
        (self.chip.blocks - self.faults.bad_blocks).saturating_sub(self.logical_blocks())
    }

    /// The good blocks beyond the logical ones without which the FTL cannot write.
    pub(super) fn spare_needed(&self) -> u32 {
        (self.entry().spare_blocks)(&self.ftl)
            + self.map_pages().div_ceil(self.chip.pages_per_block)
    }

    pub(super) fn to_header(&self) -> ImageHeader {
        let DeviceConfig { chip, faults, ftl, over_provision, start, fill, .. } = self.clone();
        let stored =
            StoredSettings { ftl: ftl.as_stored().to_string(), over_provision, start, fill };
        let device = serde_json::to_value(stored).expect("the keys are strings");
        let raw = self.is_raw();
        let version = if raw || ftl.marks_streams() { 2 } else { 1 };
        ImageHeader { version, raw, chip, faults, device }
    }

    /// The settings in the header of the image `file`.
    pub(super) fn from_header(header: &ImageHeader, file: &str) -> Result<DeviceConfig, Error> {
        let newer = |what| nand::Error::Newer { file: file.into(), what };
        let damaged = |what| nand::Error::Damaged { file: file.into(), what };
        let ImageHeader { chip, faults, device, .. } = header.clone();
        let StoredSettings { ftl, over_provision, start, fill } =
            serde_json::from_value(device).map_err(|error| newer(error.to_string()))?;
        let ftl = registry::parse(&ftl).map_err(|_| newer(format!("its FTL is `{ftl}`")))?;
        let config =
            DeviceConfig { chip, faults, ftl, over_provision, start, fill, dies: DieLayout::ONE };
        if config.is_raw() != header.raw {
            return Err(damaged("its header is at odds over whether the chip is raw".into()).into());
        }
        config.validate_for_image().map_err(|error| damaged(error.to_string()))?;
        Ok(config)
    }

    pub(super) fn validate_for_image(&self) -> Result<(), Error> {
        if !self.has_blocks() {
            return Err(Error::Invalid(
                "--ftl none keeps no data, so it is only for replay".into(),
            ));
        }
        self.validate()
    }
}
