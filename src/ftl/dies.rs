//! A device of several dies, each with an FTL of its own.
//!
//! With n dies, logical flash page p is page p / n of die p mod n. The device itself then has no FTL
//! and a chip without blocks, whose meter and list of moves hold the totals of its dies. Only a
//! replay has such a device, so no data passes through here.

use std::ops::ControlFlow;

use super::address::{Logical, bits};
use super::device::DieOperation;
use super::{Device, DeviceConfig, Error};
use crate::nand::{FlashCounts, NoData, Store};
use crate::progress::{Monitor, Progress};

impl Device<NoData> {
    /// Gives a device without blocks the dies of `config`, each in the state that it starts in.
    pub(super) fn with_dies(
        mut self,
        config: &DeviceConfig,
        monitor: Monitor,
    ) -> Result<Self, Error> {
        let count = config.dies.count();
        for die in 0..count {
            let watch = |Progress { stage, share }| {
                let share = share.map(|share| (f64::from(die) + share) / f64::from(count));
                monitor.tell(stage, share).map_or(ControlFlow::Break(()), ControlFlow::Continue)
            };
            self.dies.push(Device::simulate(&config.of_die(die), Monitor::new(&watch))?);
        }
        self.config = config.clone();
        self.update_erase_range();
        Ok(self)
    }
}

/// What a timing model needs of any device. One without dies is its own die 0.
impl<S: Store> Device<S> {
    /// From now on, keeps every operation for [`take_operations`](Device::take_operations).
    pub fn log_operations(&mut self) {
        self.flash.chip.meter.log = Some(Vec::new());
        self.dies.iter_mut().for_each(Device::log_operations);
    }

    /// Moves the operations since the last call to the end of `taken`, in order.
    #[inline]
    pub fn take_operations(&mut self, taken: &mut Vec<DieOperation>) {
        if !self.dies.is_empty() {
            taken.append(&mut self.die_log);
        } else if let Some(log) = &mut self.flash.chip.meter.log {
            taken.extend(log.drain(..).map(|operation| DieOperation { die: 0, operation }));
        }
    }

    /// What each die has done since the counts were zeroed.
    pub fn counts_by_die(&self) -> Vec<FlashCounts> {
        match &self.dies[..] {
            [] => vec![self.counts()],
            dies => dies.iter().map(Device::counts).collect(),
        }
    }
}

impl<S: Store> Device<S> {
    #[inline(never)]
    pub(super) fn fetch_from_dies(&mut self, first: u32, mask: u64) -> Result<(), Error> {
        self.each_share(first, mask, |die, first, mask| die.fetch(first, mask, &mut []))
    }

    #[inline(never)]
    pub(super) fn store_on_dies(&mut self, first: u32, mask: u64) -> Result<(), Error> {
        if self.is_read_only {
            return Err(Error::WornOut);
        }
        self.each_share(first, mask, |die, first, mask| die.store(first, mask, &[]))
    }

    pub(super) fn discard_on_dies(&mut self, first: u32, count: u32) -> Result<(), Error> {
        let dies = self.dies.len() as u32;
        (0..count.min(dies)).try_for_each(|offset| {
            let (die, page) = self.find_die(first + offset);
            self.on_die(die, |die| die.discard(page, (count - offset).div_ceil(dies)))
        })
    }

    /// The die that has logical flash page `page`, and the page's number there.
    #[inline]
    pub(super) fn find_die(&self, page: u32) -> (usize, u32) {
        let dies = self.dies.len() as u32;
        ((page % dies) as usize, page / dies)
    }

    /// Calls `serve` once for each die that has pages of `mask`, with those pages in its own numbers.
    #[inline(always)]
    fn each_share(
        &mut self,
        first: u32,
        mut mask: u64,
        serve: impl Fn(&mut Device<NoData>, u32, u64) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let dies = self.dies.len() as u32;
        while mask != 0 {
            let lowest = mask.trailing_zeros();
            let mut share = 0;
            for bit in
                bits(mask).filter(|bit| *bit == lowest || (bit - lowest).is_multiple_of(dies))
            {
                mask &= !(1 << bit);
                share |= 1 << ((bit - lowest) / dies);
            }
            let (die, page) = self.find_die(first + lowest);
            self.on_die(die, |die| serve(die, page, share))?;
        }
        Ok(())
    }

    /// Has one die do some `work`, and adds what it did to the device's totals.
    #[inline(always)]
    fn on_die(
        &mut self,
        index: usize,
        work: impl FnOnce(&mut Device<NoData>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (dies, die) = (self.dies.len() as u32, &mut self.dies[index]);
        let (counts, time_ns, moves) = (die.counts(), die.time_ns(), die.moves());
        let erase_range = die.erase_range();
        let outcome = work(die);

        let totals = &mut self.flash.chip.meter;
        totals.counts.add_gain(&counts, &die.counts());
        totals.time_ns += die.time_ns() - time_ns;
        for number in moves..die.moves() {
            // What a die has forgotten is pushed out of the device's list by the moves after it.
            let page = die.moved(number).unwrap_or(0);
            self.flash.moves.push(Logical(page * dies + index as u32));
        }
        if let Some(log) = &mut die.flash.chip.meter.log {
            let on_this_die = |operation| DieOperation { die: index as u32, operation };
            self.die_log.extend(log.drain(..).map(on_this_die));
        }
        self.is_read_only |= die.is_read_only;
        if die.erase_range() != erase_range {
            self.update_erase_range();
        }
        outcome
    }

    fn update_erase_range(&mut self) {
        let ranges = self.dies.iter().map(Device::erase_range);
        let widest = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        self.flash.erase_range = widest.unwrap_or_default();
    }
}
