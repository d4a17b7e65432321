//! The uses to which a guest can put the device.

use crate::ftl::DeviceConfig;

/// What the guest does with the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Role {
    Ext4,
    F2fs,
    Ubifs,
    Jffs2,
    // Nothing is mounted, and the program gets `/dev/mtd0`.
    #[value(name = "none")]
    Mtd,
    #[value(skip)]
    Swap,
}

impl Role {
    /// The filesystems that suit `device`, the usual one first.
    pub fn filesystems_for(device: &DeviceConfig) -> [Role; 2] {
        if device.is_raw() { [Role::Ubifs, Role::Jffs2] } else { [Role::Ext4, Role::F2fs] }
    }

    /// Its name, which for a filesystem is also the kernel's.
    pub fn name(self) -> &'static str {
        match self {
            Role::Ext4 => "ext4",
            Role::F2fs => "f2fs",
            Role::Ubifs => "ubifs",
            Role::Jffs2 => "jffs2",
            Role::Mtd => "none",
            Role::Swap => "swap",
        }
    }

    /// Whether it works on the chip itself, and not on a disk that an FTL makes of it.
    pub fn is_raw(self) -> bool {
        matches!(self, Role::Ubifs | Role::Jffs2 | Role::Mtd)
    }
}
