//! An array indexed by frame or page, which grows as they come into use.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use prefetch_index::prefetch_index;

use crate::buffer::{Frame, IndexedBy, Listing, PageId};

/// A small, dense number that can index an array.
pub trait Key: Copy + Eq {
    /// How a replay finds the key of a coming reference, to prefetch by. `None` if it cannot.
    const INDEXED_BY: Option<IndexedBy> = None;

    fn from_number(number: u32) -> Self;
    fn number(self) -> u32;
}

impl Key for Frame {
    const INDEXED_BY: Option<IndexedBy> = Some(IndexedBy::Frame);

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
    const INDEXED_BY: Option<IndexedBy> = Some(IndexedBy::Page);

    #[inline]
    fn from_number(number: u32) -> PageId {
        PageId(number)
    }

    #[inline]
    fn number(self) -> u32 {
        self.0
    }
}

/// One `T` for each key. Indexing needs an earlier [`slot`](Table::slot) for that key.
///
/// A replay prefetches the value for each coming reference. That is wasted on a table that few
/// references read, so such a table sets `PREFETCHED` to false.
#[derive(Clone, Debug)]
pub struct Table<K, T, const PREFETCHED: bool = true> {
    slots: Vec<T>,
    listing: Listing,
    key: PhantomData<K>,
}

impl<K: Key, T: Default, const PREFETCHED: bool> Table<K, T, PREFETCHED> {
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
        let capacity = self.slots.capacity();
        self.slots.resize_with(len.next_multiple_of(64), T::default);
        if let Some(indexed_by) = K::INDEXED_BY
            && PREFETCHED
            && self.slots.capacity() != capacity
        {
            self.listing.update(&self.slots, size_of::<T>(), indexed_by);
        }
    }
}

impl<K: Key, T, const PREFETCHED: bool> Table<K, T, PREFETCHED> {
    /// Prefetches the value of `key`, which need not exist.
    #[inline]
    pub fn prefetch(&self, key: K) {
        prefetch_index(&self.slots, key.number() as usize);
        if size_of::<T>() > 16.max(align_of::<T>()) {
            // The value may well run into the next cache line.
            prefetch_index(&self.slots, key.number() as usize + 1);
        }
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

impl<K, T, const PREFETCHED: bool> Default for Table<K, T, PREFETCHED> {
    fn default() -> Self {
        Table { slots: Vec::new(), listing: Listing::default(), key: PhantomData }
    }
}

impl<K: Key, T, const PREFETCHED: bool> Index<K> for Table<K, T, PREFETCHED> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.slots[key.number() as usize]
    }
}

impl<K: Key, T, const PREFETCHED: bool> IndexMut<K> for Table<K, T, PREFETCHED> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.slots[key.number() as usize]
    }
}
