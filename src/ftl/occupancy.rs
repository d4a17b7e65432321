//! Which stretches of logical pages hold any data, so that a large discard can skip the others.

use std::collections::BTreeSet;
use std::ops::Range;

use super::address::Logical;

const STRETCH: u32 = 256;

#[derive(Clone)]
pub struct Occupancy {
    /// The mapped pages in all.
    pub total: u32,
    mapped_in: Vec<u16>,
    occupied: BTreeSet<u32>,
}

impl Occupancy {
    pub fn new(pages: u32) -> Occupancy {
        let mapped_in = vec![0; pages.div_ceil(STRETCH) as usize];
        Occupancy { total: 0, mapped_in, occupied: BTreeSet::new() }
    }

    #[inline]
    pub fn add(&mut self, logical: Logical) {
        let mapped = &mut self.mapped_in[(logical.0 / STRETCH) as usize];
        (self.total, *mapped) = (self.total + 1, *mapped + 1);
        if *mapped == 1 {
            self.occupied.insert(logical.0 / STRETCH);
        }
    }

    #[inline]
    pub fn remove(&mut self, logical: Logical) {
        let mapped = &mut self.mapped_in[(logical.0 / STRETCH) as usize];
        (self.total, *mapped) = (self.total - 1, *mapped - 1);
        if *mapped == 0 {
            self.occupied.remove(&(logical.0 / STRETCH));
        }
    }

    /// The part of `pages` that lies in the first occupied stretch among them.
    pub fn first_among(&self, pages: Range<u32>) -> Option<Range<u32>> {
        let first = pages.clone().next()? / STRETCH;
        let is_occupied = self.mapped_in[first as usize] > 0;
        let start =
            STRETCH * if is_occupied { first } else { *self.occupied.range(first..).next()? };
        Some(start.max(pages.start)..pages.end.min(start + STRETCH)).filter(|part| !part.is_empty())
    }
}
