//! Prefetches a policy's state for the references that a replay knows are coming.
//!
//! A policy needs no code for this. Each array under the shared lists and tables enters its address
//! in a list that belongs to the thread, and the buffer copies that list before each batch. The
//! addresses are only prefetched, never read, so an outdated one costs time and nothing else.

use std::cell::RefCell;

use prefetch_index::prefetch_index;

use super::ids::{Frame, PageId};

thread_local! {
    static LISTED: RefCell<Vec<(IndexedBy, Array)>> = const { RefCell::new(Vec::new()) };
}

/// How many arrays of each kind are prefetched. With a fixed number the loop over them unrolls,
/// which saves a tenth of a replay's instructions.
const MOST_ARRAYS: usize = 5;

/// What the elements of an array stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IndexedBy {
    Frame,
    Page,
}

#[derive(Clone, Copy, Default)]
struct Array {
    /// The address of the byte to prefetch for element 0.
    first: usize,
    /// 0 stands for no array.
    element_size: usize,
}

#[inline(always)]
fn prefetch_each(arrays: &[Array; MOST_ARRAYS], index: usize) {
    // `prefetch_index` takes any index, so an empty slice of bytes reaches any address.
    let origin: &[u8] = &[];
    for array in arrays.iter().take_while(|array| array.element_size != 0) {
        let address = array.first + index * array.element_size;
        prefetch_index(origin, address.wrapping_sub(origin.as_ptr().addr()));
    }
}

/// Where a policy keeps its state for each frame and for each page.
#[derive(Default)]
pub struct PolicyArrays {
    by_frame: [Array; MOST_ARRAYS],
    by_page: [Array; MOST_ARRAYS],
}

impl PolicyArrays {
    /// The arrays that are listed on this thread.
    pub fn listed() -> PolicyArrays {
        let [by_frame, by_page] = LISTED.with_borrow(|listed| {
            [IndexedBy::Frame, IndexedBy::Page].map(|kind| {
                let mut arrays = listed.iter().filter(|(indexed_by, _)| *indexed_by == kind);
                std::array::from_fn(|_| arrays.next().map_or(Array::default(), |&(_, array)| array))
            })
        });
        PolicyArrays { by_frame, by_page }
    }

    #[inline(always)]
    pub fn prefetch_frame(&self, frame: Frame) {
        prefetch_each(&self.by_frame, frame.index());
    }

    #[inline(always)]
    pub fn prefetch_page(&self, page: PageId) {
        prefetch_each(&self.by_page, page.index());
    }
}

/// Keeps an array in the thread's list, until this is dropped.
#[derive(Debug, Default)]
pub struct Listing {
    first_element: std::ops::Range<usize>,
}

impl Listing {
    /// Lists `array` in place of the one that was listed before. Call it whenever the array moves.
    pub fn update<T>(&mut self, array: &[T], element_size: usize, indexed_by: IndexedBy) {
        *self = Listing::default();
        let start = array.as_ptr().addr();
        self.first_element = start..start + element_size;
        // A large element may lie across two cache lines, so its last byte is prefetched too.
        let last = (element_size > 16.max(align_of::<T>())).then(|| start + element_size - 1);
        let arrays = [start].into_iter().chain(last).map(|first| Array { first, element_size });
        LISTED.with_borrow_mut(|listed| listed.extend(arrays.map(|array| (indexed_by, array))));
    }
}

/// The copy of an array lies elsewhere, and is listed when it next grows.
impl Clone for Listing {
    fn clone(&self) -> Listing {
        Listing::default()
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        // The list is gone if the thread is ending.
        let _ = LISTED.try_with(|listed| {
            listed.borrow_mut().retain(|(_, array)| !self.first_element.contains(&array.first));
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed() -> Vec<usize> {
        let arrays = PolicyArrays::listed().by_frame.into_iter();
        arrays.filter(|array| array.element_size != 0).map(|array| array.first).collect()
    }

    #[test]
    fn an_array_is_listed_at_its_latest_address_until_it_is_dropped() {
        let (old, new, mut listing) = ([0u64; 4], [[0u64; 3]; 4], Listing::default());
        listing.update(&old, 8, IndexedBy::Frame);
        assert_eq!(listed(), [old.as_ptr().addr()]);
        listing.update(&new, 24, IndexedBy::Frame);
        assert_eq!(listed(), [new.as_ptr().addr(), new.as_ptr().addr() + 23]);
        drop(listing);
        assert!(listed().is_empty());
    }
}
