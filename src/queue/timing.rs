//! How long each part of a flash operation takes, and which parts there are to do it.

use crate::ftl::{DeviceConfig, DieLayout};
use crate::nand::FlashCounts;

/// A device's dies and channels, and their times in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub layout: DieLayout,
    /// A page with its spare area, over a channel.
    pub transfer_ns: u64,
    /// These three are times in the array alone.
    pub read_ns: u64,
    pub program_ns: u64,
    pub erase_ns: u64,
}

impl Timing {
    /// The parts add up to exactly the flash time that the device charges for each operation.
    pub fn of(device: &DeviceConfig) -> Timing {
        let chip = &device.chip;
        let transfer_ns = chip.read_ns() - (chip.read_us * 1e3).round() as u64;
        Timing {
            layout: device.dies,
            transfer_ns,
            read_ns: chip.read_ns() - transfer_ns,
            program_ns: chip.program_ns() - transfer_ns,
            erase_ns: chip.erase_ns(),
        }
    }

    /// The least time that each die, and then each channel, needs for the work of the dies.
    pub fn demands_ns(&self, by_die: &[FlashCounts]) -> Vec<u64> {
        let mut channels = vec![0; self.layout.channels as usize];
        let mut demands = Vec::new();
        for (counts, channel) in by_die.iter().zip((0..channels.len()).cycle()) {
            let transfers = (counts.reads + counts.programs()) * self.transfer_ns;
            let in_array = counts.reads * self.read_ns
                + counts.programs() * self.program_ns
                + counts.erases * self.erase_ns;
            demands.push(transfers + in_array);
            channels[channel] += transfers;
        }
        [demands, channels].concat()
    }

    /// The time that the busiest die or channel needs for the work of the dies.
    pub fn bottleneck_ns(&self, by_die: &[FlashCounts]) -> u64 {
        self.demands_ns(by_die).into_iter().max().unwrap_or(0)
    }
}
