//! DFTL's cache of map entries: which are in memory, in what order, and which are dirty.

use rustc_hash::FxHashMap;

use super::ring::Rings;
use crate::ftl::address::Logical;

#[derive(Clone)]
struct CachedEntry {
    logical: Logical,
    /// The version of its map page when it last changed. It is dirty until that page is rewritten.
    dirtied_at: Option<u64>,
}

/// An LRU cache of entries.
#[derive(Clone)]
pub struct MapCache {
    capacity: usize,
    entries_per_page: u32,
    slots: FxHashMap<Logical, u32>,
    entries: Vec<CachedEntry>,
    recency: Rings,
    /// How often each map page has been written. One write thus cleans all of its entries.
    versions: Vec<u64>,
}

impl MapCache {
    pub fn new(capacity: usize, entries_per_page: u32, map_pages: u32) -> MapCache {
        MapCache {
            capacity,
            entries_per_page,
            slots: FxHashMap::default(),
            entries: Vec::new(),
            recency: Rings::new(1, 0),
            versions: vec![0; map_pages as usize],
        }
    }

    /// Which map page holds the entry of `logical`.
    pub fn page_of(&self, logical: Logical) -> u32 {
        logical.0 / self.entries_per_page
    }

    /// Makes an entry the most recent. False if it is not cached.
    pub fn touch(&mut self, logical: Logical) -> bool {
        let Some(&slot) = self.slots.get(&logical) else { return false };
        self.recency.move_to_back(0, slot);
        true
    }

    /// Marks an entry dirty. False if it is not cached.
    pub fn dirty(&mut self, logical: Logical) -> bool {
        let Some(&slot) = self.slots.get(&logical) else { return false };
        self.entries[slot as usize].dirtied_at =
            Some(self.versions[self.page_of(logical) as usize]);
        true
    }

    /// Marks clean all the entries of a map page, which has just been written.
    pub fn clean(&mut self, map_page: u32) {
        self.versions[map_page as usize] += 1;
    }

    /// Adds a clean entry. If a dirty one gave way, gives its map page.
    pub fn insert(&mut self, logical: Logical) -> Option<u32> {
        let entry = CachedEntry { logical, dirtied_at: None };
        let (slot, evicted) = match self.recency.first() {
            Some(slot) if self.entries.len() == self.capacity => {
                let evicted = std::mem::replace(&mut self.entries[slot as usize], entry);
                self.slots.remove(&evicted.logical);
                (slot, self.page_if_dirty(&evicted))
            }
            _ => {
                self.entries.push(entry);
                self.recency.grow();
                (self.entries.len() as u32 - 1, None)
            }
        };
        self.slots.insert(logical, slot);
        self.recency.move_to_back(0, slot);
        evicted
    }

    /// The map page of each dirty entry.
    pub fn dirty_pages(&self) -> impl Iterator<Item = u32> {
        self.entries.iter().filter_map(|entry| self.page_if_dirty(entry))
    }

    fn page_if_dirty(&self, entry: &CachedEntry) -> Option<u32> {
        let page = self.page_of(entry.logical);
        (entry.dirtied_at == Some(self.versions[page as usize])).then_some(page)
    }
}
