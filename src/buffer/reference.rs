//! Reads and writes: hits, misses, evictions and dirtying.

use std::hint::select_unpredictable;

use nandbed_capture::{ChangedSectors, FileId, Op, Place, Request};

use super::split::{Piece, Touch};
use super::table::Key;
use super::{Buffer, Dirtying, FetchOnWrite, Frame, PageAddress, PageId};
use crate::error::Result;
use crate::nand::Store;
use crate::policy::Policy;

/// The bytes of a request, in the order of its ranges.
pub(crate) enum Payload<'a> {
    /// A replay has none.
    None,
    /// Where a read puts them.
    Into(&'a mut [u8]),
    /// What a write stores.
    From(&'a [u8]),
}

/// One reference, with what its request brings.
pub(super) struct Reference<'a> {
    pub key: Key,
    pub is_write: bool,
    /// Set for reads too where they mix with writes: marking nothing costs less than guessing wrong.
    pub may_write: bool,
    pub file: FileId,
    pub touch: Touch,
    pub pieces: &'a [Piece],
}

impl<S: Store> Buffer<S> {
    /// Serves a read, or a write unless it is read-only: one reference for each page, ascending.
    #[inline]
    pub fn access(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        let changed = request.changed.as_deref().filter(|_| self.config.dirty == Dirtying::Content);
        let needs_pieces = S::HOLDS_DATA || changed.is_some();
        self.with_policy(|buffer, policy| match request.place {
            Place::Page { number, eighths }
                if !needs_pieces && buffer.shape.is_the_traces_own() =>
            {
                let touch = buffer.shape.touch_eighths(eighths);
                buffer.reference_each(policy, request, payload, [(number, touch, &[][..])])
            }
            Place::Bytes(range) if !needs_pieces => {
                let pages =
                    buffer.shape.sizes.walk(range).map(|(number, touch)| (number, touch, &[][..]));
                buffer.reference_each(policy, request, payload, pages)
            }
            _ => buffer.access_pieces(policy, request, changed, payload),
        })
    }

    #[inline(never)]
    fn access_pieces(
        &mut self,
        policy: &mut dyn Policy,
        request: &Request,
        changed: Option<&ChangedSectors>,
        payload: &mut Payload,
    ) -> Result<()> {
        let mut pieces = std::mem::take(&mut self.pieces);
        self.shape.cut(&request.place, &mut pieces)?;
        if matches!(request.place, Place::Scattered(_)) {
            pieces.sort_by_key(|piece| piece.page);
        }
        let sizes = self.shape.sizes;
        let by_page = pieces.chunk_by(|a, b| a.page == b.page);
        let pages =
            by_page.map(|of_page| (of_page[0].page, sizes.touch(of_page, changed), of_page));
        let outcome = self.reference_each(policy, request, payload, pages);
        self.pieces = pieces;
        outcome
    }

    /// Serves the references of a request: each a page's number, and what it covers of that page.
    #[inline(always)]
    fn reference_each<'a>(
        &mut self,
        policy: &mut dyn Policy,
        request: &Request,
        payload: &mut Payload,
        pages: impl IntoIterator<Item = (u64, Touch, &'a [Piece])>,
    ) -> Result<()> {
        let (file, is_write) = (request.file, request.op == Op::Write);
        let mut outcome = Ok(());
        for (number, touch, pieces) in pages {
            let key = self.frames.table.key(PageAddress { volume: self.volume(file), number })?;
            let reference = Reference { key, is_write, may_write: is_write, file, touch, pieces };
            self.counts.references[usize::from(is_write)] += 1;
            // While there is a policy, it sees the same references whatever fails.
            if !self.hit(policy, &reference, payload)
                && let Err(error) = self.miss(policy, &reference, payload)
            {
                outcome = outcome.and(Err(error));
                if is_write && self.stopped_by.is_some() {
                    break;
                }
            }
        }
        outcome
    }

