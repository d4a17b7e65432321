//! The settings of a device, and whether they can work.

use serde::{Deserialize, Serialize};

use super::{Error, dftl, hybrid, page};
use crate::nand::{ChipSpec, Faults, Header};
use crate::spec::{Parameter, Range, Spec, SpecError};

const PAGE: &[Parameter] = &[
    Parameter::new(
        "gc",
        "greedy",
        Range::Choice(&["greedy", "cost-benefit", "fifo"]),
        "which block to collect",
    ),
    Parameter::new(
        "wear-gap",
        "off",
        Range::WholeOrOff(1, 1_000_000_000),
        "keep erase counts within twice this of each other",
    ),
];
const LOG_BLOCK: &[Parameter] = &[
    Parameter::new("logs", "8", Range::Whole(1, 1 << 20), "the number of log blocks"),
    Parameter::new(
        "victim",
        "oldest",
        Range::Choice(&["oldest", "cost-benefit"]),
        "which log block to merge",
    ),
];
const FAST: &[Parameter] = &[Parameter::new(
    "logs",
    "8",
    Range::Whole(2, 1 << 20),
    "the number of log blocks, the sequential one included",
)];
const DFTL: &[Parameter] = &[Parameter::new(
    "cache",
    "64K",
    Range::Size(dftl::CACHE_ENTRY_BYTES, 8 << 30),
    "the memory for cached map entries, at 8 bytes each",
)];

/// Checks an FTL's spec, such as `page:gc=fifo`.
pub fn parse(text: &str) -> Result<Spec, SpecError> {
    let known =
        [("page", PAGE), ("log-block", LOG_BLOCK), ("fast", FAST), ("dftl", DFTL), ("none", &[])];
    Spec::parse("FTL", text, known)
}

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
    pub ftl: Spec,
    /// The share of the blocks that is kept from the host.
    pub over_provision: f64,
    pub start: Start,
    /// The share of the logical pages that `start` writes.
    pub fill: f64,
}

/// What an image's header holds besides the chip and its faults.
#[derive(Serialize, Deserialize)]
struct Stored {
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
    /// The flash pages that the host can address. `None` for `none`, which has no limit.
    pub fn logical_pages(&self) -> Option<u64> {
        self.has_ftl()
            .then(|| u64::from(self.logical_blocks()) * u64::from(self.chip.pages_per_block))
    }

    /// Refuses settings that cannot work, naming the flag to change.
    pub fn validate(&self) -> Result<(), Error> {
        self.chip.validate()?;
        self.faults.validate(&self.chip)?;
        let (spare, fill) = (self.over_provision, self.fill);
        let problem = if !(0.0..1.0).contains(&spare) {
            format!("--over-provision must be a share from 0 to below 1, not {spare}")
        } else if !(0.0..=1.0).contains(&fill) {
            format!("--fill must be a share from 0 to 1, not {fill}")
        } else if !self.has_ftl() {
            return Ok(());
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

    /// Sentences on where the device departs from what was asked.
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let room = self.spare_blocks().saturating_sub(hybrid::RESERVE);
        if matches!(self.ftl.name(), "log-block" | "fast") && self.ftl.whole("logs") > room.into() {
            warnings.push(format!(
                "The spare blocks leave room for {room} log blocks, not {}; \
                 raise --over-provision or --capacity to have them all.",
                self.ftl.whole("logs")
            ));
        }
        let Faults { bad_blocks, bit_flips, wear_out, .. } = self.faults;
        if !self.has_ftl() && (bad_blocks > 0 || bit_flips > 0.0 || wear_out) {
            warnings.push("With --ftl none there are no blocks, so faults have no effect.".into());
        }
        warnings
    }

    pub(super) fn has_ftl(&self) -> bool {
        self.ftl.name() != "none"
    }

    pub(super) fn logical_blocks(&self) -> u32 {
        share_of(self.chip.blocks, 1.0 - self.over_provision)
    }

    pub(super) fn host_pages(&self) -> u32 {
        self.logical_pages().unwrap_or(0) as u32
    }

    /// The pages in which the FTL keeps its own map.
    pub(super) fn map_pages(&self) -> u32 {
        let entries = self.chip.page_size / dftl::FLASH_ENTRY_BYTES;
        if self.ftl.name() == "dftl" { self.host_pages().div_ceil(entries) } else { 0 }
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
        match self.ftl.name() {
            "log-block" => hybrid::RESERVE + 1,
            "fast" => hybrid::RESERVE + 2,
            "dftl" => page::spare_needed(2) + self.map_pages().div_ceil(self.chip.pages_per_block),
            _ => page::spare_needed(1),
        }
    }

    pub(super) fn to_header(&self) -> Header {
        let DeviceConfig { chip, faults, ftl, over_provision, start, fill } = self.clone();
        let stored = Stored { ftl: ftl.to_string(), over_provision, start, fill };
        let device = serde_json::to_value(stored).expect("the keys are strings");
        Header { chip, faults, device }
    }

    /// The settings in an image's header, or what is wrong with them.
    pub(super) fn from_header(header: &Header) -> Result<DeviceConfig, String> {
        let Header { chip, faults, device } = header.clone();
        let Stored { ftl, over_provision, start, fill } =
            serde_json::from_value(device).map_err(|error| error.to_string())?;
        let ftl = parse(&ftl).map_err(|error| error.to_string())?;
        let config = DeviceConfig { chip, faults, ftl, over_provision, start, fill };
        config.validate_for_image().map_err(|error| error.to_string())?;
        Ok(config)
    }

    pub(super) fn validate_for_image(&self) -> Result<(), Error> {
        if !self.has_ftl() {
            return Err(Error::Invalid(
                "--ftl none keeps no data, so it is only for replay".into(),
            ));
        }
        self.validate()
    }
}
