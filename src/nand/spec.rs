//! What a data sheet says of a chip.

use std::fmt::Display;
use std::ops::{Not, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::{Error, Geometry};
use crate::units;

const MAX_BLOCKS: u32 = 1 << 24;
pub const MAX_PAGES: u32 = 1 << 30;

/// A chip's geometry, times and energy. The fields are the keys of a chip file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChipSpec {
    pub name: String,
    #[serde(default)]
    pub notes: String,
    pub page_size: u32,
    pub spare_size: u32,
    /// Not always a power of two.
    pub pages_per_block: u32,
    pub blocks: u32,
    /// The times in the array, without the transfer over the bus.
    pub read_us: f64,
    pub program_us: f64,
    pub erase_us: f64,
    /// The erases that a block is rated for.
    pub endurance: u32,
    pub bus_mb_per_s: Option<f64>,
    pub read_uj: Option<f64>,
    pub program_uj: Option<f64>,
    pub erase_uj: Option<f64>,
    #[serde(default)]
    pub any_program_order: bool,
    /// Which byte of the spare area marks a bad block.
    #[serde(default)]
    pub bad_mark_byte: u32,
    /// The rest matters only to a raw chip. The ECC corrects `ecc_bits` in each `ecc_step` bytes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ecc_bits: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ecc_step: Option<u32>,
    /// Whether the chip keeps the ECC's parity to itself, outside the spare area.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub on_die_ecc: bool,
    /// Whether two pages share each cell, as on MLC.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub paired_pages: bool,
}

/// A value that no chip can have.
pub(super) struct Flaw {
    pub key: &'static str,
    pub problem: String,
}

fn within<T: PartialOrd + Display>(
    key: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Flaw> {
    if range.contains(&value) {
        return Ok(());
    }
    let problem = format!("must be from {} to {}, not {value}", range.start(), range.end());
    Err(Flaw { key, problem })
}

impl ChipSpec {
    /// Drivers look for a block's bad mark in this many of its first pages.
    pub const BAD_MARK_PAGES: u32 = 2;

    /// Where the bad mark lies in a raw page.
    pub fn bad_mark_column(&self) -> usize {
        (self.page_size + self.bad_mark_byte) as usize
    }

    /// The same chip without what only a raw one uses: our FTLs bring their own ECC.
    pub fn under_an_ftl(self) -> ChipSpec {
        ChipSpec { ecc_bits: None, ecc_step: None, on_die_ecc: false, paired_pages: false, ..self }
    }

    pub fn geometry(&self) -> Geometry {
        Geometry::new(self.page_size, self.spare_size, self.pages_per_block, self.blocks)
    }

    /// The same chip with as many whole blocks as `raw_bytes` holds, spare areas aside.
    pub fn with_capacity(&self, raw_bytes: u64) -> Result<ChipSpec, Error> {
        self.validate()?;
        let (block, most) = (self.block_bytes(), u64::from(self.most_blocks()));
        if !(1..=most).contains(&(raw_bytes / block)) {
            let [low, high, given] = [block, most * block, raw_bytes].map(units::size_flag);
            let name = &self.name;
            return Err(Error::Invalid(format!(
                "--capacity must be from {low} to {high} for chip {name}, not {given}"
            )));
        }
        Ok(ChipSpec { blocks: (raw_bytes / block) as u32, ..self.clone() })
    }

    /// The data bytes in one erase block.
    pub fn block_bytes(&self) -> u64 {
        u64::from(self.page_size) * u64::from(self.pages_per_block)
    }

    /// The time to read a page and carry it over the bus.
    pub fn read_ns(&self) -> u64 {
        nanoseconds(self.read_us + self.transfer_us())
    }

    /// The time to carry a page over the bus and program it.
    pub fn program_ns(&self) -> u64 {
        nanoseconds(self.program_us + self.transfer_us())
    }

    /// The time to erase a block.
    pub fn erase_ns(&self) -> u64 {
        nanoseconds(self.erase_us)
    }

    /// The energy of so many operations, if the chip gives it.
    pub fn energy_uj(&self, reads: u64, programs: u64, erases: u64) -> Option<f64> {
        let (read, program, erase) = (self.read_uj?, self.program_uj?, self.erase_uj?);
        Some(reads as f64 * read + programs as f64 * program + erases as f64 * erase)
    }

    /// Refuses a chip whose figures are out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let refusal = |Flaw { key, problem }| Error::Invalid(format!("the chip's {key} {problem}"));
        self.check().map_err(refusal)
    }

    pub(super) fn check(&self) -> Result<(), Flaw> {
        for (key, text, longest) in [("name", &self.name, 64), ("notes", &self.notes, 1000)] {
            if text.chars().count() > longest || text.contains(char::is_control) {
                let problem = format!("must be one line of at most {longest} characters");
                return Err(Flaw { key, problem });
            }
        }
        within("page_size", self.page_size, 512..=65_536)?;
        if !self.page_size.is_power_of_two() {
            let problem = format!("must be a power of two, not {}", self.page_size);
            return Err(Flaw { key: "page_size", problem });
        }
        within("spare_size", self.spare_size, 1..=self.page_size)?;
        within("bad_mark_byte", self.bad_mark_byte, 0..=self.spare_size - 1)?;
        self.ecc_bits.map_or(Ok(()), |bits| within("ecc_bits", bits, 1..=128))?;
        if let Some(step) = self.ecc_step {
            within("ecc_step", step, 256..=self.page_size)?;
            if !step.is_power_of_two() {
                let problem =
                    format!("counts only data bytes, so it is a power of two, not {step}");
                return Err(Flaw { key: "ecc_step", problem });
            }
        }
        within("pages_per_block", self.pages_per_block, 2..=4096)?;
        within("blocks", self.blocks, 1..=self.most_blocks())?;
        within("endurance", self.endurance, 1..=1_000_000_000)?;
        within("read_us", self.read_us, 0.001..=1e6)?;
        within("program_us", self.program_us, 0.001..=1e6)?;
        within("erase_us", self.erase_us, 0.001..=1e7)?;
        self.bus_mb_per_s.map_or(Ok(()), |speed| within("bus_mb_per_s", speed, 0.1..=1e6))?;
        let energies = [
            ("read_uj", self.read_uj),
            ("program_uj", self.program_uj),
            ("erase_uj", self.erase_uj),
        ];
        energies.iter().try_for_each(|&(key, energy)| match energy {
            Some(energy) => within(key, energy, 0.0..=1e6),
            None if energies.iter().all(|other| other.1.is_none()) => Ok(()),
            None => {
                Err(Flaw { key, problem: "is missing: give all three energies or none".into() })
            }
        })
    }

    fn most_blocks(&self) -> u32 {
        MAX_BLOCKS.min(MAX_PAGES / self.pages_per_block)
    }

    fn transfer_us(&self) -> f64 {
        self.bus_mb_per_s.map_or(0.0, |speed| f64::from(self.page_size + self.spare_size) / speed)
    }
}

fn nanoseconds(us: f64) -> u64 {
    (us * 1e3).round() as u64
}
