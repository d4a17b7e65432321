//! The read-only view of the buffer that a policy gets, and the names that it uses.

use super::Frames;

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

/// The reference being served.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    pub now: u64,
    pub distinct_pages: u64,
    pub is_write: bool,
    /// For a write, the page's dirty mask before it.
    pub dirty_before: u64,
    /// When the page is next referenced, where the future is known; `u64::MAX` for never.
    pub next_use: u64,
}

/// When a frame is likely to be evicted. What an eviction reads lies at the end of a chain of
/// tables, so each of these asks the processor for one more link, and finds the earlier ones there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Due {
    Later,
    Soon,
    Next,
}

/// Erase counts, as the device under the buffer knows them.
pub(crate) trait EraseCounts {
    /// That of the block holding the logical flash page `home`; the device's minimum if none does.
    fn erase_count(&self, home: u32) -> u32;

    /// The lowest and the highest among the good blocks.
    fn erase_range(&self) -> (u32, u32);

    /// How many times a logical flash page has been programmed, copied or unmapped. Only such a
    /// move changes a page's erase count.
    fn moves(&self) -> u64;

    /// The logical flash page of move `number`, from 0, if it is recent enough to be remembered.
    fn moved(&self, number: u64) -> Option<u32>;

    /// A hint for speed: the logical flash page `home` is likely to be written.
    fn expect_write(&self, _home: u32, _: Due) {}
}

/// What a policy may look at.
pub struct View<'a> {
    pub(crate) frames: &'a Frames,
    pub(crate) moment: &'a Moment,
    pub(crate) wear: &'a dyn EraseCounts,
}

impl View<'_> {
    /// The number of references so far, the current one included.
    #[inline]
    pub fn now(&self) -> u64 {
        self.moment.now
    }

    /// The number of different pages referenced so far, the current one included.
    #[inline]
    pub fn distinct_pages(&self) -> u64 {
        self.moment.distinct_pages
    }

    /// Whether the current reference is a write.
    #[inline]
    pub fn is_write(&self) -> bool {
        self.moment.is_write
    }

    /// The page in `frame`.
    #[inline]
    pub fn page(&self, frame: Frame) -> PageId {
        self.frames.page(frame)
    }

    /// The address of the page in `frame`.
    #[inline]
    pub fn address(&self, frame: Frame) -> PageAddress {
        self.frames.address(frame)
    }

    /// The dirty subpages of the page in `frame`: bit i stands for subpage i.
    #[inline]
    pub fn dirty_mask(&self, frame: Frame) -> u64 {
        self.frames.dirty_mask(frame)
    }

    /// Whether the page in `frame` has a dirty subpage.
    #[inline]
    pub fn is_dirty(&self, frame: Frame) -> bool {
        self.frames.is_dirty(frame)
    }

    /// During a hit on `frame`, its dirty mask as it was before the reference.
    #[inline]
    pub fn dirty_mask_before(&self, frame: Frame) -> u64 {
        if self.is_write() { self.moment.dirty_before } else { self.dirty_mask(frame) }
    }

    /// The erase count of the block holding the first subpage of the page in `frame`, or the
    /// device's lowest if no block does.
    #[inline]
    pub fn erase_count(&self, frame: Frame) -> u32 {
        self.wear.erase_count(self.frames.home(frame))
    }

    /// The device's lowest and highest erase counts.
    #[inline]
    pub fn erase_range(&self) -> (u32, u32) {
        self.wear.erase_range()
    }

    /// Says that `frame` is likely to be a victim, so that the processor has it ready.
    #[inline(always)]
    pub(crate) fn expect_victim(&self, frame: Frame, due: Due) {
        if self.frames.prefetch_victim(frame) && due != Due::Later && self.frames.is_dirty(frame) {
            self.wear.expect_write(self.frames.home(frame), due);
        }
    }

    /// The logical flash page of the first subpage of the page in `frame`.
    #[inline]
    pub(crate) fn home(&self, frame: Frame) -> u32 {
        self.frames.home(frame)
    }

    /// See [`EraseCounts::moves`].
    #[inline]
    pub(crate) fn moves(&self) -> u64 {
        self.wear.moves()
    }

    /// See [`EraseCounts::moved`].
    #[inline]
    pub(crate) fn moved(&self, number: u64) -> Option<u32> {
        self.wear.moved(number)
    }

    /// When the current page is next referenced, on the clock of [`now`](View::now); `u64::MAX`
    /// if it never is, or is discarded first. Known only to a policy that is registered as offline.
    #[inline]
    pub(crate) fn next_use(&self) -> u64 {
        self.moment.next_use
    }
}
