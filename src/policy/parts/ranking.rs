//! A priority queue for rules of the form "the lowest rank, and of those the oldest".
//!
//! Nearly every member arrives as the newest of its rank, so each small rank is a simple FIFO lane
//! and costs O(1). The rest, with a large rank or an earlier time, go to a heap at O(log n).

use std::ops::{Index, IndexMut};

use super::heap::Heap;
use super::links::{Ends, Links};
use super::lists::ListId;
use super::table::Key;
use crate::buffer::{Frame, View};

const LANES: usize = 256;

#[derive(Default)]
struct Member<T> {
    time: u64,
    queue: ListId,
    lane: u8,
    state: T,
}

struct Queue<K> {
    lanes: [Ends; LANES],
    /// A set bit for every lane with members, and perhaps for some that have emptied.
    used: [u64; LANES / 64],
    others: Heap<K, (u64, u64)>,
}

/// `N` queues. A key is in one at most, and has a time and a state `T`. Times must all differ.
pub struct Ranking<K, const N: usize, T = ()> {
    links: Links<K, Member<T>>,
    queues: [Queue<K>; N],
}

impl<K, const N: usize, T> Default for Ranking<K, N, T> {
    fn default() -> Self {
        let empty = |_| Queue {
            lanes: [Ends::default(); LANES],
            used: [0; LANES / 64],
            others: Heap::default(),
        };
        Ranking { links: Links::default(), queues: std::array::from_fn(empty) }
    }
}

impl<K: Key, const N: usize, T: Default> Ranking<K, N, T> {
    /// The state of `key`, which is the default if it is new.
    #[inline]
    pub fn slot(&mut self, key: K) -> &mut T {
        &mut self.links.slot(key).state
    }

    /// Adds `key` to `queue`, with the state that it last had.
    #[inline]
    pub fn push(&mut self, queue: ListId, key: K, rank: u64, time: u64) {
        let member = self.links.slot(key);
        (member.time, member.queue, member.lane) = (time, queue, rank as u8);
        let queue = &mut self.queues[queue.index()];
        let lane = usize::try_from(rank).unwrap_or(LANES);
        match queue.lanes.get_mut(lane) {
            Some(ends) if ends.tail().is_none_or(|tail| self.links[tail].time < time) => {
                self.links.push_tail(ends, key);
                queue.used[lane / 64] |= 1 << (lane % 64);
            }
            _ => queue.others.push(key, (rank, time)),
        }
    }

    #[inline]
    pub fn remove(&mut self, key: K) {
        let member = &self.links[key];
        let queue = &mut self.queues[member.queue.index()];
        if self.links.contains(key) {
            self.links.remove(&mut queue.lanes[usize::from(member.lane)], key);
        } else {
            queue.others.remove(key);
        }
    }

    /// Moves the member `key` to `queue` with a new rank, and keeps its time.
    #[inline]
    pub fn rerank(&mut self, queue: ListId, key: K, rank: u64) {
        // Members mostly change queues in their order, so those behind this one will be next.
        self.links.prefetch_after(key);
        self.remove(key);
        self.push(queue, key, rank, self.time(key));
    }

    /// The earliest member of the lowest rank in `queue`.
    #[inline]
    pub fn first(&mut self, queue: ListId) -> Option<K> {
        let queue = &mut self.queues[queue.index()];
        let in_lane = queue.first_in_lanes().map(|(rank, key)| ((rank, self.links[key].time), key));
        match (in_lane, queue.others.first()) {
            (Some(one), Some(other)) => Some(if one.0 < other.0 { one.1 } else { other.1 }),
            (one, other) => one.or(other).map(|(_, key)| key),
        }
    }

    #[inline]
    pub fn pop(&mut self, queue: ListId) -> Option<K> {
        self.first(queue).inspect(|&key| self.remove(key))
    }

    /// The time that `key` was last given.
    #[inline]
    pub fn time(&self, key: K) -> u64 {
        self.links[key].time
    }

    /// The queue that `key` was last put in.
    #[inline]
    pub fn queue_of(&self, key: K) -> ListId {
        self.links[key].queue
    }
}

impl<const N: usize, T: Default> Ranking<Frame, N, T> {
    /// Takes out `victim`, and prefetches for the evictions after it.
    #[inline]
    pub fn evict(&mut self, victim: Frame, view: &View) {
        self.links.prefetch_next_victims(victim, view);
        self.remove(victim);
    }
}

impl<K: Key> Queue<K> {
    #[inline]
    fn first_in_lanes(&mut self) -> Option<(u64, K)> {
        for (word, first_lane) in self.used.iter_mut().zip((0..).step_by(64)) {
            while *word != 0 {
                let lane = first_lane + word.trailing_zeros() as usize;
                if let Some(head) = self.lanes[lane].head() {
                    return Some((lane as u64, head));
                }
                *word &= *word - 1;
            }
        }
        None
    }
}

impl<K: Key, const N: usize, T> Index<K> for Ranking<K, N, T> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.links[key].state
    }
}

impl<K: Key, const N: usize, T> IndexMut<K> for Ranking<K, N, T> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.links[key].state
    }
}
