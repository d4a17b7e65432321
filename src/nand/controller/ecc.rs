//! An ECC of a given strength, judged by where the wrong bits fall.

use std::iter::StepBy;
use std::ops::Range;

use crate::nand::ChipSpec;

/// For a chip that names no ECC: what Linux's software BCH gives by default.
const ASSUMED_BITS: u32 = 4;
const DEFAULT_STEP: u32 = 512;
/// The bytes from the bad-block mark on that flash software leaves alone.
const MARK_BYTES: u32 = 2;

/// What the ECC mended in one read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Correction {
    pub total: u32,
    /// The bits of the sector that had most, which says how near the page is to being lost.
    pub worst_sector: u32,
}

/// It corrects `bits` in each sector: `step` bytes of data, and an equal share of the spare area.
#[derive(Clone, Debug)]
pub struct Ecc {
    pub bits: u32,
    pub step: u32,
    /// The bytes of the spare area that a driver would offer: neither the mark's nor the parity's.
    pub free_spare: Range<u32>,
    page_size: usize,
    spare_size: usize,
}

impl Ecc {
    pub fn of(spec: &ChipSpec) -> Ecc {
        let bits = spec.ecc_bits.unwrap_or(ASSUMED_BITS);
        let step = spec.ecc_step.unwrap_or(DEFAULT_STEP);
        // A BCH code takes one element of its field for each bit that it corrects.
        let parity = (bits * ((step * 8).ilog2() + 1)).div_ceil(8) * (spec.page_size / step);
        let end = spec.spare_size.saturating_sub(if spec.on_die_ecc { 0 } else { parity });
        // Small pages have the mark in the middle, and Linux offers their second half.
        let free_spare = match spec.bad_mark_byte {
            0 => MARK_BYTES.min(end)..end,
            mark => (mark + 1).next_multiple_of(8).min(spec.spare_size)..spec.spare_size,
        };
        let (page_size, spare_size) = (spec.page_size as usize, spec.spare_size as usize);
        Ecc { bits, step, free_spare, page_size, spare_size }
    }

    /// What it makes of a raw page in which these bits are wrong; `None` if they are too many.
    pub(super) fn correct(&self, wrong_bits: &[usize]) -> Option<Correction> {
        if wrong_bits.is_empty() {
            return Some(Correction::default());
        }
        let sectors = self.page_size / self.step as usize;
        let mut in_sector = vec![0; sectors];
        for byte in wrong_bits.iter().map(|bit| bit / 8) {
            in_sector[match byte.checked_sub(self.page_size) {
                None => byte / self.step as usize,
                Some(in_spare) => in_spare * sectors / self.spare_size,
            }] += 1;
        }
        let worst_sector = in_sector.into_iter().max().filter(|&worst| worst <= self.bits)?;
        Some(Correction { total: wrong_bits.len() as u32, worst_sector })
    }

    /// As many bits of the first sector as it can just correct.
    pub(super) fn most_correctable_bits(&self) -> StepBy<Range<usize>> {
        (0..8 * self.bits as usize).step_by(8)
    }
}
