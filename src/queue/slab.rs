//! Slots that are used again and again, with whatever memory their values have allocated.

use std::ops::{Index, IndexMut};

#[derive(Default)]
pub struct Slab<T> {
    slots: Vec<T>,
    /// Taken from the end, since the latest is likeliest to be in the processor's cache.
    free: Vec<u32>,
}

impl<T: Default> Slab<T> {
    /// A free slot, which holds whatever its last user left.
    #[inline]
    pub fn take(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.slots.push(T::default());
            self.slots.len() as u32 - 1
        })
    }

    #[inline]
    pub fn give_back(&mut self, slot: u32) {
        self.free.push(slot);
    }

    #[inline]
    pub fn get(&self, slot: u32) -> Option<&T> {
        self.slots.get(slot as usize)
    }
}

impl<T> Index<u32> for Slab<T> {
    type Output = T;

    #[inline]
    fn index(&self, slot: u32) -> &T {
        &self.slots[slot as usize]
    }
}

impl<T> IndexMut<u32> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, slot: u32) -> &mut T {
        &mut self.slots[slot as usize]
    }
}
