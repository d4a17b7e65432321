//! The log blocks that belong to one region each. Every write looks here, so it is a plain array.

use crate::ftl::address::Region;
use crate::nand::Block;

/// A log block that belongs to one region.
#[derive(Clone, Copy)]
pub struct OwnLog {
    pub block: Block,
    /// Whether each page so far is at its own offset, so that this can become the data block.
    pub in_order: bool,
    /// These times are values of [`Flash::sequence`](crate::ftl::flash::Flash::sequence).
    pub opened_at: u64,
    pub written_at: u64,
}

#[derive(Clone)]
pub struct OwnLogs {
    by_region: Vec<Option<OwnLog>>,
    count: usize,
    /// No region before this one has a log.
    search_from: u32,
}

impl OwnLogs {
    pub fn new(regions: usize) -> OwnLogs {
        OwnLogs { by_region: vec![None; regions], count: 0, search_from: 0 }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn get(&self, region: Region) -> Option<&OwnLog> {
        self.by_region[region.0 as usize].as_ref()
    }

    pub fn get_mut(&mut self, region: Region) -> Option<&mut OwnLog> {
        self.by_region[region.0 as usize].as_mut()
    }

    pub fn insert(&mut self, region: Region, log: OwnLog) {
        self.search_from = if self.count == 0 { region.0 } else { self.search_from.min(region.0) };
        self.count += usize::from(self.by_region[region.0 as usize].replace(log).is_none());
    }

    pub fn remove(&mut self, region: Region) {
        self.count -= usize::from(self.by_region[region.0 as usize].take().is_some());
    }

    /// The lowest region that has a log, with that log.
    pub fn first(&mut self) -> Option<(Region, OwnLog)> {
        while self.count > 0 {
            let region = Region(self.search_from);
            match self.get(region) {
                Some(&log) => return Some((region, log)),
                None => self.search_from += 1,
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_first_is_the_lowest_region_that_has_a_log() {
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        let (mut logs, mut model) = (OwnLogs::new(6), BTreeSet::new());
        let log = OwnLog { block: Block(0), in_order: true, opened_at: 0, written_at: 0 };
        for _ in 0..2000 {
            let region = Region(random.random_range(0..6));
            if random.random_bool(0.3) {
                logs.insert(region, log);
                model.insert(region);
            } else {
                logs.remove(region);
                model.remove(&region);
            }
            assert_eq!(logs.count(), model.len());
            if random.random_bool(0.5) {
                assert_eq!(logs.first().map(|(region, _)| region), model.first().copied());
            }
        }
    }
}
