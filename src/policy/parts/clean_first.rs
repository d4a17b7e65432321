//! Lists of frames that find their first clean page without searching the same pages twice.
//!
//! A search moves the dirty pages that it meets into a *passed* part at the front of the list, and
//! the next search starts behind them. Only a sync can make a passed page clean; it then also joins
//! a heap, which a search asks first. So a search is O(1) amortised, and O(log n) after a sync.

use std::ops::{Index, IndexMut};

use super::heap::Heap;
use super::links::{Ends, Links};
use super::lists::ListId;
use super::table::Table;
use crate::buffer::{Frame, View};

const PASSED: usize = 1;
const UNSEEN: usize = 0;

#[derive(Default)]
struct Member<T> {
    list: ListId,
    is_passed: bool,
    /// Passed, and cleaned since.
    is_in_heap: bool,
    state: T,
}

#[derive(Default)]
struct Parts {
    ends: [Ends; 2],
    cleaned: Heap<Frame, u64>,
}

/// `N` lists. A frame is in one at most, and has a state `T`.
pub struct CleanFirst<const N: usize, T = ()> {
    links: Links<Frame, Member<T>>,
    lists: [Parts; N],
    /// The order of the passed pages. It is kept apart, since a hit never reads it.
    pass_order: Table<Frame, u64, false>,
    passes: u64,
}

impl<const N: usize, T> Default for CleanFirst<N, T> {
    fn default() -> Self {
        let lists = std::array::from_fn(|_| Parts::default());
        CleanFirst { links: Links::default(), lists, pass_order: Table::default(), passes: 0 }
    }
}

impl<const N: usize, T: Default> CleanFirst<N, T> {
    /// Adds `frame` at the tail of `list`.
    #[inline]
    pub fn push(&mut self, list: ListId, frame: Frame, state: T) {
        self.links.slot(frame).state = state;
        self.put_back(list, frame);
    }

    /// Adds a removed `frame` at the tail of `list`, with the state that it had.
    #[inline]
    pub fn put_back(&mut self, list: ListId, frame: Frame) {
        self.links[frame].list = list;
        self.links.push_tail(&mut self.lists[list.index()].ends[UNSEEN], frame);
    }

    #[inline(always)]
    pub fn remove(&mut self, frame: Frame) {
        let member = &mut self.links[frame];
        let parts = &mut self.lists[member.list.index()];
        if std::mem::take(&mut member.is_in_heap) {
            parts.cleaned.remove(frame);
        }
        let part = usize::from(std::mem::take(&mut member.is_passed));
        self.links.remove(&mut parts.ends[part], frame);
    }

    #[inline]
    pub fn move_to_tail(&mut self, list: ListId, frame: Frame) {
        self.remove(frame);
        self.put_back(list, frame);
    }

    /// Must be called for every page that a sync cleans.
    pub fn cleaned(&mut self, frame: Frame) {
        let member = &mut self.links[frame];
        if member.is_passed && !member.is_in_heap {
            member.is_in_heap = true;
            self.lists[member.list.index()].cleaned.push(frame, self.pass_order[frame]);
        }
    }

    /// The clean page nearest to the head of `list`.
    #[inline]
    pub fn first_clean(&mut self, list: ListId, view: &View) -> Option<Frame> {
        self.find(list, usize::MAX, |frame, _| !view.is_dirty(frame))
    }

    /// The first of the first `window` pages of `list` that is `wanted`, or was cleaned after it
    /// was refused. `wanted` is asked about each page once, in order, unless it says yes.
    #[inline]
    pub fn find(
        &mut self,
        list: ListId,
        window: usize,
        mut wanted: impl FnMut(Frame, &T) -> bool,
    ) -> Option<Frame> {
        self.narrow(list, window);
        let parts = &mut self.lists[list.index()];
        if let Some((_, frame)) = parts.cleaned.first() {
            return Some(frame);
        }
        while parts.ends[PASSED].len() < window {
            let frame = parts.ends[UNSEEN].head()?;
            if wanted(frame, &self.links[frame].state) {
                return Some(frame);
            }
            self.links.remove(&mut parts.ends[UNSEEN], frame);
            self.links.push_tail(&mut parts.ends[PASSED], frame);
            self.links[frame].is_passed = true;
            self.passes += 1;
            *self.pass_order.slot(frame) = self.passes;
        }
        None
    }

