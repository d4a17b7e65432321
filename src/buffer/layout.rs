//! Where each buffer page lives on the logical device.
//!
//! A trace's addresses are cut into *regions* of the size of an erase block, and each region takes
//! one *slot* on the device: as large, or under `--map dense` just large enough for its pages.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rangemap::RangeSet;
use rustc_hash::FxHashMap;

use super::footprint::Footprint;
use super::ids::{PageAddress, addresses};
use super::modes::Map;
use crate::error::{Error, Result};

/// For this many regions of volume 0, an array spares most misses the hash table.
const LOW_REGIONS: u64 = 1 << 20;
const UNPLACED: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Placed {
    slot: u64,
    /// Whether the region is in [`Layout::in_use`].
    is_in_use: bool,
}

/// Turns a trace's addresses into logical flash pages.
pub struct Layout {
    map: Map,
    /// Under `--map dense`, the pages that will be asked for.
    pub footprint: Option<Arc<Footprint>>,
    /// Logical flash pages; `None` when there is no device.
    capacity: Option<u64>,
    /// Whether any page has a home other than 0.
    has_homes: bool,
    dies: u64,
    subpages: u64,
    /// Buffer pages in a region.
    region_pages: u64,
    /// Unless addresses are kept, each region that has a slot, by its volume and number.
    regions: FxHashMap<PageAddress, Placed>,
    /// The slots of those that were referenced since they were last discarded whole. The others
    /// hold no data, so a discard need not visit them.
    in_use: BTreeMap<PageAddress, u64>,
    /// The first logical flash page of each low region that is in use, if its slot has the full size.
    low_regions: Vec<u32>,
    /// Discarded subpages, by volume and number, that may lie in regions without a slot.
    deferred: RangeSet<(u32, u128)>,
    /// Flash pages of a newly placed region that were discarded before it had a place.
    pub to_unmap: Vec<Range<u32>>,
    /// The end, in flash pages, of the last region that has been asked for, fitting or not.
    needed: u128,
}

impl Layout {
    pub fn new(map: Map, capacity: Option<u64>, subpages: u32, region_pages: u64) -> Layout {
        Layout {
            map,
            footprint: None,
            capacity,
            has_homes: capacity.is_some(),
            dies: 1,
            subpages: subpages.into(),
            region_pages,
            regions: FxHashMap::default(),
            low_regions: Vec::new(),
            in_use: BTreeMap::new(),
            deferred: RangeSet::new(),
            to_unmap: Vec::new(),
            needed: 0,
        }
    }

    /// Without an FTL, a home only says which of so many `dies` a page is on.
    pub fn over_dies(self, dies: u32) -> Layout {
        Layout { has_homes: self.has_homes || dies > 1, dies: dies.into(), ..self }
    }

    /// Otherwise every page's home is 0.
    #[inline]
    pub fn has_homes(&self) -> bool {
        self.has_homes
    }

    /// The logical flash page of the first subpage of `address`, which claims a region if need be.
    #[inline]
    pub fn home(&mut self, address: PageAddress) -> Result<u32> {
        let Some(capacity) = self.capacity else {
            return Ok((address.number % self.dies * self.subpages) as u32);
        };
        let region = (address.number / self.region_pages) as usize;
        match self.low_regions.get(region) {
            Some(&start) if start != UNPLACED && address.volume == 0 => {
                Ok(start + (address.number % self.region_pages * self.subpages) as u32)
            }
            _ => self.place(address, capacity),
        }
    }

