//! The steps of one reference that need no policy. `calls.rs` takes them in order.

use std::hint::{cold_path, select_unpredictable};

use nandbed_capture::FileId;

use super::ids::{Frame, PageId};
use super::pool::Pool;
use super::split::{Piece, Touch};
use super::table::PageKey;
use crate::error::Result;
use crate::nand::Store;

/// The bytes of a request, in the order of its ranges.
pub(crate) enum Payload<'a> {
    /// A replay has none.
    None,
    /// Where a read puts them.
    Into(&'a mut [u8]),
    /// What a write stores.
    From(&'a [u8]),
}

/// The part of a request that falls on one page.
pub(super) struct Reference<'a> {
    pub key: PageKey,
    pub is_write: bool,
    /// Set for a write, and for a read in a batch that has writes. Such a read marks an empty set of
    /// subpages dirty, which is quicker than an unpredictable branch.
    pub may_write: bool,
    pub file: FileId,
    pub touch: Touch,
    pub pieces: &'a [Piece],
}

impl<S: Store> Pool<S> {
    /// Begins a reference, and gives its page's frame if it is resident.
    #[inline(always)]
    pub(super) fn look_up(&mut self, key: PageKey, is_write: bool) -> Option<Frame> {
        self.current.now += 1;
        self.current.is_write = is_write;
        self.frames.holding(key)
    }

    /// Gives the identity and the home of a page that has missed.
    #[inline(always)]
    pub(super) fn begin_miss(&mut self, key: PageKey) -> Result<(PageId, u32)> {
        let page = self.count_miss(key);
        Ok((page, if self.layout.has_homes() { self.find_home(key)? } else { 0 }))
    }

    #[inline(always)]
    fn find_home(&mut self, key: PageKey) -> Result<u32> {
        let home = self.layout.home(self.frames.table.address(key))?;
        if !self.layout.to_unmap.is_empty() {
            self.unmap_deferred()?;
        }
        Ok(home)
    }

    /// Counts a miss, and gives its page's identity.
    #[inline]
    pub(super) fn count_miss(&mut self, key: PageKey) -> PageId {
        self.counts.misses += 1;
        let entry = self.frames.table.get(key);
        let page =
            if entry.is_new() { PageId(self.current.distinct_pages as u32) } else { entry.page() };
        self.current.distinct_pages += u64::from(entry.is_new());
        self.counts.distinct_pages += u64::from(entry.is_new());
        page
    }

    /// Empties the frame that the policy named, to make room for the page of `incoming`.
    #[inline(always)]
    pub(super) fn evict(&mut self, frame: Frame, incoming: PageKey) -> Result<()> {
        if let Some(events) = &mut self.events {
            cold_path();
            events.eviction(
                self.current.now,
                self.frames.address(frame),
                self.frames.dirty_mask(frame),
                self.frames.table.address(incoming),
            );
        }
        if self.frames.is_dirty(frame) {
            self.write_back(frame)?;
        }
        self.frames.unload(frame);
        Ok(())
    }

    /// Reads the page into `frame`, unless the reference is about to replace all of it.
    #[inline(always)]
    pub(super) fn fetch(&mut self, frame: Frame, home: u32, reference: &Reference) -> Result<()> {
        if self.config.overwrites_skip_fetch() & reference.is_write & reference.touch.whole {
            return Ok(());
        }
        if let Some(tape) = &mut self.tape {
            cold_path();
            tape.fetch(home, self.shape.all());
        }
        let data = if S::HOLDS_DATA { self.frames.data_mut(frame) } else { &mut [] };
        Ok(self.device.fetch(home, self.shape.all(), data)?)
    }

    /// Moves the reference's bytes, and marks what a write makes dirty.
    #[inline(always)]
    pub(super) fn transfer(&mut self, frame: Frame, reference: &Reference, payload: &mut Payload) {
        if S::HOLDS_DATA {
            let page = self.frames.data_mut(frame);
            for piece in reference.pieces {
                match payload {
                    Payload::Into(out) => {
                        out[piece.in_data()].copy_from_slice(&page[piece.in_page()])
                    }
                    Payload::From(data) => {
                        page[piece.in_page()].copy_from_slice(&data[piece.in_data()])
                    }
                    Payload::None => {}
                }
            }
        }
        if reference.may_write {
            let Touch { overlapped, mut changed, whole } = reference.touch;
            if changed != overlapped {
                // A discarded subpage reads as zeros, but a power cut can bring its old data back.
                // So zeros that are written to it must be stored, though they change nothing.
                let mapped = self.device.mapped(self.frames.home(frame), self.shape.subpages());
                changed |= overlapped & !mapped;
            }
            let subpages = select_unpredictable(reference.is_write, changed, 0);
            self.current.dirty_before = self.frames.mark_dirty(frame, subpages);
            (self.current.written, self.current.covers_page) = (subpages, whole);
            let is_tracked = self.frames.tracks_writer(reference.file);
            // As one test this is easy to predict, which `is_write` alone is not.
            if select_unpredictable(reference.is_write, is_tracked, false) {
                self.frames.note_writer(frame, reference.file, self.current.dirty_before != 0);
            }
        }
    }

    /// Ends a reference to a page that is not admitted.
    pub(super) fn pass_through(&mut self, frame: Frame) -> Result<()> {
        let outcome = if self.frames.is_dirty(frame) { self.write_back(frame) } else { Ok(()) };
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
        outcome
    }
}
