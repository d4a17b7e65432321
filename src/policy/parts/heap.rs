//! A min-heap from which any member can be removed in O(log n).

use super::table::{Key, Table};

/// Children of a node. Four halve the depth of a binary heap, and lie side by side in memory.
const ARITY: usize = 4;

/// Keys, ordered by a priority `P`. Equal priorities come in no set order.
pub struct Heap<K, P> {
    entries: Vec<(P, K)>,
    places: Table<K, u32, false>,
}

impl<K, P> Default for Heap<K, P> {
    fn default() -> Self {
        Heap { entries: Vec::new(), places: Table::default() }
    }
}

impl<K: Key, P: Copy + PartialOrd> Heap<K, P> {
    /// The lowest priority, and its key.
    #[inline]
    pub fn first(&self) -> Option<(P, K)> {
        self.entries.first().copied()
    }

    pub fn push(&mut self, key: K, priority: P) {
        self.places.slot(key);
        self.entries.push((priority, key));
        self.settle(self.entries.len() - 1, (priority, key));
    }

    /// Gives the member `key` a new priority.
    pub fn update(&mut self, key: K, priority: P) {
        self.settle(self.places[key] as usize, (priority, key));
    }

    pub fn remove(&mut self, key: K) {
        let place = self.places[key] as usize;
        debug_assert!(self.entries[place].1 == key, "removed from a heap that it is not in");
        if let Some(last) = self.entries.pop().filter(|last| last.1 != key) {
            self.settle(place, last);
        }
    }

    pub fn pop(&mut self) -> Option<K> {
        self.first().map(|(_, key)| key).inspect(|&key| self.remove(key))
    }

    /// Pops the key whose `current` priority is lowest. A priority may have risen since the heap was
    /// last told of it, but must not have fallen. So a hit need not update the heap.
    pub fn pop_by(&mut self, current: impl Fn(K) -> P) -> Option<K> {
        loop {
            let (known, key) = self.first()?;
            match current(key) {
                risen if risen > known => self.update(key, risen),
                _ => return self.pop(),
            }
        }
    }

    /// Puts `entry` in its place, starting from a hole at `hole`.
    fn settle(&mut self, mut hole: usize, entry: (P, K)) {
        while let Some(other) =
            self.parent_above(hole, entry.0).or_else(|| self.child_below(hole, entry.0))
        {
            self.put(hole, self.entries[other]);
            hole = other;
        }
        self.put(hole, entry);
    }

    fn parent_above(&self, place: usize, priority: P) -> Option<usize> {
        let parent = place.checked_sub(1)? / ARITY;
        (self.entries[parent].0 > priority).then_some(parent)
    }

    fn child_below(&self, place: usize, priority: P) -> Option<usize> {
        let first = place * ARITY + 1;
        let children = first..self.entries.len().min(first + ARITY);
        let lower = |a: usize, b: usize| if self.entries[b].0 < self.entries[a].0 { b } else { a };
        children.reduce(lower).filter(|&child| self.entries[child].0 < priority)
    }

    fn put(&mut self, place: usize, entry: (P, K)) {
        self.entries[place] = entry;
        self.places[entry.1] = place as u32;
    }
}
