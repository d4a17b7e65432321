//! The read-only view of the buffer that a policy gets.

use super::device_view::DeviceView;
use super::frames::Frames;
use super::ids::{Frame, PageAddress, PageId};

/// The reference that is being served.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CurrentReference {
    /// Its number, from 1.
    pub now: u64,
    pub distinct_pages: u64,
    pub is_write: bool,
    /// For a write, the page's dirty mask before it.
    pub dirty_before: u64,
    /// For a write, the subpages that it makes dirty, or would if they were clean.
    pub written: u64,
    /// For a write, whether it covers every byte of the page.
    pub covers_page: bool,
    /// When the page is next referenced, where the future is known; `u64::MAX` for never.
    pub next_use: u64,
}

/// What a policy may look at.
pub struct View<'a> {
    pub(crate) frames: &'a Frames,
    pub(crate) current: &'a CurrentReference,
    pub(crate) device: &'a dyn DeviceView,
}

impl View<'_> {
    /// The number of references so far, the current one included.
    #[inline]
    pub fn now(&self) -> u64 {
        self.current.now
    }

    /// The number of different pages referenced so far, the current one included.
    #[inline]
    pub fn distinct_pages(&self) -> u64 {
        self.current.distinct_pages
    }

    /// Whether the current reference is a write.
    #[inline]
    pub fn is_write(&self) -> bool {
        self.current.is_write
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
        if self.is_write() { self.current.dirty_before } else { self.dirty_mask(frame) }
    }

    /// The erase count of the block holding the first subpage of the page in `frame`, or the
    /// device's lowest if no block does.
    #[inline]
    pub fn erase_count(&self, frame: Frame) -> u32 {
        self.device.erase_count(self.frames.home(frame))
    }

    /// The device's lowest and highest erase counts.
    #[inline]
    pub fn erase_range(&self) -> (u32, u32) {
        self.device.erase_range()
    }

    /// The subpages that the current reference writes: none if it is a read.
    #[inline]
    pub(crate) fn written(&self) -> u64 {
        if self.is_write() { self.current.written } else { 0 }
    }

    /// Whether the current reference writes every byte of its page.
    #[inline]
    pub(crate) fn overwrites_page(&self) -> bool {
        self.is_write() & self.current.covers_page
    }

    /// See [`DeviceView::busy_ns`].
    #[inline]
    pub(crate) fn busy_ns(&self) -> u64 {
        self.device.busy_ns()
    }

    /// Prefetches what the buffer keeps for `frame`.
    #[inline]
    pub(crate) fn prefetch_frame(&self, frame: Frame) {
        self.frames.prefetch_victim(frame);
    }

    /// Prefetches for the next three likely victims. An eviction reads three tables, and each gives the
    /// index into the next. So they are prefetched one at a time, as a page moves up from third to first.
    #[inline(always)]
    pub(crate) fn prefetch_victims(&self, [first, second, third]: [Frame; 3]) {
        let frames = self.frames;
        frames.prefetch_victim(third);
        frames.prefetch_page_of(first);
        if frames.has_home(third) {
            if frames.is_dirty(second) {
                self.device.prefetch_map_entry(frames.home(second));
            }
            if frames.is_dirty(first) {
                self.device.prefetch_old_copy(frames.home(first));
            }
        }
    }

    /// The logical flash page of the first subpage of the page in `frame`.
    #[inline]
    pub(crate) fn home(&self, frame: Frame) -> u32 {
        self.frames.home(frame)
    }

    /// See [`DeviceView::moves`].
    #[inline]
    pub(crate) fn moves(&self) -> u64 {
        self.device.moves()
    }

    /// See [`DeviceView::moved`].
    #[inline]
    pub(crate) fn moved(&self, number: u64) -> Option<u32> {
        self.device.moved(number)
    }

    /// When the current page is next referenced, on the clock of [`now`](View::now); `u64::MAX`
    /// if it never is, or is discarded first. Known only to a policy that is registered as offline.
    #[inline]
    pub(crate) fn next_use(&self) -> u64 {
        self.current.next_use
    }
}
