//! A bounded FIFO of evicted pages.

use super::list::List;
use crate::buffer::PageId;
use crate::policy::Coming;

/// The most recently evicted pages, each with a note `T`.
pub struct Ghosts<T = ()> {
    pages: List<PageId, T>,
    capacity: usize,
}

impl<T: Copy + Default> Ghosts<T> {
    pub fn new(capacity: usize) -> Ghosts<T> {
        Ghosts { pages: List::default(), capacity }
    }

    /// Remembers `page`, and gives the ghost that is forgotten to make room for it.
    #[inline]
    pub fn push(&mut self, page: PageId, note: T) -> Option<PageId> {
        self.pages.push(page, note);
        if self.pages.len() > self.capacity { self.pages.pop() } else { None }
    }

    /// Removes the ghost of `page`, if it has one, and gives its note.
    #[inline]
    pub fn take(&mut self, page: PageId) -> Option<T> {
        self.pages.contains(page).then(|| {
            self.pages.remove(page);
            self.pages[page]
        })
    }

    #[inline]
    pub fn prefetch(&self, coming: &Coming) {
        self.pages.prefetch(coming);
    }

    #[inline]
    pub fn prefetch_one(&self, page: PageId) {
        self.pages.prefetch_one(page);
    }
}
