//! A bounded FIFO of *ghosts*: evicted pages that a policy still remembers.
//!
//! It is an array with gaps where ghosts were taken out. A linked list would jump all over a large
//! table, and each link would cost a cache miss.

use std::collections::VecDeque;

use super::table::Table;
use crate::buffer::PageId;

/// The most recently evicted pages, each with a note `T`.
pub struct Ghosts<T = ()> {
    queue: VecDeque<Option<(PageId, T)>>,
    /// Each place in the queue has a number, its *ticket*, which wraps round. This is the front one's.
    first_ticket: u32,
    /// The ticket that each page was last given. It is believed only while the page is in that place.
    tickets: Table<PageId, u32>,
    len: usize,
    capacity: usize,
}

impl<T: Copy> Ghosts<T> {
    pub fn new(capacity: usize) -> Ghosts<T> {
        let (queue, tickets) = Default::default();
        Ghosts { queue, first_ticket: 0, tickets, len: 0, capacity }
    }

    /// Remembers `page`, which has no ghost, and forgets the oldest if that makes too many.
    #[inline]
    pub fn push(&mut self, page: PageId, note: T) {
        if self.queue.len() > 2 * self.len {
            self.close_gaps();
        }
        *self.tickets.slot(page) = self.first_ticket.wrapping_add(self.queue.len() as u32);
        self.queue.push_back(Some((page, note)));
        self.len += 1;
        if self.len > self.capacity {
            self.forget_oldest();
        }
    }

    /// Removes the ghost of `page`, if it has one, and gives its note.
    #[inline]
    pub fn take(&mut self, page: PageId) -> Option<T> {
        let place = self.tickets.get(page)?.wrapping_sub(self.first_ticket);
        let (_, note) = self.queue.get_mut(place as usize)?.take_if(|ghost| ghost.0 == page)?;
        self.len -= 1;
        Some(note)
    }

    #[inline]
    pub fn forget_oldest(&mut self) {
        while self.len > 0 && !self.pop_front() {}
    }

    /// Forgets the oldest ghosts for as long as their notes are `stale`.
    #[inline]
    pub fn forget_while(&mut self, stale: impl Fn(T) -> bool) {
        while self.queue.front().is_some_and(|front| front.is_none_or(|(_, note)| stale(note))) {
            self.pop_front();
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Drops the front place, and says whether a ghost was there.
    #[inline]
    fn pop_front(&mut self) -> bool {
        let was_ghost = self.queue.pop_front().flatten().is_some();
        self.first_ticket = self.first_ticket.wrapping_add(1);
        self.len -= usize::from(was_ghost);
        was_ghost
    }

    #[cold]
    fn close_gaps(&mut self) {
        self.queue.retain(Option::is_some);
        for (&(page, _), place) in self.queue.iter().flatten().zip(0..) {
            self.tickets[page] = self.first_ticket.wrapping_add(place);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ticket_that_comes_round_again_finds_no_ghost() {
        let mut ghosts = Ghosts { first_ticket: u32::MAX - 1, ..Ghosts::new(3) };
        (0..4).for_each(|page| ghosts.push(PageId(page), page));
        // Page 9 was never a ghost, and its ticket of 0 is now page 2's.
        let notes = [9, 0, 1, 2, 2, 3].map(|page| ghosts.take(PageId(page)));
        assert_eq!(notes, [None, None, Some(1), Some(2), None, Some(3)]);
    }

    #[test]
    fn gaps_do_not_pile_up_behind_a_ghost_that_stays() {
        let mut ghosts = Ghosts::new(10);
        ghosts.push(PageId(0), ());
        for _ in 0..1000 {
            ghosts.push(PageId(1), ());
            assert_eq!(ghosts.take(PageId(1)), Some(()));
        }
        assert!(ghosts.queue.len() <= 3);
        assert_eq!((ghosts.take(PageId(0)), ghosts.len()), (Some(()), 0));
    }
}
