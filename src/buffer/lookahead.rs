//! Prefetching for a replay's requests that are served one by one. It changes no count.
//!
//! Requests go by in groups. Their entries in the page table are prefetched two groups ahead. One
//! group ahead those are in the cache, and say which frames and which policy state to prefetch.

use nandbed_capture::Request;

use super::ids::PageAddress;
use super::pool::Pool;
use super::prefetch::PolicyArrays;
use super::table::PageKey;
use crate::nand::Store;

const GROUP: usize = 16;
/// The tables of fewer pages than this stay in the processor's cache, so prefetching only costs.
const FEW_PAGES: u64 = 1 << 15;

/// Hands out a batch of requests, group by group.
pub struct Lookahead<'a> {
    batch: &'a [Request],
    /// The next group whose entries are to be prefetched.
    ahead: usize,
    /// The keys of the group before it.
    keys: [PageKey; GROUP],
}

impl<'a> Lookahead<'a> {
    pub fn new(batch: &'a [Request]) -> Self {
        Lookahead { batch, ahead: 0, keys: [PageKey::FIRST; GROUP] }
    }

    /// The next requests to serve.
    #[inline]
    pub fn next<S: Store>(&mut self, pool: &mut Pool<S>) -> Option<&'a [Request]> {
        if self.ahead == 0 && pool.current.distinct_pages < FEW_PAGES {
            return Some(std::mem::take(&mut self.batch)).filter(|all| !all.is_empty());
        }
        while self.ahead < 2 {
            pool.frames.policy_arrays = PolicyArrays::listed();
            self.advance(pool);
        }
        let due = self.batch.chunks(GROUP).nth(self.ahead - 2)?;
        self.advance(pool);
        Some(due)
    }

    #[inline]
    fn advance<S: Store>(&mut self, pool: &mut Pool<S>) {
        self.keys.iter().for_each(|&key| pool.prefetch(key, true));
        let group = self.batch.chunks(GROUP).nth(self.ahead).unwrap_or_default();
        for (request, key) in group.iter().zip(&mut self.keys) {
            let number = pool.shape.guess_page(&request.place);
            let address = PageAddress { volume: pool.volume(request.file), number };
            *key = pool.frames.table.find_and_prefetch(address).unwrap_or(PageKey::FIRST);
        }
        self.ahead += 1;
    }
}