    /// Makes the passed pages that lie beyond `window` unseen again.
    #[inline]
    fn narrow(&mut self, list: ListId, window: usize) {
        while let passed = self.lists[list.index()].ends[PASSED]
            && passed.len() > window
            && let Some(frame) = passed.tail()
        {
            self.remove(frame);
            self.links.push_head(&mut self.lists[list.index()].ends[UNSEEN], frame);
        }
    }

    /// The list that `frame` was last put in.
    #[inline]
    pub fn list_of(&self, frame: Frame) -> ListId {
        self.links[frame].list
    }

    /// Whether a search has refused `frame` since it last moved.
    #[inline]
    pub fn is_passed(&self, frame: Frame) -> bool {
        self.links[frame].is_passed
    }

    #[inline]
    pub fn head(&self, list: ListId) -> Option<Frame> {
        let ends = &self.lists[list.index()].ends;
        ends[PASSED].head().or(ends[UNSEEN].head())
    }

    /// The neighbour of `frame` towards the tail.
    #[inline]
    pub fn next(&self, frame: Frame) -> Option<Frame> {
        self.links.next(frame).or_else(|| {
            let member = &self.links[frame];
            self.lists[member.list.index()].ends[UNSEEN].head().filter(|_| member.is_passed)
        })
    }

    /// The pages of `list`, from its head.
    #[inline]
    pub fn iter(&self, list: ListId) -> impl Iterator<Item = Frame> {
        std::iter::successors(self.head(list), |&frame| self.next(frame))
    }

    #[inline]
    pub fn len(&self, list: ListId) -> usize {
        self.lists[list.index()].ends.iter().map(Ends::len).sum()
    }

    /// Takes out `victim`, and prefetches for the evictions after it.
    #[inline]
    pub fn evict(&mut self, victim: Frame, view: &View) {
        self.links.prefetch_next_victims(victim, view);
        // The next search for a clean page will start among the unseen pages.
        if self.is_passed(victim)
            && let Some(unseen) = self.lists[self.links[victim].list.index()].ends[UNSEEN].head()
        {
            view.prefetch_frame(unseen);
            self.links.prefetch_next_victims(unseen, view);
        }
        self.remove(victim);
    }

    /// Moves the head of `from` to the tail of `to`, and prefetches the pages that will follow it.
    #[inline]
    pub fn overflow(&mut self, from: ListId, to: ListId, view: &View) -> Option<Frame> {
        let head = self.head(from)?;
        self.links.prefetch_after(head).inspect(|&[.., third]| view.prefetch_frame(third));
        self.move_to_tail(to, head);
        Some(head)
    }
}

impl<const N: usize, T> Index<Frame> for CleanFirst<N, T> {
    type Output = T;

    #[inline]
    fn index(&self, frame: Frame) -> &T {
        &self.links[frame].state
    }
}

impl<const N: usize, T> IndexMut<Frame> for CleanFirst<N, T> {
    #[inline]
    fn index_mut(&mut self, frame: Frame) -> &mut T {
        &mut self.links[frame].state
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Random trials seldom get here: it takes a discard, a narrowing and a partial sync in a row.
    #[test]
    fn a_cleaned_page_is_not_found_once_the_window_has_left_it_behind() {
        let (mut pages, list) = (CleanFirst::<1>::default(), ListId(0));
        (0..4).for_each(|frame| pages.push(list, Frame(frame), ()));
        assert_eq!(pages.find(list, 3, |_, ()| false), None);
        pages.cleaned(Frame(2));
        assert_eq!(pages.find(list, 3, |_, ()| false), Some(Frame(2)));
        assert_eq!(pages.find(list, 2, |_, ()| false), None);
        assert_eq!(pages.find(list, 4, |_, ()| true), Some(Frame(2)));
        assert!(pages.iter(list).eq((0..4).map(Frame)));
    }
}
