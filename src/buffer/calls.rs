//! The calls that a request makes to a policy, in their order.

use std::hint::cold_path;

use nandbed_capture::{Op, Request};

use super::ids::{Frame, PageAddress};
use super::policy::Policy;
use super::pool::Pool;
use super::reference::{Payload, Reference};
use super::split::{Piece, Touch};
use crate::error::{PolicyError, Result};
use crate::nand::Store;

impl<S: Store> Pool<S> {
    /// Serves the references of a request: each is a page's number and what it covers there.
    #[inline(always)]
    pub(super) fn reference_each<'a>(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        request: &Request,
        payload: &mut Payload,
        pages: impl IntoIterator<Item = (u64, Touch, &'a [Piece])>,
    ) -> Result<()> {
        let (file, is_write) = (request.file, request.op == Op::Write);
        let volume = self.volume(file);
        // It is boxed, so that a request without one has only a word to set and test.
        let mut failure = None;
        for (number, touch, pieces) in pages {
            let key = self.frames.table.key(PageAddress { volume, number })?;
            let reference = Reference { key, is_write, may_write: is_write, file, touch, pieces };
            self.counts.references[usize::from(is_write)] += 1;
            let found = self.look_up(key, is_write);
            if let Some(frame) = found {
                self.hit(policy, frame, &reference, payload);
            } else if let Err(error) = self.miss(policy, &reference, payload) {
                // Go on, so that an offline policy meets the references that it foresaw.
                cold_path();
                failure.get_or_insert_with(|| Box::new(error));
                if is_write && self.stopped_by.is_some() {
                    break;
                }
            }
            if self.steps.is_some() {
                self.log_reference(key, found.is_some());
            }
        }
        failure.map_or(Ok(()), |error| Err(*error))
    }

    /// Serves a reference whose page [`look_up`](Pool::look_up) found in `frame`.
    #[inline(always)]
    pub(super) fn hit(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        frame: Frame,
        reference: &Reference,
        payload: &mut Payload,
    ) {
        self.transfer(frame, reference, payload);
        if let Some(view) = self.view() {
            policy.hit(frame, &view);
        }
    }

    /// Serves a reference whose page it did not find.
    #[inline(always)]
    pub(super) fn miss(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        reference: &Reference,
        payload: &mut Payload,
    ) -> Result<()> {
        let key = reference.key;
        let (page, home) = self.begin_miss(key)?;
        if let Some(view) = self.view() {
            policy.miss(page, &view);
        }
        let room = self.make_room(
            policy,
            #[inline(always)]
            |pool, victim| pool.evict(victim, key),
        );
        let frame = match room {
            Ok(frame) => frame,
            // Pages are no longer admitted, so a read just passes through.
            Err(_) if !reference.is_write => self.frames.take_free(),
            Err(error) => {
                // The page has been counted as seen, so enter it in the page table all the same.
                let frame = self.frames.take(key, page, home);
                self.frames.give_back(frame);
                return Err(error);
            }
        };
        self.frames.load(frame, key, page, home);
        if let Err(error) = self.fetch(frame, home, reference) {
            // Every miss ends in an insert, so that a policy has no half-done load to undo.
            if let Some(view) = self.view() {
                policy.insert(frame, &view);
            }
            self.drop_page(policy, frame);
            return Err(error);
        }
        self.transfer(frame, reference, payload);
        let Some(view) = self.view() else { return self.pass_through(frame) };
        policy.insert(frame, &view);
        Ok(())
    }

    /// Gives an empty frame: a free one, or else that of the last victim. `empty` takes each victim's
    /// page out.
    #[inline(always)]
    pub(super) fn make_room(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        empty: impl Fn(&mut Self, Frame) -> Result<()>,
    ) -> Result<Frame> {
        if !self.admits_pages || !self.frames.is_full() {
            return Ok(self.frames.take_free());
        }
        let mut victim = policy.evict(&self.plain_view());
        loop {
            if !self.frames.is_in_use(victim) {
                return Err(self.give_up_on_policy(PolicyError::EmptyVictim(victim.index())));
            }
            empty(self, victim)?;
            let Some(next) = policy.evict_more(&self.plain_view()) else { return Ok(victim) };
            self.frames.free.push(std::mem::replace(&mut victim, next));
        }
    }

    /// Frees `frame` without writing it back.
    pub(super) fn drop_page(&mut self, policy: &mut (impl Policy + ?Sized), frame: Frame) {
        if let Some(view) = self.view() {
            policy.discard(frame, &view);
        }
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
    }

    #[inline(always)]
    pub(super) fn check_policy(&mut self, policy: &mut (impl Policy + ?Sized)) {
        if let Some(failure) = policy.take_failure() {
            self.give_up_on_policy(PolicyError::Failed(failure.into()));
        }
    }

    /// The policy's error, once it has failed.
    #[inline(always)]
    pub(super) fn policy_outcome(&mut self, policy: &mut (impl Policy + ?Sized)) -> Result<()> {
        self.check_policy(policy);
        if let Some(error) = &self.policy_error {
            cold_path();
            return Err(PolicyError::clone(error).into());
        }
        Ok(())
    }

    /// Ends a request with its `outcome`, or with the policy's error once it has failed.
    #[inline(always)]
    pub(super) fn unless_policy_failed(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        outcome: Result<()>,
    ) -> Result<()> {
        self.policy_outcome(policy)?;
        // To return `outcome` itself would copy as many bytes as an error has, and stall on them.
        outcome?;
        Ok(())
    }
}
