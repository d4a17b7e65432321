//! A pool with its policy, and how it serves a read or a write of any size.

use std::hint::cold_path;
use std::ops::{Deref, DerefMut};

use nandbed_capture::{ChangedSectors, Header, Op, Place, Request};

use super::ids::PageAddress;
use super::modes::{BufferConfig, Dirtying, WriteBack};
use super::policy::{Absent, Policy, PolicyMaker};
use super::pool::Pool;
use super::reference::{Payload, Reference};
use super::setup::Setup;
use super::split::{Piece, Touch};
use crate::error::{PolicyError, Result};
use crate::ftl::Device;
use crate::nand::Store;

/// A buffer, and the device under it. What needs no policy, such as the device and the counters,
/// is reached through [`Deref`].
pub(crate) struct Buffer<S: Store> {
    pub(super) pool: Pool<S>,
    pub(super) policy: Box<dyn Policy>,
    make_policy: PolicyMaker,
}

impl<S: Store> Buffer<S> {
    /// An empty buffer for requests that `header` describes.
    pub fn new(
        config: BufferConfig,
        device: Device<S>,
        make_policy: PolicyMaker,
        header: &Header,
    ) -> Self {
        let pool = Pool::new(config, device, header);
        let mut buffer = Buffer { pool, policy: Box::new(Absent(None)), make_policy };
        buffer.make_new_policy();
        buffer
    }

    pub fn into_device(self) -> Device<S> {
        self.pool.device
    }

    pub(super) fn make_new_policy(&mut self) {
        let (device, subpages) = (self.pool.device.config(), self.pool.shape.subpages());
        let setup = Setup {
            frames: self.pool.config.frames,
            subpages,
            pages_per_block: (device.chip.pages_per_block / subpages).into(),
            read_us: device.chip.read_ns() as f64 / 1e3,
            program_us: device.chip.program_ns() as f64 / 1e3,
            seed: device.faults.seed,
            overwrites_skip_fetch: self.pool.config.overwrites_skip_fetch(),
            writes_back_whole_pages: self.pool.config.write_back == WriteBack::Page,
            ftl_maps_blocks: device.maps_blocks(),
        };
        if self.pool.admits_pages {
            self.policy = (self.make_policy)(&setup);
            self.check_policy();
        }
    }

    #[inline]
    fn check_policy(&mut self) {
        if let Some(failure) = self.policy.take_failure() {
            self.pool.give_up_on_policy(PolicyError::Failed(failure.into()));
        }
    }

    /// Ends a request with its `outcome`, or with the policy's error once it has failed.
    #[inline(always)]
    pub(super) fn unless_policy_failed(&mut self, outcome: Result<()>) -> Result<()> {
        self.check_policy();
        if let Some(error) = &self.pool.policy_error {
            cold_path();
            return Err(error.clone().into());
        }
        // To return `outcome` itself would copy as many bytes as an error has, and stall on them.
        outcome?;
        Ok(())
    }

    /// Serves a read, or a write unless it is read-only: one reference for each page, ascending.
    #[inline]
    pub fn access(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        let Pool { config, shape, .. } = &self.pool;
        let changed = request.changed.as_deref().filter(|_| config.dirty == Dirtying::Content);
        let needs_pieces = S::HOLDS_DATA || changed.is_some();
        let outcome = match request.place {
            Place::Page { number, eighths }
                if !needs_pieces && shape.has_the_traces_page_size() =>
            {
                let touch = shape.touch_eighths(eighths);
                self.reference_each(request, payload, [(number, touch, &[][..])])
            }
            Place::Bytes(range) if !needs_pieces => {
                let pages = shape.sizes.walk(range).map(|(number, touch)| (number, touch, &[][..]));
                self.reference_each(request, payload, pages)
            }
            _ => self.access_pieces(request, changed, payload),
        };
        self.unless_policy_failed(outcome)
    }

    #[inline(never)]
    fn access_pieces(
        &mut self,
        request: &Request,
        changed: Option<&ChangedSectors>,
        payload: &mut Payload,
    ) -> Result<()> {
        let mut pieces = std::mem::take(&mut self.pool.pieces);
        self.pool.shape.cut(&request.place, &mut pieces)?;
        if matches!(request.place, Place::Scattered(_)) {
            pieces.sort_by_key(|piece| piece.page);
        }
        let sizes = self.pool.shape.sizes;
        let by_page = pieces.chunk_by(|a, b| a.page == b.page);
        let pages =
            by_page.map(|of_page| (of_page[0].page, sizes.touch(of_page, changed), of_page));
        let outcome = self.reference_each(request, payload, pages);
        self.pool.pieces = pieces;
        outcome
    }

    /// Serves the references of a request: each is a page's number and what it covers there.
    #[inline(always)]
    fn reference_each<'a>(
        &mut self,
        request: &Request,
        payload: &mut Payload,
        pages: impl IntoIterator<Item = (u64, Touch, &'a [Piece])>,
    ) -> Result<()> {
        let (pool, policy) = (&mut self.pool, &mut *self.policy);
        let (file, is_write) = (request.file, request.op == Op::Write);
        let mut outcome = Ok(());
        for (number, touch, pieces) in pages {
            let key = pool.frames.table.key(PageAddress { volume: pool.volume(file), number })?;
            let reference = Reference { key, is_write, may_write: is_write, file, touch, pieces };
            pool.counts.references[usize::from(is_write)] += 1;
            // Go on after an error, so that an offline policy meets the references that it foresaw.
            let is_hit = pool.hit(policy, &reference, payload);
            if !is_hit && let Err(error) = pool.miss(policy, &reference, payload) {
                outcome = outcome.and(Err(error));
                if is_write && pool.stopped_by.is_some() {
                    break;
                }
            }
            if pool.steps.is_some() {
                pool.log_reference(key, is_hit);
            }
        }
        outcome
    }
}

impl<S: Store> Deref for Buffer<S> {
    type Target = Pool<S>;

    #[inline]
    fn deref(&self) -> &Pool<S> {
        &self.pool
    }
}

impl<S: Store> DerefMut for Buffer<S> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Pool<S> {
        &mut self.pool
    }
}
