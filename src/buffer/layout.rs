//! Where each buffer page lives on the logical device.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::deferred::DeferredDiscards;
use super::{Map, PageAddress};
use crate::error::{Error, Result};

/// The first flash pages of volume 0's regions below this are also kept in an array, which is quicker.
const LOW_REGIONS: u64 = 1 << 20;
const UNPLACED: u32 = u32::MAX;

/// Turns a trace's addresses into logical flash pages.
pub struct Layout {
    map: Map,
    /// Logical flash pages; `None` when there is no device, and so nowhere to be.
    capacity: Option<u64>,
    subpages: u64,
    /// Buffer pages in a region, which is the size of an erase block.
    region_pages: u64,
    regions: FxHashMap<PageAddress, u64>,
    low_regions: Vec<u32>,
    deferred: DeferredDiscards,
    /// Flash pages of a newly placed region that were discarded before it had a place.
    pub to_unmap: Vec<Range<u32>>,
    /// The end, in flash pages, of the last region that has been asked for, fitting or not.
    needed: u128,
}

impl Layout {
    pub fn new(map: Map, capacity: Option<u64>, subpages: u32, region_pages: u64) -> Layout {
        Layout {
            map,
            capacity,
            subpages: subpages.into(),
            region_pages,
            regions: FxHashMap::default(),
            low_regions: Vec::new(),
            deferred: DeferredDiscards::default(),
            to_unmap: Vec::new(),
            needed: 0,
        }
    }

    /// Without one, every page's home is 0.
    #[inline]
    pub fn has_device(&self) -> bool {
        self.capacity.is_some()
    }

    /// The logical flash page of the first subpage of `address`, which claims a region if need be.
    #[inline]
    pub fn home(&mut self, address: PageAddress) -> Result<u32> {
        let Some(capacity) = self.capacity else { return Ok(0) };
        let region = (address.number / self.region_pages) as usize;
        match self.low_regions.get(region) {
            Some(&start) if start != UNPLACED && address.volume == 0 => {
                Ok(start + (address.number % self.region_pages * self.subpages) as u32)
            }
            _ => self.place(address, capacity),
        }
    }

    /// Asks the processor for the place of page `number` of volume 0, ahead of its use.
    #[inline]
    pub fn prefetch(&self, number: u32) {
        if self.has_device() {
            let region = number >> self.region_pages.trailing_zeros();
            prefetch_index::prefetch_index(&self.low_regions, region as usize);
        }
    }

    #[inline(never)]
    fn place(&mut self, address: PageAddress, capacity: u64) -> Result<u32> {
        let (region, within) =
            (address.number / self.region_pages, address.number % self.region_pages);
        let next = self.regions.len() as u64;
        let slot = match self.map {
            Map::Direct if address.volume != 0 => {
                return Err(Error::bad_input(
                    "--map direct would lay the trace's volumes over each other: \
                     pick one with --volume, or use --map packed",
                ));
            }
            Map::Direct => region,
            Map::Packed => {
                *self.regions.entry(PageAddress { number: region, ..address }).or_insert(next)
            }
        };
        let size = u128::from(self.region_pages * self.subpages);
        let end = (u128::from(slot) + 1) * size;
        self.needed = self.needed.max(end);
        if end > capacity.into() {
            return Err(Error::PastTheEnd);
        }
        let start = (end - size) as u32;
        if address.volume == 0 && region < LOW_REGIONS {
            let regions = self.low_regions.len().max(region as usize + 1);
            self.low_regions.resize(regions, UNPLACED);
            self.low_regions[region as usize] = start;
        }
        if self.regions.len() as u64 > next {
            let first = u128::from(region) * size;
            let placed = |subpage: u128| start + (subpage - first) as u32;
            let discarded = self.deferred.take(address.volume, first..first + size);
            self.to_unmap
                .extend(discarded.into_iter().map(|run| placed(run.start)..placed(run.end)));
        }
        Ok(start + (within * self.subpages) as u32)
    }

    /// The logical flash pages that the pages asked for so far need.
    pub fn needed(&self) -> u128 {
        self.needed
    }

    /// The runs of logical flash pages that a discard of `subpages` of `volume` unmaps now. It takes
    /// no room on the device: in a region that has no place yet, it waits until there is one.
    pub fn discard(&mut self, volume: u32, subpages: Range<u128>) -> Vec<Range<u32>> {
        let runs = self.runs(volume, subpages.clone());
        let placed: u128 = runs.iter().map(|run| run.len() as u128).sum();
        if self.capacity.is_some()
            && self.map == Map::Packed
            && placed < subpages.end - subpages.start
        {
            self.deferred.add(volume, subpages);
        }
        runs
    }

    fn runs(&self, volume: u32, subpages: Range<u128>) -> Vec<Range<u32>> {
        let Some(capacity) = self.capacity else { return Vec::new() };
        let overlap = |start: u128, len: u128, home: u64| {
            let at =
                |subpage: u128| (subpage.clamp(start, start + len) - start) as u32 + home as u32;
            Some(at(subpages.start)..at(subpages.end)).filter(|run| !run.is_empty())
        };
        if self.map == Map::Direct {
            return overlap(0, capacity.into(), 0).filter(|_| volume == 0).into_iter().collect();
        }
        let size = self.region_pages * self.subpages;
        let numbers = subpages.start / u128::from(size)..subpages.end.div_ceil(size.into());
        let mut regions: Vec<(u64, u64)> = if numbers.end.saturating_sub(numbers.start)
            > self.regions.len() as u128
        {
            let of_volume = self.regions.iter().filter(|(region, _)| region.volume == volume);
            of_volume.map(|(region, &slot)| (region.number, slot)).collect()
        } else {
            let slot = |number| Some((number, *self.regions.get(&PageAddress { volume, number })?));
            numbers.filter_map(|number| slot(number as u64)).collect()
        };
        regions.sort_unstable();
        let run = |(number, slot)| {
            overlap(u128::from(number) * u128::from(size), size.into(), slot * size)
        };
        regions.into_iter().filter_map(run).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(volume: u32, number: u64) -> PageAddress {
        PageAddress { volume, number }
    }

    #[test]
    fn regions_are_packed_in_order_of_first_touch() {
        let mut layout = Layout::new(Map::Packed, Some(24), 2, 4);
        let homes = [page(0, 1001), page(1, 1001), page(0, 1003), page(0, u64::MAX)];
        assert_eq!(homes.map(|address| layout.home(address).unwrap()), [2, 10, 6, 22]);
        assert!(matches!(layout.home(page(2, 0)), Err(Error::PastTheEnd)));
        assert_eq!(layout.needed(), 32);
    }

    #[test]
    fn a_discard_finds_only_regions_that_were_touched() {
        let mut layout = Layout::new(Map::Packed, Some(64), 2, 4);
        for address in [page(0, 8), page(1, 0), page(0, 0)] {
            layout.home(address).unwrap();
        }
        assert_eq!(layout.runs(0, 3..19), [19..24, 0..3]);
        assert_eq!(layout.runs(0, 0..1 << 70), [16..24, 0..8]);
    }

    #[test]
    fn direct_addresses_never_wrap_or_merge() {
        let mut layout = Layout::new(Map::Direct, Some(64), 2, 4);
        assert_eq!(layout.home(page(0, 31)).unwrap(), 62);
        for address in [page(0, 32), page(0, 1 << 31), page(0, 1 << 63), page(1, 0)] {
            assert!(layout.home(address).is_err(), "{address:?}");
        }
    }
}
