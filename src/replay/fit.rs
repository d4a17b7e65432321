//! `--capacity fit`: the smallest device that holds a trace.

use crate::error::{Error, Result};
use crate::ftl::DeviceConfig;

/// Below this share, the rest of the device is worth a warning.
const WELL_FILLED: f64 = 0.9;

/// The raw bytes of the smallest device that works and has `flash_pages` logical pages.
///
/// `like` has its chip and over-provisioning, and `device_of` gives the device of a raw size.
pub fn smallest_capacity(
    like: &DeviceConfig,
    flash_pages: u128,
    device_of: impl Fn(u64) -> Result<DeviceConfig>,
) -> Result<u64> {
    let bytes = |blocks: u64| blocks.saturating_mul(like.chip.block_bytes());
    let mut first_refusal = None;
    let mut is_enough = |blocks| match device_of(bytes(blocks)) {
        Ok(device) => device.logical_pages().is_none_or(|pages| flash_pages <= pages.into()),
        Err(refusal) => {
            first_refusal.get_or_insert(refusal);
            false
        }
    };
    // Over-provisioning gives a lower bound. A small device may need more, for its spare blocks.
    let logical_blocks = flash_pages.div_ceil(like.chip.pages_per_block.into()).max(1);
    let least = (logical_blocks as f64 / (1.0 - like.over_provision)) as u64;
    let mut ever_more = (0..u32::BITS).map(|doublings| least.saturating_add((1 << doublings) - 1));
    let Some(mut enough) = ever_more.find(|&blocks| is_enough(blocks)) else {
        let refusal = first_refusal.expect("no chip has so many blocks");
        return Err(Error::bad_input(format!("--capacity fit finds no device: {refusal}")));
    };
    let mut too_few = least - 1;
    while too_few + 1 < enough {
        let middle = too_few.midpoint(enough);
        if is_enough(middle) { enough = middle } else { too_few = middle }
    }
    Ok(bytes(enough))
}

/// A warning if `flash_pages` leave much of the fitted `device` unused.
pub fn slack_warning(device: &DeviceConfig, flash_pages: u128) -> Option<String> {
    let share = flash_pages as f64 / device.logical_pages()? as f64;
    (share < WELL_FILLED).then(|| {
        format!(
            "The trace fills only {:.0}% of the smallest device that has the spare blocks which \
             its FTL needs, so it is not comparable with traces that fill theirs.",
            (100.0 * share).floor()
        )
    })
}
