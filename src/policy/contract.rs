//! What a replacement policy is told, and what it must answer.

use crate::buffer::{Frame, PageId, PlainRun, View};
use crate::units::share_of;

/// A replacement policy: it orders the buffer's frames, and names the one to give up.
///
/// A reference to a resident page is one call of [`hit`](Policy::hit). Any other reference is
/// [`miss`](Policy::miss), then [`evict`](Policy::evict) if no frame is free, then
/// [`insert`](Policy::insert).
///
/// A policy must work with any number of frames from 1, and its victims must follow from the calls
/// and its [`Setup`] alone. [`check_conformance`](crate::check_conformance) tests both.
pub trait Policy: Send {
    /// A page was loaded into `frame`. If the reference is a write, the page is already dirty.
    fn insert(&mut self, frame: Frame, view: &View);

    /// The page in `frame` was referenced. If the reference is a write, the page is already dirty.
    fn hit(&mut self, frame: Frame, view: &View);

    /// Names a frame that holds a page, and forgets that frame. Every frame holds one.
    fn evict(&mut self, view: &View) -> Frame;

    /// The page in `frame` is being dropped without an eviction: forget the frame.
    fn discard(&mut self, frame: Frame, view: &View);

    /// `page` is about to be loaded: the time to consult ghosts.
    fn miss(&mut self, page: PageId, view: &View) {
        let _ = (page, view);
    }

    /// Asked after each eviction until it gives `None`, for policies that evict pages in groups.
    fn evict_more(&mut self, view: &View) -> Option<Frame> {
        let _ = view;
        None
    }

    /// A sync wrote back the page in `frame`, which stays resident and is now clean.
    fn cleaned(&mut self, frame: Frame, view: &View) {
        let _ = (frame, view);
    }

    /// A replay expects this reference: the time to ask for the memory that it will touch.
    #[doc(hidden)]
    fn prefetch(&self, _: &Coming) {}

    /// Gives each policy its own copy of a replay's inner loop, with its other methods inlined.
    #[doc(hidden)]
    fn serve(&mut self, run: &mut PlainRun) -> usize {
        run.serve(self)
    }
}

/// A reference that is soon to come. It is a guess that serves speed alone: nothing need exist.
#[derive(Clone, Copy)]
pub struct Coming {
    pub(crate) page: PageId,
    /// The frame that the page last had.
    pub(crate) frame: Frame,
    /// Its page number, if it is a low page of volume 0.
    pub(crate) number: u32,
}

/// What stays the same throughout a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Frames in the buffer, at least 1. Every [`Frame::index`] is below it.
    pub frames: usize,
    /// Subpages in a page, from 1 to 64.
    pub subpages: u32,
    /// Buffer pages in a logical erase block, at least 1.
    pub pages_per_block: u64,
    /// The time to read one subpage, in microseconds.
    pub read_us: f64,
    /// The time to program one subpage, in microseconds.
    pub program_us: f64,
    /// The run's `--seed`.
    pub seed: u64,
}

impl Setup {
    /// How many frames `fraction` of the buffer is: rounded down, but at least 1.
    pub fn share(&self, fraction: f64) -> usize {
        self.times(fraction).max(1)
    }

    /// The frames times `factor`, rounded down.
    pub(crate) fn times(&self, factor: f64) -> usize {
        share_of(self.frames as u64, factor) as usize
    }
}
