//! One list of frames or pages.

use std::ops::{Index, IndexMut};

use super::links::{Ends, Links};
use super::table::Key;
use crate::buffer::{Frame, View};

/// A list of [`Frame`](crate::Frame)s or [`PageId`](crate::PageId)s, each with a state `T` that
/// `list[key]` reads and writes. Members join at the tail, so the head is the oldest.
///
/// Every operation takes constant time. Adding a member twice panics, as does removing or moving
/// one that is not there.
#[derive(Clone, Debug)]
pub struct List<K, T = ()> {
    links: Links<K, T>,
    ends: Ends,
}

impl<K, T> Default for List<K, T> {
    fn default() -> Self {
        List { links: Links::default(), ends: Ends::default() }
    }
}

impl<K: Key, T: Default> List<K, T> {
    /// Adds `key` at the tail.
    #[inline(always)]
    pub fn push(&mut self, key: K, state: T) {
        *self.links.slot(key) = state;
        self.links.push_tail(&mut self.ends, key);
    }

    /// Takes `key` out. Its state can still be read.
    #[inline]
    pub fn remove(&mut self, key: K) {
        self.links.remove(&mut self.ends, key);
    }

    /// Takes the head out.
    #[inline]
    pub fn pop(&mut self) -> Option<K> {
        self.links.pop(&mut self.ends)
    }

    /// Makes `key` the newest member.
    #[inline]
    pub fn move_to_tail(&mut self, key: K) {
        self.links.move_to_tail(&mut self.ends, key);
    }

    /// The oldest member.
    #[inline]
    pub fn head(&self) -> Option<K> {
        self.ends.head()
    }

    /// The newest member.
    #[inline]
    pub fn tail(&self) -> Option<K> {
        self.ends.tail()
    }

    /// The neighbour of the member `key` towards the tail.
    #[inline]
    pub fn next(&self, key: K) -> Option<K> {
        self.links.next(key)
    }

    /// The members, from the head.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = K> {
        self.links.iter(&self.ends)
    }

    /// Whether `key` is a member.
    #[inline]
    pub fn contains(&self, key: K) -> bool {
        self.links.contains(key)
    }

    /// The number of members.
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no members.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T: Default> List<Frame, T> {
    /// Takes out the head as the likely victim, and prefetches for the evictions after it.
    #[inline(always)]
    pub(crate) fn pop_candidate(&mut self, view: &View) -> Option<Frame> {
        let head = self.pop()?;
        self.links.prefetch_next_victims(head, view);
        Some(head)
    }

    /// Takes out `victim`, and prefetches for the evictions after it.
    #[inline(always)]
    pub(crate) fn evict(&mut self, victim: Frame, view: &View) {
        self.remove(victim);
        self.links.prefetch_next_victims(victim, view);
    }
}

impl<K: Key, T> Index<K> for List<K, T> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.links[key]
    }
}

impl<K: Key, T> IndexMut<K> for List<K, T> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.links[key]
    }
}
