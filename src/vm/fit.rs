//! Whether a device suits a role, so that what the guest's kernel would refuse is refused at once.

use super::role::Role;
use crate::config::logical_bytes;
use crate::error::{Error, Result};
use crate::ftl::DeviceConfig;
use crate::units;

/// `mkfs.ext4` leaves the journal out below 2,048 blocks.
const LEAST_JOURNALLED_EXT4: u64 = 8 << 20;
/// UBI keeps four blocks for itself, and UBIFS needs seventeen.
const UBIFS_BLOCKS: u32 = 4 + 17;
const JFFS2_BLOCKS: u32 = 5;
/// Linux's default reserve for blocks that go bad.
const UBI_RESERVE_PER_1024: u32 = 20;
/// On a small chip that default is a block or two, after which UBI would go read-only.
const LEAST_UBI_RESERVE: u32 = 4;
const MOST_UBI_BAD_PER_1024: u32 = 768;

/// Refuses a raw chip for a role that needs a disk, and the other way round.
pub fn check_kind(role: Role, device: &DeviceConfig) -> Result<()> {
    let (name, ftl) = (role.name(), device.ftl.name());
    Err(Error::bad_input(match (role.is_raw(), device.is_raw()) {
        (true, false) => {
            format!("--fs {name} needs a raw chip, but the device has the FTL `{ftl}`")
        }
        (false, true) => format!(
            "{name} needs a disk, which takes an FTL: on a raw chip, give --fs ubifs, jffs2 or none"
        ),
        _ => return Ok(()),
    }))
}

/// Refuses a device that cannot be formatted for `role`.
pub fn check_for_formatting(role: Role, device: &DeviceConfig) -> Result<()> {
    let (name, size) = (role.name(), logical_bytes(device).unwrap_or(0));
    let blocks = |count: u32| u64::from(count) * device.chip.block_bytes();
    let least = match role {
        Role::Ext4 | Role::Swap => 256 << 10,
        Role::F2fs => 52 << 20,
        Role::Ubifs => blocks(UBIFS_BLOCKS + ubi_bad_blocks(device)),
        Role::Jffs2 => blocks(JFFS2_BLOCKS + device.faults.bad_blocks),
        Role::Mtd => 0,
    };
    Err(Error::bad_input(if size < least {
        let [least, size] = [least, size].map(units::size);
        format!("{name} needs {least}, but the device offers {size}: raise --capacity")
    } else if role == Role::Jffs2 && size > u32::MAX.into() {
        "jffs2 needs a chip of less than 4 GiB: lower --capacity".to_owned()
    } else if role == Role::Jffs2 && device.chip.paired_pages {
        "jffs2 programs a block's first page twice, which an MLC chip does not allow".to_owned()
    } else {
        return Ok(());
    }))
}

/// A warning, if `role` on `device` is not what its name promises.
pub fn caveat(role: Role, device: &DeviceConfig, is_newly_formatted: bool) -> Option<&'static str> {
    let is_small = logical_bytes(device).is_some_and(|size| size < LEAST_JOURNALLED_EXT4);
    match role {
        Role::Ext4 if is_small && is_newly_formatted => Some(
            "On a device of less than 8 MiB ext4 has no journal, so it writes less than usual and \
             a power cut can corrupt it: raise --capacity.",
        ),
        Role::Ubifs if device.chip.paired_pages => Some(
            "Linux's UBI refuses an MLC chip, since it does not guard paired pages. The guest was \
             told that this one is SLC.",
        ),
        _ => None,
    }
}

/// How many bad blocks UBI is to expect: those from the factory, and a reserve.
fn ubi_bad_blocks(device: &DeviceConfig) -> u32 {
    let reserve = (u64::from(device.chip.blocks) * u64::from(UBI_RESERVE_PER_1024)).div_ceil(1024);
    device.faults.bad_blocks + (reserve as u32).max(LEAST_UBI_RESERVE)
}

/// The same in `ubiattach`'s unit. It is rounded down, since UBI rounds up.
pub fn ubi_bad_blocks_per_1024(device: &DeviceConfig) -> u32 {
    let share = u64::from(ubi_bad_blocks(device)) * 1024 / u64::from(device.chip.blocks);
    share.min(MOST_UBI_BAD_PER_1024.into()) as u32
}
