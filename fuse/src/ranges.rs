//! A set of page numbers, held as ranges.

use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Debug, Default)]
pub struct RangeSet {
    /// Start to end. No two ranges overlap or touch.
    ranges: BTreeMap<u32, u32>,
    len: u32,
}

impl RangeSet {
    /// How many numbers it holds.
    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<u32>> {
        self.ranges.iter().map(|(&start, &end)| start..end)
    }

    /// The members from `number` up to the first that is missing.
    pub fn run_from(&self, number: u32) -> Option<Range<u32>> {
        let (_, &end) = self.ranges.range(..=number).next_back()?;
        (number < end).then_some(number..end)
    }

    /// The lowest run of members within `range`.
    pub fn first_in(&self, range: Range<u32>) -> Option<Range<u32>> {
        if range.is_empty() {
            return None;
        }
        let later = || self.ranges.range(range.clone()).next().map(|(&start, &end)| start..end);
        let run = self.run_from(range.start).or_else(later)?;
        Some(run.start..run.end.min(range.end))
    }

    pub fn insert(&mut self, mut range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        while let Some((&start, &end)) = self.ranges.range(..=range.end).next_back()
            && end >= range.start
        {
            self.ranges.remove(&start);
            self.len -= end - start;
            range = range.start.min(start)..range.end.max(end);
        }
        self.ranges.insert(range.start, range.end);
        self.len += range.end - range.start;
    }

    /// Removes `range`, and returns how many of its numbers were members.
    pub fn remove(&mut self, range: Range<u32>) -> u32 {
        let before = self.len;
        while !range.is_empty()
            && let Some((&start, &end)) = self.ranges.range(..range.end).next_back()
            && end > range.start
        {
            if start < range.start {
                self.ranges.insert(start, range.start);
            } else {
                self.ranges.remove(&start);
            }
            if end > range.end {
                self.ranges.insert(range.end, end);
            }
            self.len -= end.min(range.end) - start.max(range.start);
        }
        before - self.len
    }

    pub fn extend(&mut self, other: &Self) {
        other.iter().for_each(|range| self.insert(range));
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
