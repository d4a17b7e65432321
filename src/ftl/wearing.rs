//! What it takes to foresee when a device wears out. Its blocks must be ones that fail.

use super::{Device, DeviceConfig};
use crate::nand::NoData;

/// How far the blocks of one die have come, in erases of each.
#[derive(Clone, Copy, Debug)]
pub struct DieWear {
    /// The mean over the good blocks, since the factory.
    pub cycles_used: f64,
    /// The mean of what is left in the weakest blocks, whose failure would use up the spare ones.
    pub cycles_left: f64,
}

impl DeviceConfig {
    /// The `wear-gap` of an FTL that levels wear.
    pub fn wear_gap(&self) -> Option<u64> {
        self.ftl.declares("wear-gap").then(|| self.ftl.whole_or_off("wear-gap"))?
    }

    /// The `logs` of a block-mapped FTL.
    pub fn log_blocks(&self) -> Option<u64> {
        self.ftl.declares("logs").then(|| self.ftl.whole("logs"))
    }
}

impl Device<NoData> {
    /// Whether a read may cause a program, as it does where the map is kept on flash.
    pub fn writes_when_read(&self) -> bool {
        self.each_die().any(|die| die.flash.has_map_pages())
    }

    /// From now on, each erase wears its block as much as `cycles` would.
    pub fn hasten_wear(&mut self, cycles: u32) {
        self.flash.chip.hasten_wear(cycles);
        self.dies.iter_mut().for_each(|die| die.hasten_wear(cycles));
    }

    /// Makes all data look older by so many page `writes`, to a collector that goes by age.
    pub fn age_data(&mut self, writes: u64) {
        self.flash.sequence += writes;
        let each = writes / self.dies.len().max(1) as u64;
        self.dies.iter_mut().for_each(|die| die.age_data(each));
    }

    /// The erases that each block has left; `None` if it is bad. The order is that of
    /// [`run_erases`](Device::run_erases).
    pub fn erases_left(&self) -> impl Iterator<Item = Option<u32>> {
        self.each_die().flat_map(|die| die.flash.chip.erases_left())
    }

    pub fn wear_by_die(&self) -> Vec<DieWear> {
        let mean = |counts: &[u32]| {
            counts.iter().copied().map(f64::from).sum::<f64>() / counts.len() as f64
        };
        let wear = |die: &Device<NoData>| {
            let mut left: Vec<u32> = die.erases_left().flatten().collect();
            left.sort_unstable();
            left.truncate(die.flash.blocks_to_spare().unwrap_or(0) as usize + 1);
            let used: Vec<u32> = die.flash.chip.erase_counts().flatten().collect();
            DieWear { cycles_used: mean(&used), cycles_left: mean(&left) }
        };
        self.each_die().map(wear).collect()
    }

    /// Its dies, or itself if it is only one.
    fn each_die(&self) -> impl Iterator<Item = &Device<NoData>> {
        self.dies.is_empty().then_some(self).into_iter().chain(&self.dies)
    }
}
