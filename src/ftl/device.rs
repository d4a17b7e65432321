//! The device that the buffer sees: logical flash pages, and the time and wear that they cost.
//!
//! `first` is a logical flash page. Bit i of a `mask` stands for page `first + i`, whose bytes are at
//! i × the page size in the slice beside it. With [`NoData`](crate::nand::NoData) slices are empty.

use std::borrow::Cow;
use std::hint::cold_path;

use super::address::{Logical, bits};
use super::flash::Flash;
use super::interface::Ftl;
use super::{DeviceConfig, Error};
use crate::nand::{Cause, Controller, FlashCounts, NoData, Operation, OperationKind, Page, Store};

/// An operation, and the die that did it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DieOperation {
    pub die: u32,
    pub operation: Operation,
}

/// A chip under an FTL, or several [dies](super::dies) that are each such a device.
#[derive(Clone)]
pub struct Device<S: Store> {
    pub(super) config: DeviceConfig,
    pub(super) flash: Flash<S>,
    /// `None` with `--ftl none` or several dies. The chip then has no blocks, and only keeps count.
    pub(super) ftl: Option<Box<dyn Ftl<S>>>,
    /// With `--ftl raw`, this takes the FTL's place.
    pub(super) controller: Option<Box<Controller>>,
    pub(super) is_read_only: bool,
    /// Each block's erase count when the counts were last zeroed.
    pub(super) erases_before: Vec<u32>,
    /// Empty unless there are several.
    pub(super) dies: Vec<Device<NoData>>,
    /// What those dies have logged.
    pub(super) die_log: Vec<DieOperation>,
}

impl<S: Store> Device<S> {
    pub fn config(&self) -> &DeviceConfig {
        &self.config
    }

    /// Whether it has worn out, and refuses writes.
    pub fn is_read_only(&self) -> bool {
        self.is_read_only
    }

    /// Sentences for the report, on where the device is not what was asked for.
    pub fn warnings(&self) -> Vec<String> {
        let worn = "The flash has worn out: too few good blocks are left, so it is read-only.";
        let mut warnings = self.config.warnings();
        warnings.extend((self.is_read_only && self.controller.is_none()).then(|| worn.into()));
        warnings
    }

    /// Reads pages: one flash read for each that is mapped, and zeros for the others.
    #[inline(always)]
    pub fn fetch(&mut self, first: u32, mask: u64, out: &mut [u8]) -> Result<(), Error> {
        if self.ftl.is_none() {
            if self.has_dies() {
                cold_path();
                return self.fetch_from_dies(first, mask);
            }
            self.flash.chip.count_reads(mask.count_ones(), untranslated(first, mask), Cause::Host);
            return Ok(());
        }
        self.flash.check_range(first, u64::BITS - mask.leading_zeros())?;
        if !self.flash.chip.reads_only_count() || self.flash.has_map_pages() {
            return self.read_each(first, mask, out);
        }
        self.flash.count_reads(first, mask);
        Ok(())
    }

    /// All that a [`fetch`](Device::fetch) of `count` pages does without an FTL, dies or a log.
    #[inline(always)]
    pub fn count_fetch(&mut self, count: u32) {
        self.flash.chip.meter.count(OperationKind::Read, Cause::Host, count);
    }

    /// Writes pages in ascending order, each once. They survive a power cut when this returns.
    ///
    /// A write that bit flips get in the way of is retried here, so an error is final.
    #[inline]
    pub fn store(&mut self, first: u32, mask: u64, data: &[u8]) -> Result<(), Error> {
        if self.ftl.is_none() {
            if self.has_dies() {
                return self.store_on_dies(first, mask);
            }
            self.flash.chip.count_programs(
                mask.count_ones(),
                untranslated(first, mask),
                Cause::Host,
            );
            return Ok(());
        }
        self.change(|ftl, flash| ftl.store(flash, first, mask, data))
    }

    /// Unmaps pages. After a power cut, each may again hold anything that it once did.
    pub fn discard(&mut self, first: u32, count: u32) -> Result<(), Error> {
        if self.ftl.is_none() {
            return self.discard_on_dies(first, count);
        }
        self.flash.check_range(first, count)?;
        self.change(|ftl, flash| ftl.discard_all(flash, first..first + count))
    }

    /// Which of up to 64 pages hold data. It touches no counter, cache or random generator.
    pub fn mapped(&self, first: u32, count: u32) -> u64 {
        let is_mapped = |page: u32| {
            if self.has_dies() {
                let (die, page) = self.find_die(page);
                return self.dies[die].mapped(page, 1) == 1;
            }
            self.ftl.is_none()
                || page < self.flash.host_pages && self.flash.is_mapped(Logical(page))
        };
        (0..count)
            .fold(0, |mask, bit| mask | u64::from(is_mapped(first.saturating_add(bit))) << bit)
    }

