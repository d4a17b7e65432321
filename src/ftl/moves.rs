//! The logical pages that last changed place. A wear-aware policy caches its pages' erase counts,
//! and refreshes only those of the pages listed here.

use super::address::Logical;

const REMEMBERED: usize = 1 << 14;

/// The latest pages to get a new place or lose theirs.
#[derive(Clone)]
pub struct Moves {
    ring: Box<[u32; REMEMBERED]>,
    count: u64,
}

impl Moves {
    pub fn new() -> Moves {
        Moves { ring: Box::new([0; REMEMBERED]), count: 0 }
    }

    #[inline]
    pub fn push(&mut self, logical: Logical) {
        self.ring[self.count as usize % REMEMBERED] = logical.0;
        self.count += 1;
    }

    /// As a `push` of each, but the count stays in a register.
    #[inline]
    pub fn extend(&mut self, pages: impl Iterator<Item = Logical>) {
        let (ring, mut count) = (&mut *self.ring, self.count);
        for logical in pages {
            ring[count as usize % REMEMBERED] = logical.0;
            count += 1;
        }
        self.count = count;
    }

    /// How many moves there have been, forgotten ones included.
    #[inline]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The page of move `number`, counting from 0. `None` once it is forgotten.
    #[inline]
    pub fn get(&self, number: u64) -> Option<Logical> {
        let is_kept = number < self.count && self.count - number <= REMEMBERED as u64;
        is_kept.then(|| Logical(self.ring[number as usize % REMEMBERED]))
    }
}
