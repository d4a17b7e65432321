//! A run's settings as its report holds them: everything that changes a result.

use super::device::logical_bytes;
use super::flags::word;
use super::resolve::Config;
use super::values::Amount;
use crate::ftl::DeviceConfig;
use crate::nand::ChipSpec;
use crate::results::{ChipSection, ConfigSection};

impl Config {
    /// Its part of the report. What was run is for the caller to add.
    pub fn section(&self) -> ConfigSection {
        let DeviceConfig { chip, faults, .. } = &self.device;
        ConfigSection {
            policy: self.policy.spec().to_string(),
            frames: self.buffer.frames as u64,
            page_size: self.buffer.page_size,
            write_back: word(self.buffer.write_back),
            dirty: word(self.buffer.dirty),
            fetch_on_write: word(self.buffer.fetch_on_write),
            sync_every_s: self.sync_every.map(|interval| interval.as_secs_f64()),
            ignore_sync: self.ignore_sync,
            ftl: self.device.ftl.to_string(),
            over_provision: self.device.over_provision,
            logical_bytes: logical_bytes(&self.device),
            start: word(self.device.start),
            fill: self.device.fill,
            map: word(self.buffer.map),
            discard: word(self.buffer.discard),
            device: self.product.as_ref().map(|product| product.name.clone()),
            chip: chip_section(chip),
            channels: self.device.dies.channels,
            dies: self.device.dies.dies_per_channel,
            arrivals: self.arrivals.map(|arrivals| arrivals.to_string()),
            bad_blocks: faults.bad_blocks,
            bit_flips: faults.bit_flips,
            wear_out: faults.wear_out,
            seed: faults.seed,
            warmup: self.warmup,
            repeat: self.repeat.into(),
            spread: self.spread,
            batch_syncs_s: self.batch_syncs.map(|interval| interval.as_secs_f64()),
            period_s: self.period.map(|period| period.as_secs_f64()),
            reused_image: self.reused_image,
            buffer_share: self.given.buffer.and_then(Amount::share),
            capacity_fit: self.given.device.is_fitted(),
            warmup_share: self.given.warmup.and_then(Amount::share),
            ..ConfigSection::default()
        }
    }
}

/// A chip as reports show it.
pub fn chip_section(chip: &ChipSpec) -> ChipSection {
    ChipSection {
        name: chip.name.clone(),
        page_size: chip.page_size,
        spare_size: chip.spare_size,
        pages_per_block: chip.pages_per_block,
        blocks: chip.blocks,
        read_us: chip.read_ns() as f64 / 1e3,
        program_us: chip.program_ns() as f64 / 1e3,
        erase_us: chip.erase_ns() as f64 / 1e3,
        endurance: chip.endurance,
        bus_mb_per_s: chip.bus_mb_per_s,
        read_uj: chip.read_uj,
        program_uj: chip.program_uj,
        erase_uj: chip.erase_uj,
        any_program_order: Some(chip.any_program_order),
        bad_mark_byte: Some(chip.bad_mark_byte),
        ecc_bits: chip.ecc_bits,
        ecc_step: chip.ecc_step,
        on_die_ecc: chip.on_die_ecc,
        paired_pages: chip.paired_pages,
    }
}
