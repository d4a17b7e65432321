//! LRU's misses at every buffer size, from one pass (Mattson et al., 1970).
//!
//! A reference hits in a buffer of n frames if its page is among the top n of the recency stack.
//! Each page holds a slot on a time line, so its depth is the number of slots in use from its own
//! on. A discard leaves a hole in the stack: a free frame, which the next page from below it fills.

use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Range;

use rustc_hash::FxHashMap;

/// A discard of up to this many pages looks each of them up.
const SHORT_DISCARD_PAGES: u64 = 64;

#[derive(Default)]
struct Page {
    /// `None` once discarded.
    slot: Option<usize>,
    written: bool,
}

#[derive(Default)]
pub(super) struct RecencyStack {
    /// By volume and page number.
    pages: FxHashMap<(u32, u64), Page>,
    /// The pages that have a slot, in order, so that a long discard visits only those that it
    /// drops. The first long discard builds it: other traces do not pay for it.
    ordered: Option<BTreeSet<(u32, u64)>>,
    holes: BinaryHeap<usize>,
    slots: Slots,
    /// How many references found their page at each depth, the top first.
    hits_by_depth: Vec<u64>,
    references: u64,
}

impl RecencyStack {
    pub fn reference(&mut self, volume: u32, number: u64, is_write: bool) {
        if self.slots.is_full() {
            self.compact();
        }
        self.references += 1;
        let page = self.pages.entry((volume, number)).or_default();
        page.written |= is_write;
        if let Some(slot) = page.slot {
            let above = self.slots.in_use - 1 - self.slots.in_use_before(slot);
            self.hits_by_depth.resize(self.hits_by_depth.len().max(above + 1), 0);
            self.hits_by_depth[above] += 1;
            self.holes.push(slot);
        } else if let Some(ordered) = &mut self.ordered {
            ordered.insert((volume, number));
        }
        // The pages above the topmost hole, which may be this page's own place, sink by one.
        if let Some(hole) = self.holes.pop() {
            self.slots.release(hole);
        }
        page.slot = Some(self.slots.take_next());
    }

    pub fn discard(&mut self, volume: u32, numbers: Range<u64>) {
        let RecencyStack { pages, ordered, holes, .. } = self;
        if ordered.is_none() && numbers.end - numbers.start > SHORT_DISCARD_PAGES {
            let with_slots = pages.iter().filter(|(_, page)| page.slot.is_some());
            *ordered = Some(with_slots.map(|(&address, _)| address).collect());
        }
        let take_slot = |address| pages.get_mut(&address)?.slot.take();
        match ordered {
            Some(ordered) => {
                let within = (volume, numbers.start)..(volume, numbers.end);
                holes.extend(ordered.extract_if(within, |_| true).filter_map(take_slot));
            }
            None => holes.extend(numbers.map(|number| (volume, number)).filter_map(take_slot)),
        }
    }

    pub fn distinct_pages(&self) -> u64 {
        self.pages.len() as u64
    }

    pub fn written_pages(&self) -> u64 {
        self.pages.values().filter(|page| page.written).count() as u64
    }

    /// The misses with 0, 1, 2… frames, up to the size past which they fall no further.
    pub fn misses_by_frames(&self) -> Vec<u64> {
        let fewer = self.hits_by_depth.iter().scan(self.references, |misses, hits| {
            *misses -= hits;
            Some(*misses)
        });
        [self.references].into_iter().chain(fewer).collect()
    }

    /// Closes the gaps in the time line, so that memory follows the footprint and not the length.
    fn compact(&mut self) {
        for slot in self.pages.values_mut().filter_map(|page| page.slot.as_mut()) {
            *slot = self.slots.in_use_before(*slot);
        }
        self.holes = self.holes.iter().map(|&hole| self.slots.in_use_before(hole)).collect();
        let in_use = self.slots.in_use;
        self.slots = Slots::with_capacity(8 * self.pages.len().max(64));
        for _ in 0..in_use {
            self.slots.take_next();
        }
    }
}

/// A bit for each slot, and a Fenwick tree over the counts of their words.
#[derive(Default)]
struct Slots {
    words: Vec<u64>,
    tree: Vec<usize>,
    next: usize,
    in_use: usize,
}

impl Slots {
    fn with_capacity(slots: usize) -> Slots {
        let words = slots.div_ceil(64);
        Slots { words: vec![0; words], tree: vec![0; words], next: 0, in_use: 0 }
    }

    fn is_full(&self) -> bool {
        self.next == 64 * self.words.len()
    }

    fn take_next(&mut self) -> usize {
        self.flip(self.next, 1);
        self.next += 1;
        self.next - 1
    }

    fn release(&mut self, slot: usize) {
        self.flip(slot, -1);
    }

    fn flip(&mut self, slot: usize, change: isize) {
        let mut node = slot / 64;
        self.words[node] ^= 1 << (slot % 64);
        self.in_use = self.in_use.wrapping_add_signed(change);
        while let Some(count) = self.tree.get_mut(node) {
            *count = count.wrapping_add_signed(change);
            node |= node + 1;
        }
    }

    fn in_use_before(&self, slot: usize) -> usize {
        let mut words = slot / 64;
        let mut count = (self.words[words] & ((1 << (slot % 64)) - 1)).count_ones() as usize;
        while words > 0 {
            count += self.tree[words - 1];
            words &= words - 1;
        }
        count
    }
}