    /// Prefetches the place of page `number` of volume 0.
    #[inline]
    pub fn prefetch(&self, number: u32) {
        if self.has_homes() {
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
            Map::Packed | Map::Dense => {
                let region = PageAddress { number: region, ..address };
                let slot =
                    if self.map == Map::Dense { self.dense_slot(region, within)? } else { next };
                let placed =
                    self.regions.entry(region).or_insert(Placed { slot, is_in_use: false });
                if !std::mem::replace(&mut placed.is_in_use, true) {
                    self.in_use.insert(region, placed.slot);
                }
                placed.slot
            }
        };
        let size = u128::from(self.region_pages * self.subpages);
        let [start, end] = [0, size].map(|subpage| self.flash_page(slot, subpage));
        self.needed = self.needed.max(end);
        if end > capacity.into() {
            return Err(Error::PastTheEnd);
        }
        if address.volume == 0 && region < LOW_REGIONS && end - start == size {
            let regions = self.low_regions.len().max(region as usize + 1);
            self.low_regions.resize(regions, UNPLACED);
            self.low_regions[region as usize] = start as u32;
        }
        if self.regions.len() as u64 > next {
            let first = u128::from(region) * size;
            let window = (address.volume, first)..(address.volume, first + size);
            let runs = self.deferred.overlapping(&window).filter_map(|discarded| {
                let [from, to] = [discarded.start.max(window.start), discarded.end.min(window.end)];
                self.run_in(slot, from.1 - first..to.1 - first)
            });
            self.to_unmap.extend(Vec::from_iter(runs));
            self.deferred.remove(window);
        }
        Ok(self.flash_page(slot, (within * self.subpages).into()) as u32)
    }

    /// The slot of `region`, whose page at `offset` the footprint must have foreseen.
    fn dense_slot(&self, region: PageAddress, offset: u64) -> Result<u64> {
        let footprint = self.footprint.as_ref().expect("a dense replay measures its trace first");
        let slot = footprint.slot(region).filter(|&slot| footprint.rank(slot, offset).is_ok());
        slot.ok_or_else(|| Error::bad_input("the trace changed while it was being replayed"))
    }

    /// The logical flash page of a `subpage` of the region in `slot`, or else of the next one that
    /// takes room.
    fn flash_page(&self, slot: u64, subpage: u128) -> u128 {
        let Some(footprint) = &self.footprint else {
            return u128::from(slot) * u128::from(self.region_pages * self.subpages) + subpage;
        };
        let (offset, within) = (subpage as u64 / self.subpages, subpage as u64 % self.subpages);
        match footprint.rank(slot, offset) {
            Ok(rank) => (rank * self.subpages + within).into(),
            Err(next) => (next * self.subpages).into(),
        }
    }

    /// The logical flash pages of some `subpages` of the region in `slot`, if any take room.
    fn run_in(&self, slot: u64, subpages: Range<u128>) -> Option<Range<u32>> {
        let [start, end] =
            [subpages.start, subpages.end].map(|it| self.flash_page(slot, it) as u32);
        (start < end).then_some(start..end)
    }

    /// The logical flash pages that the pages asked for so far need.
    pub fn needed(&self) -> u128 {
        self.needed
    }

    /// The runs of logical flash pages that a discard of `subpages` of `volume` unmaps now. A
    /// discard takes no room on the device: in a region without a slot, it waits until there is one.
    pub fn discard(&mut self, volume: u32, subpages: Range<u128>) -> Vec<Range<u32>> {
        let runs = self.runs(volume, subpages.clone());
        let placed: u128 = runs.iter().map(|run| run.len() as u128).sum();
        if self.capacity.is_some()
            && self.map != Map::Direct
            && placed < subpages.end - subpages.start
        {
            self.deferred.insert((volume, subpages.start)..(volume, subpages.end));
        }
        runs
    }

    /// Notes that `subpages` of `volume` have left both the buffer and the device.
    pub fn discarded(&mut self, volume: u32, subpages: Range<u128>) {
        let size = u128::from(self.region_pages * self.subpages);
        let Some(whole) = addresses(volume, subpages.start.div_ceil(size)..subpages.end / size)
        else {
            return;
        };
        for (region, slot) in self.in_use.extract_if(whole, |_, _| true) {
            self.regions.insert(region, Placed { slot, is_in_use: false });
            if volume == 0
                && let Some(start) = self.low_regions.get_mut(region.number as usize)
            {
                *start = UNPLACED;
            }
        }
    }

