//! The times of the last few references to every page.

use crate::buffer::{IndexedBy, Listing, PageId};

/// `depth` times for each page, newest first. 0 stands for none.
pub struct Histories {
    depth: usize,
    times: Vec<u64>,
    listing: Listing,
}

impl Histories {
    pub fn new(depth: usize) -> Histories {
        Histories { depth, times: Vec::new(), listing: Listing::default() }
    }

    /// Empties the history of `page`. A new page must begin with this.
    pub fn clear(&mut self, page: PageId) {
        let end = (page.index() + 1) * self.depth;
        if self.times.len() < end {
            self.times.resize(end.next_multiple_of(1024), 0);
            self.listing.update(&self.times, self.depth * size_of::<u64>(), IndexedBy::Page);
        }
        self.times[end - self.depth..end].fill(0);
    }

    /// Adds a reference to `page` at `now`, and forgets its oldest.
    #[inline]
    pub fn push(&mut self, page: PageId, now: u64) {
        let times = self.times[page.index() * self.depth..][..self.depth].iter_mut();
        times.fold(now, |newer, time| std::mem::replace(time, newer));
    }

    /// The oldest time that is remembered of `page`, and the newest.
    #[inline]
    pub fn span(&self, page: PageId) -> (u64, u64) {
        let first = page.index() * self.depth;
        (self.times[first + self.depth - 1], self.times[first])
    }
}
