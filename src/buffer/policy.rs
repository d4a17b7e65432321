//! The trait of a replacement policy, and the calls that a reference makes to it, in their order.

use std::error::Error;

use super::batch::{AHEAD, Miss, SinglePageRun, SinglePages};
use super::ids::{Frame, PageId};
use super::pool::Pool;
use super::reference::{Payload, Reference};
use super::setup::Setup;
use super::table::PageKey;
use super::view::View;
use crate::error::Result;
use crate::nand::{NoData, Store};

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

    /// Gives each policy its own copy of a replay's inner loop, with its other methods inlined.
    #[doc(hidden)]
    fn serve(&mut self, run: &mut SinglePageRun) -> usize {
        run.pool.serve_single_pages(self, &run.requests, run.misses, &mut run.outcome)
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

impl<S: Store> Pool<S> {
    /// Begins a reference, and serves it if its page is resident. Otherwise a miss must follow.
    #[inline(always)]
    pub(super) fn hit(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        reference: &Reference,
        payload: &mut Payload,
    ) -> bool {
        let Some(frame) = self.look_up(reference) else { return false };
        self.transfer(frame, reference, payload);
        self.consult(|view| policy.hit(frame, view));
        true
    }

    #[inline(always)]
    pub(super) fn miss(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        reference: &Reference,
        payload: &mut Payload,
    ) -> Result<()> {
        let key = reference.key;
        let (page, home) = self.begin_miss(key)?;
        self.consult(|view| policy.miss(page, view));
        // If no room can be made, pages are no longer admitted, and a read just passes through.
        if let Err(error) = self.make_room(policy, key)
            && reference.is_write
        {
            // The page has been counted as seen, so enter it in the page table all the same.
            let frame = self.frames.take(key, page, home);
            self.frames.give_back(frame);
            return Err(error);
        }
        let frame = self.frames.take(key, page, home);
        if let Err(error) = self.fetch(frame, reference) {
            // Every miss ends in an insert, so that a policy has no half-done load to undo.
            self.consult(|view| policy.insert(frame, view));
            self.drop_page(policy, frame);
            return Err(error);
        }
        self.transfer(frame, reference, payload);
        if self.consult(|view| policy.insert(frame, view)).is_none() {
            return self.pass_through(frame);
        }
        Ok(())
    }

    #[inline(always)]
    fn make_room(&mut self, policy: &mut (impl Policy + ?Sized), incoming: PageKey) -> Result<()> {
        if !self.frames.is_full() {
            return Ok(());
        }
        let mut next = self.consult(|view| policy.evict(view));
        while let Some(victim) = next {
            self.evict(victim, incoming)?;
            next = self.consult(|view| policy.evict_more(view)).flatten();
        }
        Ok(())
    }

    /// Frees `frame` without writing it back.
    pub(super) fn drop_page(&mut self, policy: &mut (impl Policy + ?Sized), frame: Frame) {
        self.consult(|view| policy.discard(frame, view));
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
    }
}

impl Pool<NoData> {
    /// Serves `requests` until one fails or makes the buffer read-only, and says how many it served.
    ///
    /// The parts of the run come as separate arguments, so that the compiler knows that they do not
    /// overlap, and keeps their fields in registers.
    #[inline(never)]
    fn serve_single_pages(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        requests: &SinglePages,
        misses: &mut Vec<Miss>,
        outcome: &mut Result<()>,
    ) -> usize {
        let count = requests.eighths.len();
        let (keys, is_write) = (&requests.keys[..count + AHEAD], &requests.is_write[..count]);
        keys[..AHEAD].iter().for_each(|&key| self.prefetch(key));
        for at in 0..count {
            self.prefetch(keys[at + AHEAD]);
            let reference = Reference {
                key: keys[at],
                is_write: is_write[at],
                may_write: requests.has_writes,
                file: requests.file,
                touch: self.shape.touch_eighths(requests.eighths[at]),
                pieces: &[],
            };
            if self.hit(policy, &reference, &mut Payload::None) {
                continue;
            }
            let clock = self.device.time_ns();
            let failed = self
                .miss(policy, &reference, &mut Payload::None)
                .map_err(|error| *outcome = Err(error))
                .is_err();
            misses
                .push(Miss { is_write: is_write[at], nanoseconds: self.device.time_ns() - clock });
            if failed || self.is_read_only() {
                return at + 1;
            }
        }
        count
    }
}
