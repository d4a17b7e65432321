//! A bounded FIFO of *ghosts*: evicted pages that a policy still remembers.
//!
//! It is a ring with gaps where ghosts were taken out. A linked list would jump all over a large
//! table, and each link would cost a cache miss.

use std::hint::cold_path;
use std::ops::Range;

use super::table::Table;
use crate::buffer::PageId;

/// The places of the ring are marked in words of this many.
const WORD: u32 = u64::BITS;
/// Tickets start again once they reach this.
const LAST_TICKET: u32 = u32::MAX;

/// The most recently evicted pages, each with a note `T`.
pub struct Ghosts<T = ()> {
    /// Each ghost takes the next number, its *ticket*, which wraps round to its place here. The
    /// length is a power of two.
    ring: Vec<(PageId, T)>,
    /// A bit for each place, which is clear for a gap.
    is_ghost: Vec<u64>,
    /// The tickets of the places from the oldest to the newest.
    in_use: Range<u32>,
    /// Each ghost's ticket. Any other page has one below those in use, so a search reads nothing else.
    tickets: Table<PageId, u32>,
    len: usize,
    capacity: usize,
}

impl<T: Copy + Default> Ghosts<T> {
    pub fn new(capacity: usize) -> Ghosts<T> {
        Ghosts {
            ring: vec![(PageId(0), T::default()); WORD as usize],
            is_ghost: vec![0],
            in_use: 1..1,
            tickets: Table::default(),
            len: 0,
            capacity,
        }
    }

    /// Remembers `page`, which has no ghost, and forgets the oldest if that makes too many.
    #[inline(always)]
    pub fn push(&mut self, page: PageId, note: T) {
        if self.in_use.len() == self.ring.len() || self.in_use.end == LAST_TICKET {
            self.renumber();
        }
        self.append(page, note);
        self.len += 1;
        self.forget_oldest_if(self.len > self.capacity);
    }

    /// Removes the ghost of `page`, if it has one, and gives its note.
    #[inline(always)]
    pub fn take(&mut self, page: PageId) -> Option<T> {
        let ticket = std::mem::take(self.tickets.slot(page));
        let (was_ghost, place) = (ticket >= self.in_use.start, self.place(ticket));
        self.is_ghost[place / WORD as usize] &= !(u64::from(was_ghost) << (ticket % WORD));
        self.len -= usize::from(was_ghost);
        was_ghost.then(|| self.ring[place].1)
    }

    #[inline(always)]
    pub fn forget_oldest(&mut self) {
        self.forget_oldest_if(self.len > 0);
    }

    /// Forgets the oldest ghosts for as long as their notes are `stale`.
    #[inline]
    pub fn forget_while(&mut self, stale: impl Fn(T) -> bool) {
        while !self.in_use.is_empty() && stale(self.ring[self.place(self.in_use.start)].1) {
            self.len -= self.bits_from(self.in_use.start) as usize & 1;
            self.in_use.start += 1;
        }
    }

    #[inline(always)]
    pub fn contains(&self, page: PageId) -> bool {
        *self.tickets.get(page).unwrap_or(&0) >= self.in_use.start
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn place(&self, ticket: u32) -> usize {
        ticket as usize & (self.ring.len() - 1)
    }

    /// The bit of `ticket`, and those above it in its word.
    #[inline(always)]
    fn bits_from(&self, ticket: u32) -> u64 {
        self.is_ghost[self.place(ticket) / WORD as usize] >> (ticket % WORD)
    }

    #[inline(always)]
    fn append(&mut self, page: PageId, note: T) {
        let ticket = self.in_use.end;
        let place = self.place(ticket);
        self.ring[place] = (page, note);
        self.is_ghost[place / WORD as usize] |= 1 << (ticket % WORD);
        *self.tickets.slot(page) = ticket;
        self.in_use.end += 1;
    }

    /// Whether one is `due` is hard to predict, so that is not a branch. If it is, there must be one.
    #[inline(always)]
    fn forget_oldest_if(&mut self, due: bool) {
        let mut bits = self.bits_from(self.in_use.start) | u64::from(!due);
        while bits == 0 {
            cold_path();
            self.in_use.start = (self.in_use.start + 1).next_multiple_of(WORD);
            bits = self.bits_from(self.in_use.start);
        }
        self.in_use.start += bits.trailing_zeros() + u32::from(due);
        self.len -= usize::from(due);
    }

    /// Closes the gaps and gives every ghost a new ticket. A ring that is still crowded is doubled.
    #[cold]
    fn renumber(&mut self) {
        let (old, mut first) = (self.in_use.clone(), self.in_use.start);
        if old.end == LAST_TICKET {
            // The lowest ticket above 0 that has the same place.
            (self.tickets, first) = (Table::default(), self.place(first - 1) as u32 + 1);
        }
        self.in_use = first..first;
        for ticket in old {
            if self.bits_from(ticket) & 1 == 1 {
                let (page, note) = self.ring[self.place(ticket)];
                self.append(page, note);
            }
        }
        if self.len > self.ring.len() / 4 * 3 {
            // Each ticket's place is then in one half or the other, and both hold the same.
            self.ring.extend_from_within(..);
            self.is_ghost.extend_from_within(..);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_remembers_what_a_plain_queue_does() {
        for seed in 0..60 {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let (capacity, pages) =
                ([0, 1, 64, 300][seed as usize % 4], random.random_range(1..900));
            let (mut ghosts, mut queue) = (Ghosts::new(capacity), Vec::new());
            for step in 0..5000 {
                let page = PageId(random.random_range(0..pages));
                let place = queue.iter().position(|&(ghost, _)| ghost == page);
                assert_eq!(ghosts.contains(page), place.is_some(), "seed {seed}");
                assert_eq!(ghosts.take(page), place.map(|at| queue.remove(at).1), "seed {seed}");
                let forgotten = match random.random_range(0..200) {
                    0 => {
                        ghosts.forget_while(|note| note < step - 400);
                        queue.partition_point(|&(_, note)| note < step - 400)
                    }
                    1..5 => {
                        ghosts.forget_oldest();
                        queue.len().min(1)
                    }
                    _ => {
                        ghosts.push(page, step);
                        queue.push((page, step));
                        queue.len().saturating_sub(capacity)
                    }
                };
                queue.drain(..forgotten);
                assert_eq!(ghosts.len(), queue.len(), "seed {seed}");
            }
        }
    }

    #[test]
    fn when_tickets_start_again_a_forgotten_page_has_no_ghost() {
        let mut ghosts = Ghosts { in_use: LAST_TICKET - 5..LAST_TICKET - 5, ..Ghosts::new(3) };
        (0..7).for_each(|page| ghosts.push(PageId(page), page));
        assert_eq!(ghosts.in_use, 62..65);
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
        assert_eq!(ghosts.ring.len(), 64);
        assert_eq!((ghosts.take(PageId(0)), ghosts.len()), (Some(()), 0));
    }
}
