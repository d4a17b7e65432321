//! Belady's number of misses, in one pass and with no sight of the future.
//!
//! One frame serves the current reference, and each of the others is a *track* that can keep a page
//! from one reference to its next. So the most hits are the most such intervals that the tracks can
//! carry. Taking intervals as they end, each on the track that fell idle last before it began, is
//! optimal (Carlisle and Lloyd 1995, "On the k-Coloring of Intervals").

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::buffer::{Frame, IndexedBy, Listing, Policy, PolicyMaker, View};

/// The times at which tracks fell idle, as a bit for each time. Time 0 stands for none.
struct IdleTimes {
    words: Vec<u64>,
    /// A shortcut for searching backwards from an empty word: all words between it and this one
    /// are empty too.
    earlier: Vec<usize>,
}

impl IdleTimes {
    /// The times from 1 to `count`, with room for those below `end`.
    fn new(count: usize, end: usize) -> IdleTimes {
        let words = end.div_ceil(64);
        let earlier = (0..words).map(|word| word.saturating_sub(1)).collect();
        let mut times = IdleTimes { words: vec![0; words], earlier };
        (0..=count).for_each(|time| times.insert(time));
        times
    }

    fn end(&self) -> usize {
        self.words.len() * 64
    }

    /// Adds a time that is later than any that has been asked about.
    fn insert(&mut self, time: usize) {
        self.words[time / 64] |= 1 << (time % 64);
    }

    /// The bits of the word of `time`, up to its own.
    fn up_to(&self, time: usize) -> u64 {
        self.words[time / 64] & u64::MAX >> (63 - time % 64)
    }

    /// Removes the latest time that is no later than `time`, if there is one.
    fn take_latest(&mut self, time: usize) -> bool {
        let (mut word, mut bits) = (time / 64, self.up_to(time));
        if bits == 0 {
            word -= 1;
            while self.words[word] == 0 {
                let next = self.earlier[word];
                if self.words[next] == 0 {
                    self.earlier[word] = self.earlier[next];
                }
                word = next;
            }
            bits = self.words[word];
        }
        let is_some = (word, bits) != (0, 1);
        self.words[word] ^= u64::from(is_some) << bits.ilog2();
        is_some
    }

    /// Replaces each of `times` with the number of idle times up to it, and says how many there are.
    fn rank(&self, times: &mut [usize]) -> usize {
        let mut total = 0;
        let count = |word: &u64| {
            total += word.count_ones() as usize;
            total - word.count_ones() as usize
        };
        let before: Vec<_> = self.words.iter().map(count).collect();
        for time in times {
            *time = before[*time / 64] + self.up_to(*time).count_ones() as usize - 1;
        }
        total - 1
    }
}

/// A policy for a buffer that never fills. It counts the hits of the best policy in a smaller one.
struct Optimum {
    idle: IdleTimes,
    unused_tracks: usize,
    /// The time of the latest reference.
    now: usize,
    /// The time of the latest reference to each frame.
    last: Vec<usize>,
    listing: Listing,
    hits: u64,
    result: Arc<AtomicU64>,
}

impl Optimum {
    #[inline]
    fn note(&mut self, frame: Frame) {
        if self.now + 1 == self.idle.end() {
            self.renumber();
        }
        self.now += 1;
        self.last[frame.index()] = self.now;
    }

    /// Only the order of times matters, so closing them up keeps memory from growing with the trace.
    #[cold]
    fn renumber(&mut self) {
        self.now = self.idle.rank(&mut self.last);
        self.idle = IdleTimes::new(self.now, 2 * self.now + 4 * self.last.len() + 64);
    }
}

impl Policy for Optimum {
    fn insert(&mut self, frame: Frame, _: &View) {
        if frame.index() >= self.last.len() {
            self.last.resize((frame.index() + 1).next_multiple_of(64), 0);
            self.listing.update(&self.last, size_of::<usize>(), IndexedBy::Frame);
        }
        self.note(frame);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        let last = self.last[frame.index()];
        if last == self.now {
            // The page is still in the frame that served it, and needs no track.
            self.hits += 1;
            return;
        }
        let takes_idle_track = self.idle.take_latest(last);
        if takes_idle_track || self.unused_tracks > 0 {
            self.unused_tracks -= usize::from(!takes_idle_track);
            self.idle.insert(self.now);
            self.hits += 1;
        }
        self.note(frame);
    }

    fn evict(&mut self, _: &View) -> Frame {
        unreachable!("the buffer never fills")
    }

    fn discard(&mut self, _: Frame, _: &View) {}
}

impl Drop for Optimum {
    fn drop(&mut self) {
        self.result.store(self.hits, Relaxed);
    }
}

/// The most hits that a buffer can have had since it was last emptied.
pub struct MostHits(Arc<AtomicU64>);

impl MostHits {
    /// The policy that works them out for `frames`, at least 1, in a buffer that never fills.
    pub fn counter(frames: usize) -> (PolicyMaker, MostHits) {
        let hits = Arc::new(AtomicU64::new(0));
        let result = hits.clone();
        let make: PolicyMaker = Box::new(move |_| {
            Box::new(Optimum {
                idle: IdleTimes::new(0, 64),
                unused_tracks: frames - 1,
                now: 0,
                last: Vec::new(),
                listing: Listing::default(),
                hits: 0,
                result: result.clone(),
            })
        });
        (make, MostHits(hits))
    }

    /// Their number, once the policy has been dropped.
    pub fn count(self) -> u64 {
        self.0.load(Relaxed)
    }
}
