//! The page table: for every page ever referenced, its identity and the frame that last held it.

use rustc_hash::FxHashMap;

use super::{Frame, PageAddress, PageId};
use crate::error::{Error, Result};

/// Pages of volume 0 below this are found by their number. The array is only reserved, so it
/// costs memory where it is touched.
const LOW_PAGES: u32 = 1 << 24;

/// Other pages are hashed in runs of this many, which is thrifty for disks and bearable for
/// scattered ids.
const RUN: u32 = 8;

/// Names a page's entry. It is a third of the size of the address that it stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(u32);

impl Key {
    /// A key that always has an entry.
    pub const FIRST: Key = Key(0);
    /// The key of no page.
    pub const NONE: Key = Key(u32::MAX);
}

/// One page's entry. Both halves are stored plus one, so that zeroed memory is a page never seen.
#[derive(Clone, Copy, Default, bytemuck::Zeroable)]
pub struct Entry {
    page: u32,
    frame: u32,
}

impl Entry {
    #[inline]
    pub fn new(page: PageId, frame: Frame) -> Entry {
        Entry { page: page.0 + 1, frame: frame.0 + 1 }
    }

    /// A page that was never seen has one past every other.
    #[inline]
    pub fn page(self) -> PageId {
        PageId(self.page.wrapping_sub(1))
    }

    #[inline]
    pub fn is_new(self) -> bool {
        self.page == 0
    }

    /// Its page and frame or, for a page never seen, the first of each: enough to prefetch by.
    #[inline]
    pub fn guess(self) -> (PageId, Frame) {
        (PageId(self.page.saturating_sub(1)), Frame(self.frame.saturating_sub(1)))
    }

    /// The frame that last held the page. A page that was never seen has one past every other.
    #[inline]
    pub fn frame(self) -> Frame {
        Frame(self.frame.wrapping_sub(1))
    }
}

pub struct PageTable {
    low: Box<[Entry; LOW_PAGES as usize]>,
    /// The runs, one after another, and the address of each one's first page.
    hashed: Vec<Entry>,
    runs: Vec<PageAddress>,
    first_key: FxHashMap<PageAddress, u32>,
}

impl PageTable {
    pub fn new() -> PageTable {
        PageTable {
            low: bytemuck::zeroed_box(),
            hashed: Vec::new(),
            runs: Vec::new(),
            first_key: FxHashMap::default(),
        }
    }

    /// The key of `address`, if it has an entry.
    #[inline]
    pub fn find(&self, address: PageAddress) -> Option<Key> {
        if address.volume == 0 && address.number < LOW_PAGES.into() {
            return Some(Key(address.number as u32));
        }
        self.find_hashed(address)
    }

    fn find_hashed(&self, address: PageAddress) -> Option<Key> {
        let (run, within) = run_of(address);
        self.first_key.get(&run).map(|first| Key(first + within))
    }

    /// The key of `address`, which is given an entry if need be.
    #[inline]
    pub fn key(&mut self, address: PageAddress) -> Result<Key> {
        self.find(address).map_or_else(|| self.add(address), Ok)
    }

    #[inline(never)]
    fn add(&mut self, address: PageAddress) -> Result<Key> {
        let (run, within) = run_of(address);
        let first = LOW_PAGES + self.hashed.len() as u32;
        if first >= u32::MAX - 2 * RUN {
            return Err(Error::bad_input(
                "the trace has too many different pages: some 500 million scattered ones fit",
            ));
        }
        self.first_key.insert(run, first);
        self.runs.push(run);
        self.hashed.extend([Entry::default(); RUN as usize]);
        Ok(Key(first + within))
    }

    #[inline]
    pub fn get(&self, Key(key): Key) -> Entry {
        if key < LOW_PAGES {
            self.low[key as usize]
        } else {
            self.hashed[(key - LOW_PAGES) as usize]
        }
    }

    #[inline]
    pub fn set(&mut self, Key(key): Key, entry: Entry) {
        *(if key < LOW_PAGES {
            &mut self.low[key as usize]
        } else {
            &mut self.hashed[(key - LOW_PAGES) as usize]
        }) = entry;
    }

    #[inline]
    pub fn address(&self, Key(key): Key) -> PageAddress {
        let Some(index) = key.checked_sub(LOW_PAGES) else {
            return PageAddress { volume: 0, number: key.into() };
        };
        let run = self.runs[(index / RUN) as usize];
        PageAddress { number: run.number + u64::from(index % RUN), ..run }
    }

    /// Asks the processor for the entry of `key`, ahead of its use.
    #[inline]
    pub fn prefetch(&self, Key(key): Key) {
        match key.checked_sub(LOW_PAGES) {
            None => prefetch_index::prefetch_index(&self.low[..], key as usize),
            Some(index) => prefetch_index::prefetch_index(&self.hashed, index as usize),
        }
    }
}

/// The first page of the run that holds `address`, and its place in that run.
fn run_of(address: PageAddress) -> (PageAddress, u32) {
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
