//! The loaded pages in order of address, so that a large discard costs only as much as was loaded
//! in its range since the last one.

use std::collections::BTreeMap;

use super::ids::PageAddress;
use super::table::{PageKey, PageTable, run_of};

/// The page table's runs that may have a resident page. An eviction does not update it.
#[derive(Default)]
pub struct LoadedRuns {
    /// From the address of a run's first page to the key of any of its pages.
    by_address: BTreeMap<PageAddress, PageKey>,
    /// For each run, whether it is in that map. This spares most loads a search.
    is_listed: Vec<bool>,
}

impl LoadedRuns {
    /// Adds the run that holds the page of `key`.
    #[inline]
    pub fn insert(&mut self, key: PageKey, table: &PageTable) {
        if self.is_listed.get(key.run()) != Some(&true) {
            self.list(key, table);
        }
    }

    #[inline(never)]
    fn list(&mut self, key: PageKey, table: &PageTable) {
        self.is_listed.resize(self.is_listed.len().max(key.run() + 1), false);
        self.is_listed[key.run()] = true;
        self.by_address.insert(run_of(table.address(key)).0, key);
    }

    /// Removes the runs that overlap the pages from `first` to `last`, and gives the keys of all
    /// their pages in ascending order of address.
    pub fn take(&mut self, first: PageAddress, last: PageAddress) -> Vec<PageKey> {
        let runs = self.by_address.extract_if(run_of(first).0..=last, |_, _| true);
        let keys = runs.map(|(_, key)| key).inspect(|key| self.is_listed[key.run()] = false);
        keys.flat_map(PageKey::whole_run).collect()
    }
}
