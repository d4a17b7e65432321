//! A set of page numbers, held as ranges, that knows how many it has.

use std::ops::Range;

#[derive(Debug, Default)]
pub struct RangeSet {
    ranges: rangemap::RangeSet<u32>,
    len: u32,
}

impl RangeSet {
    /// How many numbers it holds.
    pub fn len(&self) -> u32 {
        self.len
    }

    /// Its ranges in ascending order. No two touch.
    pub fn iter(&self) -> impl Iterator<Item = Range<u32>> {
        self.ranges.iter().cloned()
    }

    /// The members from `number` up to the first that is missing.
    pub fn run_from(&self, number: u32) -> Option<Range<u32>> {
        self.ranges.get(&number).map(|run| number..run.end)
    }

    /// The lowest run of members within `range`.
    pub fn first_in(&self, range: Range<u32>) -> Option<Range<u32>> {
        self.runs_in(&range).next()
    }

    pub fn insert(&mut self, range: Range<u32>) {
        if !range.is_empty() {
            self.len += range.end - range.start - self.count_in(&range);
            self.ranges.insert(range);
        }
    }

    /// Removes `range`, and returns how many of its numbers were members.
    pub fn remove(&mut self, range: Range<u32>) -> u32 {
        let members = self.count_in(&range);
        if members > 0 {
            self.len -= members;
            self.ranges.remove(range);
        }
        members
    }

    pub fn extend(&mut self, other: &Self) {
        other.iter().for_each(|range| self.insert(range));
    }

    fn count_in(&self, range: &Range<u32>) -> u32 {
        self.runs_in(range).map(|run| run.end - run.start).sum()
    }

    fn runs_in(&self, range: &Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let clip = |run: &Range<u32>| run.start.max(range.start)..run.end.min(range.end);
        self.ranges.overlapping(range).map(clip).filter(|run| !run.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn ranges_behave_like_a_set_of_numbers() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut set, mut model) = (RangeSet::default(), BTreeSet::new());
        for _ in 0..5000 {
            let start = random.random_range(0..60);
            let range = start..start + random.random_range(0..9);
            let first = model.range(range.clone()).next().copied();
            assert_eq!(set.first_in(range.clone()).map(|run| run.start), first);
            if random.random() {
                set.insert(range.clone());
                model.extend(range);
            } else {
                let members = range.clone().filter(|number| model.remove(number)).count();
                assert_eq!(set.remove(range) as usize, members);
            }
            assert!(set.iter().flatten().eq(model.iter().copied()));
            assert!(set.iter().all(|run| !model.contains(&run.end)), "touching ranges merge");
            assert_eq!(set.len() as usize, model.len());
        }
    }
}