    /// Begins a reference, and serves it if its page is resident. Otherwise a miss must follow.
    #[inline(always)]
    pub(super) fn hit(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        reference: &Reference,
        payload: &mut Payload,
    ) -> bool {
        self.moment.now += 1;
        self.moment.is_write = reference.is_write;
        let Some(frame) = self.frames.holding(reference.key) else { return false };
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
        self.counts.misses += 1;
        let page = self.identify(key);
        let home = if self.layout.has_device() { self.find_home(key)? } else { 0 };
        self.consult(|view| policy.miss(page, view));
        // If no room can be made the device is now read-only, and a read just passes through.
        if let Err(error) = self.make_room(policy, key)
            && reference.is_write
        {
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

    #[inline]
    fn find_home(&mut self, key: Key) -> Result<u32> {
        let home = self.layout.home(self.frames.table.address(key))?;
        if !self.layout.to_unmap.is_empty() {
            self.unmap_deferred()?;
        }
        Ok(home)
    }

    #[inline]
    fn identify(&mut self, key: Key) -> PageId {
        let entry = self.frames.table.get(key);
        let page =
            if entry.is_new() { PageId(self.moment.distinct_pages as u32) } else { entry.page() };
        self.moment.distinct_pages += u64::from(entry.is_new());
        self.counts.distinct_pages += u64::from(entry.is_new());
        page
    }

    #[inline(always)]
    fn make_room(&mut self, policy: &mut (impl Policy + ?Sized), incoming: Key) -> Result<()> {
        if !self.frames.is_full() {
            return Ok(());
        }
        let mut next = self.consult(|view| policy.evict(view));
        while let Some(frame) = next {
            assert!(
                self.frames.is_in_use(frame),
                "the policy evicted {frame:?}, which holds no page"
            );
            if let Some(events) = &mut self.events {
                events.eviction(
                    self.moment.now,
                    self.frames.address(frame),
                    self.frames.dirty_mask(frame),
                    self.frames.table.address(incoming),
                );
            }
            if self.frames.is_dirty(frame) {
                self.write_back(frame)?;
            }
            self.frames.give_back(frame);
            next = self.consult(|view| policy.evict_more(view)).flatten();
        }
        Ok(())
    }

    #[inline(always)]
    fn fetch(&mut self, frame: Frame, reference: &Reference) -> Result<()> {
        let may_skip = self.config.fetch_on_write == FetchOnWrite::Partial
            && self.config.dirty == Dirtying::Range;
        if may_skip & reference.is_write & reference.touch.whole {
            return Ok(());
        }
        let home = self.frames.home(frame);
        let data = if S::HOLDS_DATA { self.frames.data_mut(frame) } else { &mut [] };
        Ok(self.device.fetch(home, self.shape.all(), data)?)
    }

    /// Moves the reference's bytes, and marks what a write makes dirty.
    #[inline(always)]
    fn transfer(&mut self, frame: Frame, reference: &Reference, payload: &mut Payload) {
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
            let Touch { overlapped, mut changed, .. } = reference.touch;
            if changed != overlapped {
                // Zeros over a discarded subpage must be stored, or a cut could bring its past back.
                let mapped = self.device.mapped(self.frames.home(frame), self.shape.subpages());
                changed |= overlapped & !mapped;
            }
            let subpages = select_unpredictable(reference.is_write, changed, 0);
            self.moment.dirty_before = self.frames.mark_dirty(frame, subpages);
            if self.frames.tracks_writer(frame, reference.file) {
                self.note_writer(frame, reference.file);
            }
        }
    }

    /// Out of line, or the compiler would test for a write first, which cannot be predicted.
    #[inline(never)]
    fn note_writer(&mut self, frame: Frame, file: FileId) {
        if self.moment.is_write {
            self.frames.note_writer(frame, file, self.moment.dirty_before != 0);
        }
    }

    /// Ends a reference to a page that is not admitted.
    fn pass_through(&mut self, frame: Frame) -> Result<()> {
        let outcome = if self.frames.is_dirty(frame) { self.write_back(frame) } else { Ok(()) };
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
        outcome
    }
}
