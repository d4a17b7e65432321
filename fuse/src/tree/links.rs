//! The names of one inode, oldest first.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Slot;

/// Nearly every inode has one name, which needs no allocation. A file may have tens of thousands,
/// so the others are indexed, and none is removed by searching.
#[derive(Debug, Default)]
pub struct Links {
    oldest: Option<Slot>,
    later: Option<Box<Later>>,
}

/// The names after the oldest, numbered in the order in which they were made.
#[derive(Debug, Default)]
struct Later {
    by_number: BTreeMap<u64, Slot>,
    numbers: FxHashMap<Slot, u64>,
}

impl Links {
    pub fn len(&self) -> usize {
        let later = self.later.as_ref().map_or(0, |later| later.numbers.len());
        usize::from(self.oldest.is_some()) + later
    }

    pub fn is_empty(&self) -> bool {
        self.oldest.is_none()
    }

    pub fn oldest(&self) -> Option<&Slot> {
        self.oldest.as_ref()
    }

    pub fn add(&mut self, slot: Slot) {
        if self.oldest.is_none() {
            self.oldest = Some(slot);
            return;
        }
        let later = self.later.get_or_insert_default();
        let number = later.by_number.last_key_value().map_or(0, |(last, _)| last + 1);
        later.by_number.insert(number, slot.clone());
        later.numbers.insert(slot, number);
    }

    pub fn remove(&mut self, slot: &Slot) {
        if self.oldest() == Some(slot) {
            self.oldest = self.later.as_mut().and_then(|later| later.take_oldest());
        } else if let Some(later) = &mut self.later
            && let Some(number) = later.numbers.remove(slot)
        {
            later.by_number.remove(&number);
        }
    }
}

impl Later {
    fn take_oldest(&mut self) -> Option<Slot> {
        let (_, slot) = self.by_number.pop_first()?;
        self.numbers.remove(&slot);
        Some(slot)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Ino;

    #[test]
    fn links_behave_like_a_list_in_order_of_age() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut links, mut model) = (Links::default(), Vec::new());
        for _ in 0..2000 {
            let slot = Slot::new(Ino(random.random_range(1..6)), "name".as_ref());
            if model.contains(&slot) {
                links.remove(&slot);
                model.retain(|other| *other != slot);
            } else {
                links.add(slot.clone());
                model.push(slot);
            }
            assert_eq!((links.oldest(), links.len()), (model.first(), model.len()));
        }
    }
}
