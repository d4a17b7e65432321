//! The pages that a whole trace references, and the order in which `--map dense` lays them out.
//!
//! Regions that are referenced throughout come first, so that each still fills one erase block.
//! The pages of the others follow without gaps. Within each kind, addresses keep their order.

use nandbed_capture::{Header, Op, Request};
use rustc_hash::FxHashMap;

use super::ids::PageAddress;
use super::modes::Map;
use super::split::{Piece, Shape};
use crate::error::{Error, Result};
use crate::nand::MAX_PAGES;

/// Pages are noted in aligned groups, with a bit for each.
const GROUP: u64 = u64::BITS as u64;

/// Collects the pages of a trace, request by request.
pub struct Census {
    shape: Shape,
    files_are_volumes: bool,
    pieces: Vec<Piece>,
    groups: FxHashMap<PageAddress, u64>,
    pages: u32,
}

impl Census {
    /// For the requests that `header` describes, in buffer pages of `page_size`.
    pub fn new(page_size: u32, header: &Header) -> Census {
        Census {
            shape: Shape::new(page_size, page_size, header.page_size),
            files_are_volumes: header.recording.is_none(),
            pieces: Vec::new(),
            groups: FxHashMap::default(),
            pages: 0,
        }
    }

    /// Notes the pages of a read or a write. Nothing else takes room on a device.
    pub fn add(&mut self, request: &Request) -> Result<()> {
        if !matches!(request.op, Op::Read | Op::Write) {
            return Ok(());
        }
        let volume = if self.files_are_volumes { request.file.0 } else { 0 };
        self.shape.cut(&request.place, &mut self.pieces)?;
        for &Piece { page, .. } in &self.pieces {
            let group =
                self.groups.entry(PageAddress { volume, number: page / GROUP }).or_default();
            self.pages += u32::from(*group >> (page % GROUP) & 1 == 0);
            *group |= 1 << (page % GROUP);
        }
        if self.pages > MAX_PAGES {
            return Err(Error::bad_input("the trace has more pages than any chip can hold"));
        }
        Ok(())
    }

    /// Lays the pages out, for regions of `region_pages`.
    pub fn finish(self, region_pages: u64) -> Footprint {
        let mut groups = Vec::from_iter(self.groups);
        groups.sort_unstable();
        let mut regions: Vec<(PageAddress, Vec<u16>)> = Vec::new();
        for (group, mask) in groups {
            for bit in (0..GROUP).filter(|bit| mask >> bit & 1 == 1) {
                let page = group.number * GROUP + bit;
                let region = PageAddress { number: page / region_pages, ..group };
                let offset = (page % region_pages) as u16;
                match regions.last_mut() {
                    Some((last, offsets)) if *last == region => offsets.push(offset),
                    _ => regions.push((region, vec![offset])),
                }
            }
        }
        regions.sort_by_key(|(_, offsets)| offsets.len() as u64 != region_pages);
        let mut footprint = Footprint { region_pages, starts: vec![0], ..Footprint::default() };
        for (slot, (region, offsets)) in (0..).zip(regions) {
            footprint.slots.insert(region, slot);
            footprint.offsets.extend(offsets);
            footprint.starts.push(footprint.offsets.len() as u32);
        }
        footprint
    }
}

/// A trace's pages, each with its *rank*: how many come before it on the device.
#[derive(Debug, Default, PartialEq)]
pub struct Footprint {
    region_pages: u64,
    /// The place of each region in the order of the regions.
    slots: FxHashMap<PageAddress, u32>,
    /// For each slot the rank of its first page, and last the number of pages.
    starts: Vec<u32>,
    /// For each rank, that page's offset in its region.
    offsets: Vec<u16>,
}

impl Footprint {
    /// The buffer pages that a device must hold under `map`.
    pub fn pages_needed(&self, map: Map) -> u128 {
        let regions = match map {
            Map::Dense => return self.offsets.len() as u128,
            Map::Packed => self.slots.len() as u128,
            Map::Direct => self.slots.keys().map(|it| u128::from(it.number) + 1).max().unwrap_or(0),
        };
        regions * u128::from(self.region_pages)
    }

    pub(super) fn slot(&self, region: PageAddress) -> Option<u64> {
        self.slots.get(&region).map(|&slot| slot.into())
    }

    /// The rank of the page at `offset` in the region in `slot`. If the trace has no such page, the
    /// error is the rank of the next one that it has.
    pub(super) fn rank(&self, slot: u64, offset: u64) -> Result<u64, u64> {
        let [start, end] = [slot, slot + 1].map(|slot| self.starts[slot as usize] as usize);
        let rank = |index| (start + index) as u64;
        self.offsets[start..end].binary_search(&(offset as u16)).map(rank).map_err(rank)
    }
}
