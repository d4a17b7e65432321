//! The three ways to name a page: by its frame, its identity, or its address.

use std::ops::{Range, RangeInclusive};

/// One place for a page in the buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(pub(crate) u32);

impl Frame {
    /// Its number, from 0 and below [`Setup::frames`](crate::Setup::frames): an index for arrays.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A page's identity for the whole run, resident or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageId(pub(crate) u32);

impl PageId {
    /// Its number. Pages are numbered from 0 as they are first referenced, so this too can index
    /// an array.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a page is in the trace's own address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct PageAddress {
    /// Its volume; 0 if there is only one.
    pub volume: u32,
    /// Its page number within the volume.
    pub number: u64,
}

/// The addresses of those `numbers` of `volume` that fit in 64 bits, if any do.
pub fn addresses(volume: u32, numbers: Range<u128>) -> Option<RangeInclusive<PageAddress>> {
    let first = u64::try_from(numbers.start).ok().filter(|_| !numbers.is_empty())?;
    let last = u64::try_from(numbers.end - 1).unwrap_or(u64::MAX);
    Some(PageAddress { volume, number: first }..=PageAddress { volume, number: last })
}
