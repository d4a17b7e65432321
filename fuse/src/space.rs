//! Which pages are free, and when a page that is given up may be used again.
//!
//! None of this is stored: recovery works it out from the extents.

use crate::page::Pages;
use crate::ranges::RangeSet;

pub struct Space {
    free: RangeSet,
    /// Pages that files have taken since their last commit. After a power cut they would belong to
    /// no file, so they can be used again as soon as they are given up.
    uncommitted: RangeSet,
    /// How many pages have been given up since their file's last commit. A power cut would return
    /// them to the file, so they cannot be used yet.
    waiting: u32,
}

impl Space {
    pub fn new(pool: Pages) -> Self {
        let mut free = RangeSet::default();
        free.insert(pool.range());
        Self { free, uncommitted: RangeSet::default(), waiting: 0 }
    }

    pub fn free_pages(&self) -> u32 {
        self.free.len()
    }

    pub fn waiting_pages(&self) -> u32 {
        self.waiting
    }

    /// Marks pages as in use during recovery. False if any of them was not free.
    pub fn claim(&mut self, pages: Pages) -> bool {
        self.free.remove(pages.range()) == pages.count
    }

    /// Takes up to `most` consecutive pages: at `goal` if that is free, or else the lowest.
    pub fn take(&mut self, goal: Option<u32>, most: u32) -> Option<Pages> {
        let at_goal = goal.and_then(|goal| self.free.run_from(goal));
        let run = Pages::from(at_goal.or_else(|| self.free.iter().next())?);
        let pages = Pages { first: run.first, count: run.count.min(most) };
        self.free.remove(pages.range());
        self.uncommitted.insert(pages.range());
        Some(pages)
    }

    pub fn is_committed(&self, page: u32) -> bool {
        self.uncommitted.run_from(page).is_none()
    }

    /// Notes that a commit mentions `pages`.
    pub fn commit(&mut self, pages: Pages) {
        self.uncommitted.remove(pages.range());
    }

    pub fn commit_all(&mut self) {
        self.uncommitted = RangeSet::default();
    }

    /// Sorts pages that a file gives up into those to `release` now, and those that must wait for
    /// the commit that says so.
    pub fn give_up(&mut self, pages: Pages, now: &mut RangeSet, later: &mut RangeSet) {
        later.insert(pages.range());
        self.waiting += pages.count;
        while let Some(run) = self.uncommitted.first_in(pages.range()) {
            self.uncommitted.remove(run.clone());
            later.remove(run.clone());
            now.insert(run);
        }
    }

    /// Frees pages that went through `give_up`.
    pub fn release(&mut self, pages: &RangeSet) {
        self.waiting -= pages.len();
        self.free.extend(pages);
    }

    /// Frees pages that no file has: a former checkpoint's, or those of a write that failed.
    pub fn put_back(&mut self, pages: Pages) {
        self.uncommitted.remove(pages.range());
        self.free.insert(pages.range());
    }
}
