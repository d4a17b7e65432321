//! `--capacity fit`: the smallest device that holds a trace.

use crate::error::{Error, Result};
use crate::ftl::DeviceConfig;

/// A fitted device is like a large one if the trace fills at least the first share of it, and the
/// FTL needs at most the second of its spare blocks.
const WELL_FILLED: f64 = 0.9;
const MOST_RESERVED: f64 = 0.25;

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

/// A warning if `flash_pages` are so few that the fitted `device` does not behave as larger ones do.
pub fn too_small(device: &DeviceConfig, flash_pages: u128) -> Option<String> {
    let (filled, reserved) =
        (flash_pages as f64 / device.logical_pages()? as f64, device.reserved_share());
    (filled < WELL_FILLED || reserved > MOST_RESERVED).then(|| {
        format!(
            "The trace is small for this chip: it fills {:.0}% of the fitted device, whose FTL needs \
             {:.0}% of the spare blocks for itself. Its garbage collection is not comparable with that \
             of larger traces.",
            (100.0 * filled).floor(),
            100.0 * reserved
        )
    })
}