    /// Reads one page without touching any counter, cache or random generator.
    pub fn peek(&self, page: u32) -> Result<Cow<'_, [u8]>, Error> {
        self.flash.check_range(page, 1)?;
        self.flash.peek(Logical(page))
    }

    /// The flash time since the counts were zeroed.
    #[inline]
    pub fn time_ns(&self) -> u64 {
        self.flash.chip.meter.time_ns
    }

    #[inline]
    pub fn counts(&self) -> FlashCounts {
        self.flash.chip.meter.counts
    }

    /// Zeroes the counts, the time and [`run_erases`](Device::run_erases).
    pub fn zero_counts(&mut self) {
        self.flash.chip.meter.zero();
        self.erases_before =
            self.flash.chip.erase_counts().map(|count| count.unwrap_or(0)).collect();
        self.dies.iter_mut().for_each(Device::zero_counts);
    }

    /// Each block's erases since the counts were zeroed, die after die; `None` if it is bad.
    pub fn run_erases(&self) -> impl Iterator<Item = Option<u32>> {
        self.own_run_erases().chain(self.dies.iter().flat_map(Device::own_run_erases))
    }

    #[inline(always)]
    fn has_dies(&self) -> bool {
        !S::HOLDS_DATA && !self.dies.is_empty()
    }

    fn own_run_erases(&self) -> impl Iterator<Item = Option<u32>> {
        let totals = self.flash.chip.erase_counts();
        totals.zip(&self.erases_before).map(|(total, before)| Some(total? - before))
    }

    /// Has the FTL change the flash, unless it is read-only. Wearing out makes it so.
    #[inline(always)]
    pub(super) fn change(
        &mut self,
        change: impl FnOnce(&mut dyn Ftl<S>, &mut Flash<S>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.is_read_only {
            return Err(Error::WornOut);
        }
        // To pass on the FTL's outcome itself would copy as many bytes as an error has, and stall.
        if let Some(ftl) = &mut self.ftl
            && let Err(error) = change(&mut **ftl, &mut self.flash)
        {
            cold_path();
            self.is_read_only = matches!(error, Error::WornOut);
            return Err(error);
        }
        Ok(())
    }

    /// As [`change`](Device::change), for work that a worn-out device can do without.
    pub(super) fn maintain(
        &mut self,
        change: impl FnOnce(&mut dyn Ftl<S>, &mut Flash<S>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match self.change(change) {
            Err(Error::WornOut) => Ok(()),
            result => result,
        }
    }

    #[inline(never)]
    fn read_each(&mut self, first: u32, mask: u64, out: &mut [u8]) -> Result<(), Error> {
        let size = if S::HOLDS_DATA { self.flash.geometry().page_size } else { 0 };
        for bit in bits(mask) {
            let logical = Logical(first + bit);
            if let Some(ftl) = self.ftl.as_mut().filter(|_| self.flash.has_map_pages()) {
                ftl.look_up(&mut self.flash, logical)?;
                self.maintain(|ftl, flash| ftl.update_map(flash))?;
            }
            self.flash.read(logical, &mut out[bit as usize * size..][..size], Cause::Host)?;
        }
        Ok(())
    }
}

/// Without an FTL, a page's physical address is its logical one.
#[inline(always)]
fn untranslated(first: u32, mask: u64) -> impl Iterator<Item = Page> {
    bits(mask).map(move |bit| Page(first.wrapping_add(bit)))
}

/// What a wear-aware policy may ask, and hints for speed. None of it is counted.
impl<S: Store> Device<S> {
    /// The erase count of the block that holds `page`; the device's lowest if none does.
    #[inline]
    pub fn erase_count(&self, page: u32) -> u32 {
        let on_a_die = || {
            let (die, page) = self.has_dies().then(|| self.find_die(page))?;
            self.dies[die].own_erase_count(page)
        };
        self.own_erase_count(page).or_else(on_a_die).unwrap_or(self.flash.erase_range().0)
    }

    #[inline]
    fn own_erase_count(&self, page: u32) -> Option<u32> {
        let place = (page < self.flash.host_pages).then(|| self.flash.locate(Logical(page)))??;
        Some(self.flash.chip.erase_count(self.flash.geometry().block_of(place)))
    }

    /// The lowest and the highest erase count among the good blocks.
    #[inline]
    pub fn erase_range(&self) -> (u32, u32) {
        self.flash.erase_range()
    }

    /// How many times a page has been programmed, copied or unmapped. Only such a move changes a
    /// page's erase count.
    #[inline]
    pub fn moves(&self) -> u64 {
        self.flash.moves.count()
    }

    /// The page of move `number`, from 0, if that is recent enough to be remembered.
    #[inline]
    pub fn moved(&self, number: u64) -> Option<u32> {
        self.flash.moves.get(number).map(|logical| logical.0)
    }

    /// Prefetches the map's entry for a page that will soon be written.
    #[inline]
    pub fn prefetch_map_entry(&self, page: u32) {
        self.flash.prefetch(Logical(page));
    }

    /// Prefetches what a write of `page` updates for its old copy. This reads the map's entry, so
    /// call [`prefetch_map_entry`](Device::prefetch_map_entry) some time before.
    #[inline]
    pub fn prefetch_old_copy(&self, page: u32) {
        if let Some(block) = self.flash.prefetch_old_place(Logical(page))
            && let Some(ftl) = &self.ftl
        {
            ftl.prefetch(block);
        }
    }
}
