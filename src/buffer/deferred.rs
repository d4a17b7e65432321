//! Discards of parts of a trace's address space that have no place on the device yet.

use std::collections::BTreeMap;
use std::ops::Range;

/// For each volume, ranges of subpages that neither overlap nor touch.
#[derive(Default)]
pub struct DeferredDiscards {
    /// From a volume and a start, to the end.
    ends: BTreeMap<(u32, u128), u128>,
}

impl DeferredDiscards {
    pub fn add(&mut self, volume: u32, range: Range<u128>) {
        self.take(volume, range.clone());
        let end = self.ends.remove(&(volume, range.end)).unwrap_or(range.end);
        match self.ends.range_mut((volume, 0)..(volume, range.start)).next_back() {
            Some((_, before)) if *before == range.start => *before = end,
            _ => drop(self.ends.insert((volume, range.start), end)),
        }
    }

    /// Removes what lies within `window`, and gives it in ascending order.
    pub fn take(&mut self, volume: u32, window: Range<u128>) -> Vec<Range<u128>> {
        let before_end = self.ends.range((volume, 0)..(volume, window.end)).rev();
        let overlapping: Vec<_> = before_end
            .map(|(&(_, start), &end)| start..end)
            .take_while(|range| range.end > window.start)
            .collect();
        for range in &overlapping {
            self.ends.remove(&(volume, range.start));
            let rests = [range.start..window.start, window.end..range.end];
            self.ends.extend(
                rests
                    .into_iter()
                    .filter(|rest| !rest.is_empty())
                    .map(|rest| ((volume, rest.start), rest.end)),
            );
        }
        overlapping
            .into_iter()
            .rev()
            .map(|range| range.start.max(window.start)..range.end.min(window.end))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_merge_and_are_taken_once() {
        let mut discards = DeferredDiscards::default();
        [0..4, 20..30, 8..12, 4..8, 10..15].into_iter().for_each(|range| discards.add(1, range));
        assert_eq!(discards.ends.len(), 2);
        assert_eq!(discards.take(0, 0..99), []);
        assert_eq!(discards.take(1, 5..25), [5..15, 20..25]);
        assert_eq!(discards.take(1, 0..99), [0..5, 25..30]);
    }
}
