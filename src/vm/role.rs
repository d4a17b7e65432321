//! The uses to which a guest can put the device.

/// What the guest does with the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Role {
    Ext4,
    F2fs,
    #[value(skip)]
    Swap,
}

impl Role {
    /// Its name, which for a filesystem is also the kernel's.
    pub fn name(self) -> &'static str {
        match self {
            Role::Ext4 => "ext4",
            Role::F2fs => "f2fs",
            Role::Swap => "swap",
        }
    }

    /// The smallest device that can be formatted for it.
    pub fn least_bytes(self) -> u64 {
        match self {
            Role::Ext4 | Role::Swap => 256 << 10,
            Role::F2fs => 52 << 20,
        }
    }
}
