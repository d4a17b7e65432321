//! Doubly linked lists threaded through one array, which every other list here is built on.
//!
//! A member's state lies beside its links, so one cache line serves both.

use std::hint::cold_path;
use std::ops::{Index, IndexMut};

use super::table::{Key, Table};
use crate::buffer::{Frame, View};

/// The link past either end of a list. It is out of any table's bounds, so the bounds check that
/// a lookup makes anyway also detects the end.
const END: u32 = u32::MAX;
/// The backward link of a key that is in no list.
const UNLINKED: u32 = u32::MAX - 1;

#[inline]
fn follow<K: Key>(link: u32) -> Option<K> {
    (link != END).then(|| K::from_number(link))
}

/// Where one list begins and ends.
#[derive(Clone, Copy, Debug)]
pub struct Ends {
    head: u32,
    tail: u32,
    len: u32,
}

impl Default for Ends {
    fn default() -> Ends {
        Ends { head: END, tail: END, len: 0 }
    }
}

impl Ends {
    #[inline]
    pub fn head<K: Key>(&self) -> Option<K> {
        follow(self.head)
    }

    #[inline]
    pub fn tail<K: Key>(&self) -> Option<K> {
        follow(self.tail)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }
}

#[derive(Clone, Debug)]
struct Node<T> {
    previous: u32,
    next: u32,
    state: T,
}

impl<T: Default> Default for Node<T> {
    fn default() -> Self {
        Node { previous: UNLINKED, next: END, state: T::default() }
    }
}

/// The links and the state of each key. A key is in one list at most, and keeps its state when it
/// leaves.
#[derive(Clone, Debug)]
pub struct Links<K, T> {
    nodes: Table<K, Node<T>>,
}

impl<K, T> Default for Links<K, T> {
    fn default() -> Self {
        Links { nodes: Table::default() }
    }
}

impl<K: Key, T: Default> Links<K, T> {
    /// The state of `key`, which is the default if it is new.
    #[inline]
    pub fn slot(&mut self, key: K) -> &mut T {
        &mut self.nodes.slot(key).state
    }

    #[inline]
    pub fn contains(&self, key: K) -> bool {
        self.nodes.get(key).is_some_and(|node| node.previous != UNLINKED)
    }

    #[inline(always)]
    pub fn push_tail(&mut self, list: &mut Ends, key: K) {
        let tail = std::mem::replace(&mut list.tail, key.number());
        self.link(list, tail, key, END);
        self.set_next(list, tail, key.number());
    }

    #[inline]
    pub fn push_head(&mut self, list: &mut Ends, key: K) {
        let head = std::mem::replace(&mut list.head, key.number());
        self.link(list, END, key, head);
        self.set_previous(list, head, key.number());
    }

    #[inline]
    pub fn remove(&mut self, list: &mut Ends, key: K) {
        let node = &mut self.nodes[key];
        let (previous, next) = (node.previous, node.next);
        assert!(previous != UNLINKED, "removed from a list that it is not in");
        node.previous = UNLINKED;
        self.set_next(list, previous, next);
        self.set_previous(list, next, previous);
        list.len -= 1;
    }

    /// Takes the head out.
    #[inline(always)]
    pub fn pop(&mut self, list: &mut Ends) -> Option<K> {
        let head = K::from_number(list.head);
        let node = self.nodes.get_mut(head)?;
        (node.previous, list.head) = (UNLINKED, node.next);
        self.set_previous(list, list.head, END);
        list.len -= 1;
        Some(head)
    }

    /// The same as a removal and a push, but in fewer steps.
    #[inline(always)]
    pub fn move_to_tail(&mut self, list: &mut Ends, key: K) {
        let node = &mut self.nodes[key];
        let (previous, next) = (node.previous, node.next);
        assert!(previous != UNLINKED, "moved within a list that it is not in");
        if next == END {
            cold_path();
            return;
        }
        let tail = std::mem::replace(&mut list.tail, key.number());
        (node.previous, node.next) = (tail, END);
        self.nodes[K::from_number(tail)].next = key.number();
        self.nodes[K::from_number(next)].previous = previous;
        self.set_next(list, previous, next);
    }

    /// The neighbour of `key` towards the tail.
    #[inline]
    pub fn next(&self, key: K) -> Option<K> {
        follow(self.nodes[key].next)
    }

    /// The neighbour of `key` towards the head.
    #[inline]
    pub fn previous(&self, key: K) -> Option<K> {
        follow(self.nodes[key].previous)
    }

    /// The members of `list`, from its head.
    #[inline]
    pub fn iter(&self, list: &Ends) -> impl Iterator<Item = K> {
        std::iter::successors(list.head(), |&key| self.next(key))
    }

    /// The three members that follow `key`, or followed it when it was removed, if there are as many.
    /// It prefetches the third: as a list is consumed from its head, only that one is new each time.
    #[inline(always)]
    pub fn prefetch_after(&self, key: K) -> Option<[K; 3]> {
        let next = |key| self.nodes.get(key).map(|node| K::from_number(node.next));
        let first = next(key)?;
        let second = next(first)?;
        let third = next(second)?;
        self.nodes.get(third)?;
        self.nodes.prefetch(third);
        Some([first, second, third])
    }

    #[inline(always)]
    fn link(&mut self, list: &mut Ends, previous: u32, key: K, next: u32) {
        let node = self.nodes.slot(key);
        assert!(node.previous == UNLINKED, "added to a list while it is in one");
        (node.previous, node.next) = (previous, next);
        list.len += 1;
    }

    // `cold_path` keeps these two as branches. As conditional moves they would make the next read
    // of `list` wait for a link that is still on its way from memory.
    #[inline]
    fn set_next(&mut self, list: &mut Ends, of: u32, next: u32) {
        let Some(node) = self.nodes.get_mut(K::from_number(of)) else {
            cold_path();
            list.head = next;
            return;
        };
        node.next = next;
    }

    #[inline]
    fn set_previous(&mut self, list: &mut Ends, of: u32, previous: u32) {
        let Some(node) = self.nodes.get_mut(K::from_number(of)) else {
            cold_path();
            list.tail = previous;
            return;
        };
        node.previous = previous;
    }
}

impl<T: Default> Links<Frame, T> {
    /// Prefetches for the evictions that are likely to follow that of `victim`.
    #[inline(always)]
    pub fn prefetch_next_victims(&self, victim: Frame, view: &View) {
        if let Some(next) = self.prefetch_after(victim) {
            view.prefetch_victims(next);
        }
    }
}

impl<K: Key, T> Index<K> for Links<K, T> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.nodes[key].state
    }
}

impl<K: Key, T> IndexMut<K> for Links<K, T> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.nodes[key].state
    }
}
