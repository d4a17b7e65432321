//! The page table: for every page ever referenced, its identity and the frame that holds it.

use std::hint::cold_path;

use multiversion::multiversion;
use prefetch_index::prefetch_index;
use rustc_hash::FxHashMap;

use super::ids::{Frame, PageAddress, PageId};
use crate::error::{Error, Result};

/// A page of volume 0 whose number is below this has that number as its key. The array of their
/// entries is only reserved, so it costs memory only where it is touched.
const LOW_PAGES: u32 = 1 << 24;

/// Other pages are found by hashing, in aligned runs of this many. Longer runs would save memory
/// on a disk's dense addresses, and waste it on scattered object ids.
const RUN: u32 = 8;

/// How many entries fit in one page of the host's memory.
const HOST_PAGE: u32 = 4096 / size_of::<PageEntry>() as u32;

/// So many entries fill the host's pages whose addresses a processor's TLB can hold.
const LARGE: usize = 1 << 21;

/// The index of a page's entry. It stands for the page's address, in less space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageKey(u32);

impl PageKey {
    /// A key that always has an entry.
    pub const FIRST: PageKey = PageKey(0);
    /// The key of no page.
    pub const NONE: PageKey = PageKey(u32::MAX);

    /// The number of its run.
    #[inline]
    pub fn run(self) -> usize {
        (self.0 / RUN) as usize
    }

    /// The keys of all the pages in its run, in ascending order of address.
    pub fn whole_run(self) -> impl Iterator<Item = PageKey> {
        (0..RUN).map(move |within| PageKey(self.0 / RUN * RUN + within))
    }

    /// The page's number, if it is a low page of volume 0: a guess that is good enough to prefetch by.
    #[inline]
    pub fn likely_number(self) -> u32 {
        self.0
    }
}

/// One page's entry. Both halves are stored plus one, so that all zeros means a new page: one
/// that has never been referenced, and is in no frame.
#[derive(Clone, Copy, Default, bytemuck::Zeroable)]
pub struct PageEntry {
    page: u32,
    frame: u32,
}

impl PageEntry {
    #[inline]
    pub fn new(page: PageId, frame: Frame) -> PageEntry {
        PageEntry { page: page.0 + 1, frame: frame.0 + 1 }
    }

    /// The page's identity. It means nothing for a new page.
    #[inline]
    pub fn page(self) -> PageId {
        PageId(self.page.wrapping_sub(1))
    }

    #[inline]
    pub fn is_new(self) -> bool {
        self.page == 0
    }

    /// The frame that holds the page, if one does. In a [large](PageTable::is_large) table it may be
    /// one that the page has left.
    #[inline]
    pub fn frame(self) -> Option<Frame> {
        self.frame.checked_sub(1).map(Frame)
    }

    /// The page and frame to prefetch. 0 stands in for none, since an address outside the arrays
    /// would cost a walk of the host's page tables.
    #[inline]
    pub fn to_prefetch(self) -> (PageId, Frame) {
        (PageId(self.page.saturating_sub(1)), Frame(self.frame.saturating_sub(1)))
    }
}

/// Which of the host's pages under the low entries have been written.
struct Claims {
    is_claimed: Box<[bool; (LOW_PAGES / HOST_PAGE) as usize]>,
    /// How many are claimed from the first one on, without a gap.
    unbroken: usize,
    /// How many entries those pages and the runs hold.
    entries: usize,
}

impl Claims {
    /// Writes to the entry's page of host memory, if that is still untouched. A read would map the
    /// kernel's shared zero page, and replacing that later interrupts every other thread of a sweep.
    #[inline]
    fn touch_by_writing(&mut self, entries: &mut [PageEntry], PageKey(key): PageKey) {
        if let Some(is_claimed @ false) = self.is_claimed.get_mut((key / HOST_PAGE) as usize) {
            cold_path();
            *is_claimed = true;
            self.entries += HOST_PAGE as usize;
            entries[key as usize] = PageEntry::default();
            self.unbroken += self.is_claimed[self.unbroken..].iter().take_while(|&&is| is).count();
        }
    }
}

pub struct PageTable {
    /// The low pages, and then the runs.
    entries: Vec<PageEntry>,
    claims: Claims,
    /// The address of each run's first page.
    runs: Vec<PageAddress>,
    first_key: FxHashMap<PageAddress, u32>,
}

impl PageTable {
    pub fn new() -> PageTable {
        PageTable {
            entries: bytemuck::zeroed_vec(LOW_PAGES as usize),
            claims: Claims { is_claimed: bytemuck::zeroed_box(), unbroken: 0, entries: 0 },
            runs: Vec::new(),
            first_key: FxHashMap::default(),
        }
    }

    /// As [`find`](PageTable::find), for a page that will soon be referenced: its entry is prefetched.
    #[inline]
    pub fn find_and_prefetch(&mut self, address: PageAddress) -> Option<PageKey> {
        let key = self.find(address)?;
        self.claims.touch_by_writing(&mut self.entries, key);
        self.prefetch(key);
        Some(key)
    }

