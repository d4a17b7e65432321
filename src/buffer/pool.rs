//! All of a buffer's state but its policy, and the ways to move a page to and from the device.
//!
//! Keeping the policy apart lets it be called with a [`View`] of the rest, and as its own type.

use std::hint::cold_path;
use std::ops::Range;
use std::sync::Arc;

use nandbed_capture::{FileId, Header, Place};

use super::counts::BufferCounts;
use super::events::EventLog;
use super::footprint::Footprint;
use super::frames::Frames;
use super::ids::{Frame, PageAddress};
use super::layout::Layout;
use super::modes::{BufferConfig, WriteBack};
use super::split::{Piece, Shape};
use super::steps::{Step, StepLog};
use super::table::PageKey;
use super::tape::Tape;
use super::view::{CurrentReference, View};
use crate::error::{Error, PolicyError, Result};
use crate::ftl::{self, Device};
use crate::nand::Store;

/// The frames, the device under them, and the counters.
pub(crate) struct Pool<S: Store> {
    pub(super) config: BufferConfig,
    pub(super) shape: Shape,
    /// Whether each file is a volume with addresses of its own.
    files_are_volumes: bool,
    pub(super) frames: Frames,
    /// False if there are no frames, or the device or the policy has failed. A miss then passes
    /// straight through to the device, and the policy is not called.
    pub(super) admits_pages: bool,
    pub(super) current: CurrentReference,
    pub(super) layout: Layout,
    pub(super) pieces: Vec<Piece>,
    pub(super) policy_error: Option<Box<PolicyError>>,
    /// Why a write-back failed, once one has. Dirty pages then stay for good, so reads remain right.
    pub stopped_by: Option<String>,
    pub device: Device<S>,
    pub counts: BufferCounts,
    pub events: Option<EventLog>,
    /// Kept only for a timing model, which must not use the loop for single pages.
    pub steps: Option<Box<StepLog>>,
    pub tape: Option<Box<Tape>>,
}

impl<S: Store> Pool<S> {
    pub(super) fn new(config: BufferConfig, device: Device<S>, header: &Header) -> Self {
        let (chip, capacity) = (&device.config().chip, device.config().logical_pages());
        let shape = Shape::new(config.page_size, chip.page_size, header.page_size);
        let region_pages = u64::from(chip.pages_per_block / shape.subpages());
        Pool {
            config,
            files_are_volumes: header.recording.is_none(),
            frames: Frames::new(config.frames, if S::HOLDS_DATA { shape.page_size() } else { 0 }),
            admits_pages: config.frames > 0,
            current: CurrentReference::default(),
            layout: Layout::new(config.map, capacity, shape.subpages(), region_pages)
                .over_dies(device.config().dies.count()),
            pieces: Vec::new(),
            policy_error: None,
            stopped_by: None,
            shape,
            device,
            counts: BufferCounts::default(),
            events: None,
            steps: None,
            tape: None,
        }
    }

    /// Forgets every page, and starts the policy's clock again.
    pub(super) fn forget_pages(&mut self) {
        let data_size = if S::HOLDS_DATA { self.shape.page_size() } else { 0 };
        self.frames = Frames::new(self.config.frames, data_size);
        self.current = CurrentReference::default();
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

    /// Tells it the pages to come, as `--map dense` needs before the first request.
    pub fn set_footprint(&mut self, footprint: Arc<Footprint>) {
        self.layout.footprint = Some(footprint);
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
    pub(super) fn volume(&self, file: FileId) -> u32 {
        if self.files_are_volumes { file.0 } else { 0 }
    }

    /// What a call to the policy is given. `None` if it must not be called, as pages are not admitted.
    #[inline(always)]
    pub(super) fn view(&self) -> Option<View<'_>> {
        if !self.admits_pages {
            cold_path();
            return None;
        }
        Some(self.plain_view())
    }

    /// What such a call is given where pages are known to be admitted.
    #[inline(always)]
    pub(super) fn plain_view(&self) -> View<'_> {
        View { frames: &self.frames, current: &self.current, device: &self.device }
    }

    /// Stops calling the policy. Every later request ends with `error`.
    #[cold]
    pub(super) fn give_up_on_policy(&mut self, error: PolicyError) -> Error {
        self.admits_pages = false;
        self.policy_error = Some(Box::new(error.clone()));
        error.into()
    }

    /// Prefetches what a reference to `key` will read. Its entry in the page table should have
    /// been prefetched earlier.
    #[inline(always)]
    pub(super) fn prefetch(&self, key: PageKey, may_write: bool) {
        self.frames.prefetch(key, may_write);
        self.layout.prefetch(key.likely_number());
    }

    /// Programs the dirty page in `frame`, which stays there, clean.
    #[inline]
    pub(super) fn write_back(&mut self, frame: Frame) -> Result<()> {
        let (home, dirty) = (self.frames.home(frame), self.frames.dirty_mask(frame));
        let subpages = match self.config.write_back {
            WriteBack::Subpage => dirty,
            WriteBack::Page => self.shape.all(),
        };
        if let Some(tape) = &mut self.tape {
            tape.store(home, subpages);
        }
        let (writer, programs_before) =
            (self.frames.writers(frame).last, self.device.counts().host_programs);
        let data = if S::HOLDS_DATA { self.frames.data(frame) } else { &[] };
        let stored = self.device.store(home, subpages, data);
        if self.steps.is_some() {
            self.log_write_back(frame);
        }
        self.counts.files.of(writer).host_programs +=
            self.device.counts().host_programs - programs_before;
        if let Err(error) = stored {
            return Err(self.stop_taking_writes(error));
        }
        self.counts.writebacks[dirty.count_ones() as usize - 1] += 1;
        self.frames.mark_clean(frame);
        Ok(())
    }

    /// Adds `step` to the log, if there is one.
    #[inline]
    pub fn log_step(&mut self, step: Step) {
        if let Some(steps) = &mut self.steps {
            steps.push(step, &mut self.device);
        }
    }

    #[inline(never)]
    fn log_write_back(&mut self, frame: Frame) {
        let owner = self.frames.writers(frame).owner();
        self.log_step(Step::WriteBack { frame: self.admits_pages.then_some(frame), owner });
    }

    /// Logs a reference to the page of `key`, which has just been served.
    #[inline(never)]
    pub(super) fn log_reference(&mut self, key: PageKey, is_hit: bool) {
        self.log_step(match self.frames.holding(key) {
            Some(frame) if is_hit => Step::Hit(frame),
            frame => Step::Miss(frame),
        });
    }

    /// The device has already retried, so there is nowhere to put this page or any later one.
    #[cold]
    fn stop_taking_writes(&mut self, error: ftl::Error) -> Error {
        let error = Error::from(error);
        tracing::warn!("no more writes are taken: {error}");
        self.stopped_by = Some(error.to_string());
        self.admits_pages = false;
        error
    }

    /// Unmaps what was discarded of a region before it had its place.
    #[cold]
    pub(super) fn unmap_deferred(&mut self) -> Result<()> {
        let runs = std::mem::take(&mut self.layout.to_unmap);
        self.unmap(runs)
    }

    /// Discards runs of logical flash pages on the device.
    pub(super) fn unmap(&mut self, runs: Vec<Range<u32>>) -> Result<()> {
        if self.is_read_only() {
            return Ok(());
        }
        if let Some(tape) = &mut self.tape {
            runs.iter().cloned().for_each(|run| tape.discard(run));
        }
        runs.into_iter()
            .try_for_each(|run| Ok(self.device.discard(run.start, run.end - run.start)?))
    }
}
