//! A bounded FIFO of *ghosts*: evicted pages that a policy still remembers.
//!
//! It is an array with gaps where ghosts were taken out. A linked list would jump all over a large
//! table, and each link would cost a cache miss.

use std::collections::VecDeque;

use super::table::Table;
use crate::buffer::PageId;

/// Stands in the queue where a ghost was taken out. The page table is full before any page gets it.
const GAP: PageId = PageId(u32::MAX);
/// Tickets start again from 1 once they pass this.
const LAST_FIRST_TICKET: u32 = 1 << 31;

/// The most recently evicted pages, each with a note `T`.
pub struct Ghosts<T = ()> {
    queue: VecDeque<(PageId, T)>,
    /// Each place in the queue has a number, its *ticket*. This is the front one's.
    first_ticket: u32,
    /// Each ghost's ticket. Any other page has one below the first, so a search never reads the queue.
    tickets: Table<PageId, u32>,
    len: usize,
    capacity: usize,
}

impl<T: Copy> Ghosts<T> {
    pub fn new(capacity: usize) -> Ghosts<T> {
        let (queue, tickets) = Default::default();
        Ghosts { queue, first_ticket: 1, tickets, len: 0, capacity }
    }

    /// Remembers `page`, which has no ghost, and forgets the oldest if that makes too many.
    #[inline(always)]
    pub fn push(&mut self, page: PageId, note: T) {
        if self.queue.len() > 2 * self.len || self.first_ticket > LAST_FIRST_TICKET {
            self.renumber();
        }
        *self.tickets.slot(page) = self.first_ticket + self.queue.len() as u32;
        self.queue.push_back((page, note));
        self.len += 1;
        if self.len > self.capacity {
            self.forget_oldest();
        }
    }

    /// Removes the ghost of `page`, if it has one, and gives its note.
    #[inline(always)]
    pub fn take(&mut self, page: PageId) -> Option<T> {
        let ticket = std::mem::take(self.tickets.get_mut(page)?);
        let ghost = &mut self.queue[ticket.checked_sub(self.first_ticket)? as usize];
        ghost.0 = GAP;
        self.len -= 1;
        Some(ghost.1)
    }

    #[inline]
    pub fn forget_oldest(&mut self) {
        while self.len > 0 && !self.pop_front() {}
    }

    /// Forgets the oldest ghosts for as long as their notes are `stale`.
    #[inline]
    pub fn forget_while(&mut self, stale: impl Fn(T) -> bool) {
        while self.queue.front().is_some_and(|&(page, note)| (page == GAP) | stale(note)) {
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
        let was_ghost = self.queue.pop_front().is_some_and(|(page, _)| page != GAP);
        self.first_ticket += 1;
        self.len -= usize::from(was_ghost);
        was_ghost
    }

    /// Closes the gaps, and gives every ghost a new ticket.
    #[cold]
    fn renumber(&mut self) {
        if self.first_ticket > LAST_FIRST_TICKET {
            (self.tickets, self.first_ticket) = (Table::default(), 1);
        }
        self.queue.retain(|&(page, _)| page != GAP);
        for (&(page, _), ticket) in self.queue.iter().zip(self.first_ticket..) {
            *self.tickets.slot(page) = ticket;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn when_tickets_start_again_a_forgotten_page_has_no_ghost() {
        let mut ghosts = Ghosts { first_ticket: LAST_FIRST_TICKET - 1, ..Ghosts::new(3) };
        (0..7).for_each(|page| ghosts.push(PageId(page), page));
        assert!(ghosts.first_ticket < 7);
        let notes = [9, 0, 1, 2, 3, 4, 5, 5, 6].map(|page| ghosts.take(PageId(page)));
        assert_eq!(notes, [None, None, None, None, None, Some(4), Some(5), None, Some(6)]);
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