    /// The key of `address`, if it has an entry.
    #[inline]
    pub fn find(&self, address: PageAddress) -> Option<PageKey> {
        if address.volume == 0 && address.number < LOW_PAGES.into() {
            return Some(PageKey(address.number as u32));
        }
        self.find_hashed(address)
    }

    fn find_hashed(&self, address: PageAddress) -> Option<PageKey> {
        let (run, within) = run_of(address);
        self.first_key.get(&run).map(|first| PageKey(first + within))
    }

    /// The key of `address`, which is given an entry if need be.
    #[inline(always)]
    pub fn key(&mut self, address: PageAddress) -> Result<PageKey> {
        let key = self.find(address).map_or_else(|| self.add(address), Ok)?;
        self.claims.touch_by_writing(&mut self.entries, key);
        Ok(key)
    }

    /// Replaces `keys` with those of the pages `numbers`.
    pub fn keys(&mut self, volume: u32, numbers: &[u64], keys: &mut Vec<PageKey>) -> Result<()> {
        keys.resize(numbers.len(), PageKey::FIRST);
        let claimed = self.claims.unbroken as u64 * u64::from(HOST_PAGE);
        if volume == 0 && low_keys(numbers, keys) < claimed {
            return Ok(());
        }
        for (key, &number) in keys.iter_mut().zip(numbers) {
            *key = self.key(PageAddress { volume, number })?;
        }
        Ok(())
    }

    #[inline(never)]
    fn add(&mut self, address: PageAddress) -> Result<PageKey> {
        let (run, within) = run_of(address);
        let first = self.entries.len() as u32;
        if first >= u32::MAX - 2 * RUN {
            return Err(Error::bad_input(
                "the trace has too many different pages: some 500 million scattered ones fit",
            ));
        }
        self.first_key.insert(run, first);
        self.runs.push(run);
        self.claims.entries += RUN as usize;
        self.entries.extend([PageEntry::default(); RUN as usize]);
        Ok(PageKey(first + within))
    }

    #[inline]
    pub fn get(&self, PageKey(key): PageKey) -> PageEntry {
        self.entries[key as usize]
    }

    #[inline]
    pub fn set(&mut self, PageKey(key): PageKey, entry: PageEntry) {
        self.entries[key as usize] = entry;
    }

    /// Whether it is so large that a visit to a victim's entry costs more than it saves. Entries then
    /// go stale, and are believed only while their frame has the same key. It never shrinks.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.claims.entries > LARGE
    }

    #[cfg(test)]
    pub fn pretend_to_be_large(&mut self) {
        self.claims.entries += LARGE;
    }

    /// Notes that the page of `key` has left its frame, unless the table is large.
    #[inline]
    pub fn clear_frame(&mut self, PageKey(key): PageKey) {
        if !self.is_large() {
            self.entries[key as usize].frame = 0;
        }
    }

    #[inline]
    pub fn address(&self, PageKey(key): PageKey) -> PageAddress {
        let Some(index) = key.checked_sub(LOW_PAGES) else {
            return PageAddress { volume: 0, number: key.into() };
        };
        let run = self.runs[(index / RUN) as usize];
        PageAddress { number: run.number + u64::from(index % RUN), ..run }
    }

    /// Prefetches the entry of `key`.
    #[inline]
    pub fn prefetch(&self, key: PageKey) {
        prefetch_index(&self.entries, key.0 as usize);
    }
}

/// Makes `keys` those that `numbers` have if all are low pages, and gives the highest number.
#[multiversion(targets = "simd")]
fn low_keys(numbers: &[u64], keys: &mut [PageKey]) -> u64 {
    let mut highest = 0;
    for (key, &number) in keys.iter_mut().zip(numbers) {
        (*key, highest) = (PageKey(number as u32), highest.max(number));
    }
    highest
}

/// The first page of the run that holds `address`, and its place in that run.
pub fn run_of(address: PageAddress) -> (PageAddress, u32) {
    let within = address.number % u64::from(RUN);
    (PageAddress { number: address.number - within, ..address }, within as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_address_has_a_key_of_its_own() {
        let mut table = PageTable::new();
        let numbers =
            [0, u64::from(LOW_PAGES) - 1, LOW_PAGES.into(), u64::from(LOW_PAGES) + 9, u64::MAX];
        let addresses =
            [0, 1].map(|volume| numbers.map(|number| PageAddress { volume, number })).concat();
        let keys: Vec<_> = addresses.iter().map(|&address| table.key(address).unwrap()).collect();
        assert_eq!(keys.iter().map(|&key| table.address(key)).collect::<Vec<_>>(), addresses);
        assert_eq!(table.find(PageAddress { volume: 2, number: 0 }), None);
    }
}
