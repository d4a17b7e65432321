//! An array indexed by frame or page, which grows as they come into use.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use prefetch_index::prefetch_index;

use crate::buffer::{Frame, PageId};
use crate::policy::Coming;

/// A small, dense number that can index an array.
pub trait Key: Copy + Eq {
    fn from_number(number: u32) -> Self;
    fn number(self) -> u32;
}

impl Key for Frame {
    #[inline]
    fn from_number(number: u32) -> Frame {
        Frame(number)
    }

    #[inline]
    fn number(self) -> u32 {
        self.0
    }
}

impl Key for PageId {
    #[inline]
    fn from_number(number: u32) -> PageId {
        PageId(number)
    }

    #[inline]
    fn number(self) -> u32 {
        self.0
    }
}

/// A key that a coming reference names: a frame or a page.
pub trait Referenced: Key {
    fn of(coming: &Coming) -> Self;
}

impl Referenced for Frame {
    #[inline]
    fn of(coming: &Coming) -> Frame {
        coming.frame
    }
}

impl Referenced for PageId {
    #[inline]
    fn of(coming: &Coming) -> PageId {
        coming.page
    }
}

/// One `T` for each key. Indexing needs an earlier [`slot`](Table::slot) for that key.
#[derive(Clone, Debug)]
pub struct Table<K, T> {
    slots: Vec<T>,
    key: PhantomData<K>,
}

impl<K: Key, T: Default> Table<K, T> {
    /// The value for `key`, which is the default if it is new.
    #[inline]
    pub fn slot(&mut self, key: K) -> &mut T {
        let index = key.number() as usize;
        if index >= self.slots.len() {
            self.grow(index + 1);
        }
        &mut self.slots[index]
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        self.slots.resize_with(len.next_multiple_of(64), T::default);
    }
}

impl<K: Key, T> Table<K, T> {
    /// Asks the processor for the value of `key`, which need not exist.
    #[inline]
    pub fn prefetch_one(&self, key: K) {
        prefetch_index(&self.slots, key.number() as usize);
        if size_of::<T>() > 16.max(align_of::<T>()) {
            // The value may well run into the next cache line.
            prefetch_index(&self.slots, key.number() as usize + 1);
        }
    }

    #[inline]
    pub fn prefetch(&self, coming: &Coming)
    where
        K: Referenced,
    {
        self.prefetch_one(K::of(coming));
    }

    #[inline]
    pub fn get(&self, key: K) -> Option<&T> {
        self.slots.get(key.number() as usize)
    }

    #[inline]
    pub fn get_mut(&mut self, key: K) -> Option<&mut T> {
        self.slots.get_mut(key.number() as usize)
    }
}

impl<K, T> Default for Table<K, T> {
    fn default() -> Self {
        Table { slots: Vec::new(), key: PhantomData }
    }
}

impl<K: Key, T> Index<K> for Table<K, T> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.slots[key.number() as usize]
    }
}

impl<K: Key, T> IndexMut<K> for Table<K, T> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.slots[key.number() as usize]
    }
}
