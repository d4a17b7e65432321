//! What a fetch, a write-back and a merge cost, from the time that the device takes over each miss.
//!
//! So garbage collection, merges and reads of the FTL's map are all in the price. Until there is
//! evidence, the chip's own times stand in.

use super::approx::max;
use super::forecast::Rates;
use crate::{PageAddress, Setup, View};

/// The sums are halved when they cover this many erase blocks, so that prices follow the device.
const BLOCKS_REMEMBERED: f32 = 64.0;

/// The time spent on some subpages.
struct Bill {
    microseconds: f32,
    subpages: f32,
    /// How often those subpages were in another block than the ones before them.
    block_changes: f32,
    most_subpages: f32,
}

impl Bill {
    /// Starts as if one block had been paid for at the chip's time.
    fn new(each_us: f64, setup: &Setup) -> Bill {
        let subpages = setup.pages_per_block as f32 * setup.subpages as f32;
        let (microseconds, most_subpages) =
            (subpages * each_us as f32, subpages * BLOCKS_REMEMBERED);
        Bill { microseconds, subpages, block_changes: 1.0, most_subpages }
    }

    /// Adds to the sums, and gives the mean time for a subpage.
    #[inline]
    fn add(&mut self, nanoseconds: u64, subpages: f32) -> f32 {
        if self.subpages > self.most_subpages {
            self.microseconds /= 2.0;
            self.subpages /= 2.0;
            self.block_changes /= 2.0;
        }
        self.microseconds += nanoseconds as f32 * 1e-3;
        self.subpages += subpages;
        self.microseconds / self.subpages
    }
}

/// The device's recent prices.
pub struct Prices {
    setup: Setup,
    fetches: Bill,
    write_backs: Bill,
    fetch_us: f32,
    program_us: f32,
    /// The device's busy time when it was last read, in this miss.
    busy_ns: u64,
    /// The subpages of the write-back that is under way.
    programming: u8,
    last_block: Option<(u32, u64)>,
}

impl Prices {
    pub fn new(setup: &Setup) -> Prices {
        Prices {
            setup: *setup,
            fetches: Bill::new(setup.read_us, setup),
            write_backs: Bill::new(setup.program_us, setup),
            fetch_us: setup.read_us as f32 * setup.subpages as f32,
            program_us: setup.program_us as f32,
            busy_ns: 0,
            programming: 0,
            last_block: None,
        }
    }

    /// The microseconds per tick that a page with these rates saves.
    #[inline(always)]
    pub fn worth(&self, rates: Rates, subpages_to_program: u8) -> f32 {
        let write_back_us = self.program_us * f32::from(subpages_to_program);
        self.fetch_us * rates.fetches + write_back_us * rates.write_backs
    }

    /// The time of a fetch, and of a page's write-back too if `is_dirty`, counted in fetches.
    pub fn in_fetches(&self, is_dirty: bool) -> f32 {
        let write_back_us = self.program_us * self.setup.subpages as f32;
        if is_dirty && self.fetch_us > 0.0 { 1.0 + write_back_us / self.fetch_us } else { 1.0 }
    }

    /// What it costs to turn to another block, if that is the cause of all time beyond the programs'.
    pub fn merge_us(&self) -> f32 {
        let Bill { microseconds, subpages, block_changes, .. } = self.write_backs;
        max(microseconds - subpages * self.setup.program_us as f32, 0.0) / max(block_changes, 1.0)
    }

    /// The device's busy time since this was last called.
    #[inline]
    fn elapsed_ns(&mut self, view: &View) -> u64 {
        let before = std::mem::replace(&mut self.busy_ns, view.busy_ns());
        self.busy_ns.saturating_sub(before)
    }

    #[inline]
    pub fn begin_miss(&mut self, view: &View) {
        self.busy_ns = view.busy_ns();
    }

    /// Notes the victim, for which `subpages` are about to be programmed: none if it is clean.
    #[inline]
    pub fn begin_write_back(&mut self, victim: PageAddress, subpages: u8) {
        self.programming = subpages;
        if subpages > 0 && self.setup.ftl_maps_blocks {
            let block = (victim.volume, victim.number / self.setup.pages_per_block);
            if self.last_block.replace(block) != Some(block) {
                self.write_backs.block_changes += 1.0;
            }
        }
    }

    #[inline]
    pub fn end_write_back(&mut self, view: &View) {
        if self.programming > 0 {
            let elapsed = self.elapsed_ns(view);
            self.program_us = self.write_backs.add(elapsed, self.programming.into());
        }
    }

    #[inline]
    pub fn end_fetch(&mut self, view: &View) {
        // A page that is not on the flash yet is fetched in no time, which says nothing of later.
        if let elapsed @ 1.. = self.elapsed_ns(view) {
            let subpages = self.setup.subpages as f32;
            let each_us = max(self.fetches.add(elapsed, subpages), self.setup.read_us as f32);
            self.fetch_us = each_us * subpages;
        }
    }
}
