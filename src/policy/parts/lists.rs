//! Several lists that frames or pages move between.

use std::ops::{Index, IndexMut};

use super::links::{Ends, Links};
use super::table::Key;
use crate::buffer::{Frame, View};

/// Names one of a policy's lists. They are numbered from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ListId(pub u8);

impl ListId {
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Default)]
struct Member<T> {
    list: ListId,
    state: T,
}

/// `N` lists. A key is in one at most, and has a state `T`.
pub struct Lists<K, const N: usize, T = ()> {
    links: Links<K, Member<T>>,
    ends: [Ends; N],
}

impl<K, const N: usize, T> Default for Lists<K, N, T> {
    fn default() -> Self {
        Lists { links: Links::default(), ends: [Ends::default(); N] }
    }
}

impl<K: Key, const N: usize, T: Default> Lists<K, N, T> {
    /// Adds `key` at the tail of `list`.
    #[inline(always)]
    pub fn push(&mut self, list: ListId, key: K, state: T) {
        *self.links.slot(key) = Member { list, state };
        self.links.push_tail(&mut self.ends[list.index()], key);
    }

    #[inline]
    pub fn remove(&mut self, key: K) {
        let list = self.links[key].list;
        self.links.remove(&mut self.ends[list.index()], key);
    }

    #[inline]
    pub fn pop(&mut self, list: ListId) -> Option<K> {
        self.links.pop(&mut self.ends[list.index()])
    }

    /// Moves `key` from wherever it is to the tail of `list`.
    #[inline(always)]
    pub fn move_to_tail(&mut self, list: ListId, key: K) {
        if self.links[key].list == list {
            return self.links.move_to_tail(&mut self.ends[list.index()], key);
        }
        self.remove(key);
        self.links[key].list = list;
        self.links.push_tail(&mut self.ends[list.index()], key);
    }

    pub fn move_to_head(&mut self, list: ListId, key: K) {
        self.remove(key);
        self.links[key].list = list;
        self.links.push_head(&mut self.ends[list.index()], key);
    }

    #[inline]
    pub fn list_of(&self, key: K) -> Option<ListId> {
        self.links.contains(key).then(|| self.links[key].list)
    }

    #[inline]
    pub fn head(&self, list: ListId) -> Option<K> {
        self.ends[list.index()].head()
    }

    #[inline]
    pub fn tail(&self, list: ListId) -> Option<K> {
        self.ends[list.index()].tail()
    }

    #[inline]
    pub fn len(&self, list: ListId) -> usize {
        self.ends[list.index()].len()
    }
}

impl<const N: usize, T: Default> Lists<Frame, N, T> {
    /// Takes out the head of `list` as the likely victim, and prefetches for the evictions after it.
    #[inline(always)]
    pub fn pop_candidate(&mut self, list: ListId, view: &View) -> Option<Frame> {
        let head = self.pop(list)?;
        self.links.prefetch_next_victims(head, view);
        Some(head)
    }
}

impl<K: Key, const N: usize, T> Index<K> for Lists<K, N, T> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.links[key].state
    }
}

impl<K: Key, const N: usize, T> IndexMut<K> for Lists<K, N, T> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.links[key].state
    }
}