    fn runs(&self, volume: u32, subpages: Range<u128>) -> Vec<Range<u32>> {
        let Some(capacity) = self.capacity else { return Vec::new() };
        let within = |start: u128, len: u128| {
            let at = |subpage: u128| subpage.clamp(start, start + len) - start;
            at(subpages.start)..at(subpages.end)
        };
        if self.map == Map::Direct {
            let run = self.run_in(0, within(0, capacity.into()));
            return run.filter(|_| volume == 0).into_iter().collect();
        }
        let size = u128::from(self.region_pages * self.subpages);
        let numbers = subpages.start / size..subpages.end.div_ceil(size);
        let regions = addresses(volume, numbers).into_iter().flat_map(|all| self.in_use.range(all));
        let run = |(region, slot): (&PageAddress, &u64)| {
            self.run_in(*slot, within(u128::from(region.number) * size, size))
        };
        regions.filter_map(run).collect()
    }
}

#[cfg(test)]
mod tests {
    use nandbed_capture::{FileId, Header, Op, Place, Request};

    use super::*;
    use crate::buffer::footprint::Census;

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
    fn a_discard_skips_a_region_until_it_is_referenced_again() {
        let mut layout = Layout::new(Map::Packed, Some(64), 2, 4);
        let homes = [0, 4, 8].map(|number| layout.home(page(0, number)).unwrap());
        layout.discarded(0, 1..24);
        assert_eq!(layout.runs(0, 0..24).len(), 1);
        assert_eq!(layout.home(page(0, 8)).unwrap(), homes[2]);
        assert_eq!(layout.runs(0, 0..24), [0..8, 16..24]);
    }

    #[test]
    fn a_discard_waits_for_its_region_to_get_a_slot() {
        let mut layout = Layout::new(Map::Packed, Some(64), 2, 4);
        for subpages in [6..10, 10..11, 13..30] {
            assert!(layout.discard(1, subpages).is_empty());
        }
        for address in [page(0, 4), page(1, 4), page(1, 5)] {
            layout.home(address).unwrap();
        }
        assert_eq!(layout.to_unmap, [8..11, 13..16]);
    }

    /// A dense layout of these pages of volume 1, which have 2 subpages and 4 to a region.
    fn dense(numbers: &[u64]) -> Layout {
        let mut census = Census::new(4096, &Header::default());
        for &number in numbers {
            let request = Request::new(Op::Read, Place::page(number));
            census.add(&Request { file: FileId(1), ..request }).unwrap();
        }
        let footprint = Some(Arc::new(census.finish(4)));
        Layout { footprint, ..Layout::new(Map::Dense, Some(64), 2, 4) }
    }

    #[test]
    fn dense_pages_leave_no_gaps_and_whole_regions_stay_aligned() {
        let numbers = [u64::MAX, 3, 1, 100, 101, 102, 103, 9];
        let mut layout = dense(&numbers);
        let homes = numbers.map(|number| layout.home(page(1, number)).unwrap());
        assert_eq!(homes, [14, 10, 8, 0, 2, 4, 6, 12]);
        assert!(layout.home(page(1, 2)).is_err() && layout.home(page(0, 1)).is_err());
    }

    #[test]
    fn a_dense_discard_unmaps_its_own_subpages_and_no_neighbour() {
        let mut layout = dense(&[1, 3, 9, 10]);
        layout.home(page(1, 1)).unwrap();
        for (subpages, runs) in [(0..2, None), (3..7, Some(1..3)), (4..21, Some(2..4))] {
            assert_eq!(layout.discard(1, subpages), Vec::from_iter(runs));
        }
        layout.home(page(1, 10)).unwrap();
        assert_eq!(layout.to_unmap, Vec::from_iter(Some(4..7)));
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
