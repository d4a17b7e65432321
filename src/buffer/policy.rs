//! The trait of a replacement policy.

use std::error::Error;

use super::batch::{PlainRequest, SinglePageRun};
use super::ids::{Frame, PageId};
use super::setup::Setup;
use super::view::View;
use crate::error::Result;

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

    /// `page` is about to be loaded: the time to look for its ghost, if the policy remembers
    /// evicted pages.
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

    /// Gives the error that the policy has met, if any, which ends the run with
    /// [`PolicyError::Failed`](crate::error::PolicyError::Failed).
    ///
    /// It is asked after every request, or batch of requests. Until then the other methods are still
    /// called, and `evict` may name any frame.
    fn take_failure(&mut self) -> Option<Box<dyn Error + Send + Sync>> {
        None
    }

    // These two give each policy its own copy of `inner_loops.rs`, with its other methods inlined.
    #[doc(hidden)]
    fn serve_request(&mut self, plain: PlainRequest) -> Result<()> {
        plain.serve(self)
    }

    #[doc(hidden)]
    fn serve(&mut self, run: &mut SinglePageRun) -> usize {
        run.serve(self)
    }
}

/// Makes the policy, at the start and again whenever the buffer is emptied.
pub(crate) type PolicyMaker = Box<dyn FnMut(&Setup) -> Box<dyn Policy> + Send>;

/// Stands in where there is no policy: without frames, or with the reason why none could be built.
pub(crate) struct Absent(pub Option<Box<dyn Error + Send + Sync>>);

impl Policy for Absent {
    fn insert(&mut self, _: Frame, _: &View) {}

    fn hit(&mut self, _: Frame, _: &View) {}

    fn evict(&mut self, _: &View) -> Frame {
        unreachable!("a buffer without a policy admits no pages")
    }

    fn discard(&mut self, _: Frame, _: &View) {}

    fn take_failure(&mut self) -> Option<Box<dyn Error + Send + Sync>> {
        self.0.take()
    }
}
