//! The page with the lowest erase count among the oldest pages of a list.
//!
//! Erase counts change without the policy being told, as garbage collection moves pages. So the
//! counts are kept in a heap, and one is read again only when the device says that its page moved.
//! That is O(log n) for each page that enters or moves, and O(n) when the device's minimum changes.

use rustc_hash::FxHashMap;

use super::heap::Heap;
use super::list::List;
use crate::buffer::{Frame, View};

/// The erase counts of a front part of a list.
#[derive(Default)]
pub struct LeastWorn {
    /// The pages whose counts are known, each with a number that gives its order in the list.
    known: List<Frame, u64>,
    by_wear: Heap<Frame, (u32, u64)>,
    by_home: FxHashMap<u32, Frame>,
    turns: u64,
    moves_seen: u64,
    minimum_seen: u32,
}

impl LeastWorn {
    /// The first of the least worn among the first `window` pages of a list. `after` gives the page
    /// that follows another in the list, or its head.
    pub fn find(
        &mut self,
        window: usize,
        after: impl Fn(Option<Frame>) -> Option<Frame>,
        view: &View,
    ) -> Option<Frame> {
        self.catch_up(view);
        // No later page can beat one at the device's minimum.
        while self.by_wear.first().is_none_or(|((count, _), _)| count > self.minimum_seen)
            && self.known.len() < window
            && let Some(frame) = after(self.known.tail())
        {
            self.turns += 1;
            self.known.push(frame, self.turns);
            self.by_wear.push(frame, (view.erase_count(frame), self.turns));
            self.by_home.insert(view.home(frame), frame);
        }
        self.by_wear.first().map(|(_, frame)| frame)
    }

    /// Must be called for every page that leaves its place in the list.
    #[inline]
    pub fn forget(&mut self, frame: Frame, view: &View) {
        if self.known.contains(frame) {
            self.known.remove(frame);
            self.by_wear.remove(frame);
            self.by_home.remove(&view.home(frame));
        }
    }

    fn catch_up(&mut self, view: &View) {
        let moves = std::mem::replace(&mut self.moves_seen, view.moves())..self.moves_seen;
        let minimum = std::mem::replace(&mut self.minimum_seen, view.erase_range().0);
        let read_again = |frame| {
            self.by_wear.update(frame, (view.erase_count(frame), self.known[frame]));
        };
        // A page that is not on the device has the minimum as its count, and changes with it.
        if minimum != self.minimum_seen
            || moves.end - moves.start > self.known.len() as u64
            || (!moves.is_empty() && view.moved(moves.start).is_none())
        {
            self.known.iter().for_each(read_again);
        } else {
            let homes = moves.filter_map(|number| view.moved(number));
            homes.filter_map(|home| self.by_home.get(&home).copied()).for_each(read_again);
        }
    }
}
