//! The page buffer between requests and the device.
//!
//! It owns the page table and the dirty masks, and asks a [`Policy`] only which frame to give up.
//! `reference` serves reads and writes, and `flush` serves syncs and discards.

mod changes;
mod counts;
mod deferred;
mod events;
mod flush;
mod frames;
mod layout;
mod lookahead;
mod modes;
mod plain;
mod reference;
mod split;
mod table;
mod view;

pub(crate) use counts::{BufferCounts, FileCounts};
pub(crate) use events::EventLog;
pub(crate) use frames::Frames;
pub(crate) use lookahead::Lookahead;
pub(crate) use modes::{BufferConfig, Dirtying, Discard, FetchOnWrite, Map, WriteBack};
pub(crate) use plain::{Miss, PlainRun, Scratch, Served};
pub(crate) use reference::Payload;
pub(crate) use view::{Due, EraseCounts, Moment};
pub use view::{Frame, PageAddress, PageId, View};

use nandbed_capture::{FileId, Header, Place};

use crate::error::{Error, Result};
use crate::ftl::Device;
use crate::nand::Store;
use crate::policy::{Policy, Setup};
use layout::Layout;
use split::{Piece, Shape};

/// Makes the policy, at the start and again whenever the buffer is emptied.
pub(crate) type PolicyMaker = Box<dyn FnMut(&Setup) -> Box<dyn Policy> + Send>;

/// A buffer, and the device under it.
pub(crate) struct Buffer<S: Store> {
    config: BufferConfig,
    shape: Shape,
    /// Whether each file is a volume with addresses of its own.
    files_are_volumes: bool,
    frames: Frames,
    policy: Box<dyn Policy>,
    /// False if the buffer has no frames, or the device is read-only. The policy then hears nothing.
    admits_pages: bool,
    make_policy: PolicyMaker,
    moment: Moment,
    layout: Layout,
    /// Why a write-back failed, once one has. Dirty pages then stay for good, so reads remain right.
    pub stopped_by: Option<String>,
    pieces: Vec<Piece>,
    pub device: Device<S>,
    pub counts: BufferCounts,
    pub events: Option<EventLog>,
}

impl<S: Store> Buffer<S> {
    /// An empty buffer for requests that `header` describes.
    pub fn new(
        config: BufferConfig,
        device: Device<S>,
        make_policy: PolicyMaker,
        header: &Header,
    ) -> Self {
        let shape = Shape::new(config.page_size, device.config().chip.page_size, header.page_size);
        let region_pages = u64::from(device.config().chip.pages_per_block / shape.subpages());
        let mut buffer = Buffer {
            config,
            files_are_volumes: header.recording.is_none(),
            frames: Frames::new(0, 0),
            policy: Box::new(Absent),
            admits_pages: false,
            make_policy,
            moment: Moment::default(),
            layout: Layout::new(
                config.map,
                device.config().logical_pages(),
                shape.subpages(),
                region_pages,
            ),
            stopped_by: None,
            pieces: Vec::new(),
            shape,
            device,
            counts: BufferCounts::default(),
            events: None,
        };
        buffer.start_afresh();
        buffer
    }

    /// Writes back and forgets every page.
    pub fn empty(&mut self) -> Result<()> {
        self.sync(None)?;
        self.start_afresh();
        Ok(())
    }

    fn start_afresh(&mut self) {
        let data_size = if S::HOLDS_DATA { self.shape.page_size() } else { 0 };
        self.frames = Frames::new(self.config.frames, data_size);
        self.moment = Moment::default();
        let device = self.device.config();
        let setup = Setup {
            frames: self.config.frames,
            subpages: self.shape.subpages(),
            pages_per_block: (device.chip.pages_per_block / self.shape.subpages()).into(),
            read_us: device.chip.read_ns() as f64 / 1e3,
            program_us: device.chip.program_ns() as f64 / 1e3,
            seed: device.faults.seed,
        };
        self.admits_pages = setup.frames > 0 && self.stopped_by.is_none();
        self.policy = if self.admits_pages { (self.make_policy)(&setup) } else { Box::new(Absent) };
    }

    pub fn into_device(self) -> Device<S> {
        self.device
    }

    /// Whether writes are refused.
    #[inline]
    pub fn is_read_only(&self) -> bool {
        self.stopped_by.is_some() || self.device.is_read_only()
    }

    /// How many bytes `place` covers.
    #[inline]
    pub fn bytes(&self, place: &Place) -> u64 {
        self.shape.bytes(place)
    }

    pub fn dirty_pages(&self) -> u64 {
        self.frames.dirty().count() as u64
    }

    /// Gives `place` its room on the device without referencing it, and says how many logical
    /// flash pages everything so far needs.
    pub fn reserve(&mut self, file: FileId, place: &Place) -> Result<u128> {
        self.shape.cut(place, &mut self.pieces)?;
        let volume = self.volume(file);
        for piece in &self.pieces {
            match self.layout.home(PageAddress { volume, number: piece.page }) {
                Ok(_) | Err(Error::PastTheEnd) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.layout.needed())
    }

    #[inline]
    fn volume(&self, file: FileId) -> u32 {
        if self.files_are_volumes { file.0 } else { 0 }
    }

    /// Does `work` with the policy in hand, so that it can be passed on as its own type.
    #[inline]
    fn with_policy<T>(&mut self, work: impl FnOnce(&mut Self, &mut dyn Policy) -> T) -> T {
        let mut policy = std::mem::replace(&mut self.policy, Box::new(Absent));
        let outcome = work(self, &mut *policy);
        self.policy = policy;
        outcome
    }

    /// Tells the policy something, or asks it, unless pages are not admitted.
    #[inline(always)]
    fn consult<T>(&self, ask: impl FnOnce(&View) -> T) -> Option<T> {
        let view = View { frames: &self.frames, moment: &self.moment, wear: &self.device };
        if self.admits_pages { Some(ask(&view)) } else { None }
    }
}

/// Stands where there is no policy.
struct Absent;

impl Policy for Absent {
    fn insert(&mut self, _: Frame, _: &View) {}

    fn hit(&mut self, _: Frame, _: &View) {}

    fn evict(&mut self, _: &View) -> Frame {
        unreachable!("an absent policy is never consulted")
    }

    fn discard(&mut self, _: Frame, _: &View) {}
}
