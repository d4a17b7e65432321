//! How many dies a device has, and which channel each is on.

/// The most channels, and the most dies on each.
pub const MOST_PER_LEVEL: u32 = 64;

/// Die d is on channel d mod `channels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DieLayout {
    pub channels: u32,
    pub dies_per_channel: u32,
}

impl DieLayout {
    pub const ONE: DieLayout = DieLayout { channels: 1, dies_per_channel: 1 };

    /// The dies on all channels.
    pub fn count(self) -> u32 {
        self.channels * self.dies_per_channel
    }
}
