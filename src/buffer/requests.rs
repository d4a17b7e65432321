//! A pool with its policy, and how it serves a read or a write of any size.

use std::any::Any;
use std::ops::{Deref, DerefMut};

use nandbed_capture::{Header, Place, Request};

use super::batch::PlainRequest;
use super::ids::{Frame, PageAddress};
use super::modes::{BufferConfig, Dirtying, WriteBack};
use super::policy::{Absent, Policy, PolicyMaker};
use super::pool::Pool;
use super::reference::Payload;
use super::setup::Setup;
use super::table::PageKey;
use crate::error::Result;
use crate::ftl::Device;
use crate::nand::Store;

/// A buffer, and the device under it. What needs no policy, such as the device and the counters,
/// is reached through [`Deref`].
pub(crate) struct Buffer<S: Store> {
    pub(super) pool: Pool<S>,
    pub(super) policy: Box<dyn Policy>,
    make_policy: PolicyMaker,
    pub(super) scratch: Scratch,
}

/// Lists that are kept from use to use, to spare the allocator.
#[derive(Default)]
pub(super) struct Scratch {
    /// Those of a batch of single-page requests.
    pub keys: Vec<PageKey>,
    pub to_discard: Vec<Frame>,
    pub to_sync: Vec<(PageAddress, Frame)>,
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
        let mut buffer = Buffer {
            pool,
            policy: Box::new(Absent(None)),
            make_policy,
            scratch: Scratch::default(),
        };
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
            self.pool.check_policy(&mut *self.policy);
        }
    }

    /// Ends a request with its `outcome`, or with the policy's error once it has failed.
    #[inline(always)]
    pub(super) fn unless_policy_failed(&mut self, outcome: Result<()>) -> Result<()> {
        self.pool.unless_policy_failed(&mut *self.policy, outcome)
    }

    /// Serves a read, or a write unless it is read-only: one reference for each page, ascending.
    #[inline(always)]
    pub fn access(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        let has_changes = request.changed.is_some() && self.pool.config.dirty == Dirtying::Content;
        let is_plain = !has_changes && self.pool.shape.needs_no_cutting(&request.place);
        // The cast succeeds in a replay, and costs nothing: the compiler knows both types.
        match (&mut self.pool as &mut dyn Any).downcast_mut() {
            Some(pool) if is_plain => self.policy.serve_request(PlainRequest { pool, request }),
            _ => self.access_pieces(request, payload),
        }
    }

    #[inline(never)]
    fn access_pieces(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        let Buffer { pool, policy, .. } = self;
        let changed = request.changed.as_deref().filter(|_| pool.config.dirty == Dirtying::Content);
        let mut pieces = std::mem::take(&mut pool.pieces);
        pool.shape.cut(&request.place, &mut pieces)?;
        if matches!(request.place, Place::Scattered(_)) {
            pieces.sort_by_key(|piece| piece.page);
        }
        let sizes = pool.shape.sizes;
        let by_page = pieces.chunk_by(|a, b| a.page == b.page);
        let pages =
            by_page.map(|of_page| (of_page[0].page, sizes.touch(of_page, changed), of_page));
        let outcome = pool.reference_each(&mut **policy, request, payload, pages);
        pool.pieces = pieces;
        self.unless_policy_failed(outcome)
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
