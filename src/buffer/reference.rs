//! Reads and writes: hits, misses, evictions and dirtying.

use nandbed_capture::{ChangedSectors, FileId, Op, Place, Request};

use super::split::{Piece, Touch};
use super::table::Key;
use super::{Buffer, Dirtying, FetchOnWrite, Frame, PageAddress, PageId};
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

/// One reference, with what its request brings.
struct Reference<'a> {
    address: PageAddress,
    is_write: bool,
    file: FileId,
    touch: Touch,
    pieces: &'a [Piece],
}

impl<S: Store> Buffer<S> {
    /// Serves a read, or a write unless it is read-only: one reference for each page, ascending.
    #[inline]
    pub fn access(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        match self.shape.single(&request.place) {
            Some((number, touch)) if !S::HOLDS_DATA && request.changed.is_none() => {
                self.reference(&self.describe(request, number, touch, &[]), payload)
            }
            _ => self.access_pieces(request, payload),
        }
    }

    #[inline(never)]
    fn access_pieces(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        let mut pieces = std::mem::take(&mut self.pieces);
        self.shape.cut(&request.place, &mut pieces)?;
        if matches!(request.place, Place::Scattered(_)) {
            pieces.sort_by_key(|piece| piece.page);
        }
        let changed = request.changed.as_deref().filter(|_| self.config.dirty == Dirtying::Content);
        let mut outcome = Ok(());
        for of_page in pieces.chunk_by(|a, b| a.page == b.page) {
            let touch = self.shape.touch(of_page, changed);
            let reference = self.describe(request, of_page[0].page, touch, of_page);
            // While there is a policy, it sees the same references whatever fails.
            if let Err(error) = self.reference(&reference, payload) {
                outcome = outcome.and(Err(error));
                if reference.is_write && self.stopped_by.is_some() {
                    break;
                }
            }
        }
        self.pieces = pieces;
        outcome
    }

    #[inline]
    fn describe<'a>(
        &self,
        request: &Request,
        number: u64,
        touch: Touch,
        pieces: &'a [Piece],
    ) -> Reference<'a> {
        let address = PageAddress { volume: self.volume(request.file), number };
        Reference { address, is_write: request.op == Op::Write, file: request.file, touch, pieces }
    }

    #[inline(always)]
    fn reference(&mut self, reference: &Reference, payload: &mut Payload) -> Result<()> {
        self.moment.now += 1;
        self.moment.is_write = reference.is_write;
        self.counts.references[usize::from(reference.is_write)] += 1;
        let key = self.frames.table.key(reference.address)?;
        let Some(frame) = self.frames.holding(key) else {
            return self.miss(key, reference, payload);
        };
        self.transfer(frame, reference, payload);
        self.consult(|policy, view| policy.hit(frame, view));
        Ok(())
    }

    #[inline(always)]
    fn miss(&mut self, key: Key, reference: &Reference, payload: &mut Payload) -> Result<()> {
        let address = reference.address;
        self.counts.misses += 1;
        let page = self.identify(key);
        let home = self.layout.home(address)?;
        if !self.layout.to_unmap.is_empty() {
            self.unmap_deferred()?;
        }
        self.consult(|policy, view| policy.miss(page, view));
        let room = self.make_room(address);
        let frame = self.frames.take(key, page, home);
        // If no room could be made the device is now read-only, and a read just passes through.
        if room.is_err() && reference.is_write {
            self.frames.give_back(frame);
            return room;
        }
        if let Err(error) = self.fetch(frame, reference) {
            // Every miss ends in an insert, so that a policy has no half-done load to undo.
            self.consult(|policy, view| policy.insert(frame, view));
            self.drop_page(frame);
            return Err(error);
        }
        self.transfer(frame, reference, payload);
        if self.consult(|policy, view| policy.insert(frame, view)).is_none() {
            return self.pass_through(frame);
        }
        Ok(())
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
    fn make_room(&mut self, incoming: PageAddress) -> Result<()> {
        if !self.frames.is_full() {
            return Ok(());
        }
        let mut next = self.consult(|policy, view| policy.evict(view));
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
                    incoming,
                );
            }
            if self.frames.is_dirty(frame) {
                self.write_back(frame)?;
            }
            self.frames.give_back(frame);
            next = self.consult(|policy, view| policy.evict_more(view)).flatten();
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
        if reference.is_write {
            let Touch { overlapped, mut changed, .. } = reference.touch;
            if changed != overlapped {
                // Zeros over a discarded subpage must be stored, or a cut could bring its past back.
                let mapped = self.device.mapped(self.frames.home(frame), self.shape.subpages());
                changed |= overlapped & !mapped;
            }
            self.moment.dirty_before = self.frames.mark_dirty(frame, changed, reference.file);
        }
    }

    /// Ends a reference to a page that is not admitted.
    fn pass_through(&mut self, frame: Frame) -> Result<()> {
        let outcome = if self.frames.is_dirty(frame) { self.write_back(frame) } else { Ok(()) };
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
        outcome
    }

    /// The sectors that writing `data` over `place` would change. The look leaves no trace in any
    /// counter, policy or cache.
    pub fn changes(&mut self, place: &Place, data: &[u8]) -> Result<ChangedSectors> {
        let mut changed = ChangedSectors::default();
        let mut stored = Vec::new();
        self.shape.cut(place, &mut self.pieces)?;
        for piece in &self.pieces {
            let address = PageAddress { volume: 0, number: piece.page };
            let old = match self.frames.find(address) {
                Some(frame) => Some(self.frames.data(frame)),
                None => {
                    stored.resize(self.shape.page_size(), 0);
                    let mut subpages = stored
                        .chunks_mut(self.shape.subpage_size())
                        .zip(self.layout.home(address)?..);
                    // What cannot be read counts as changed.
                    subpages
                        .all(|(out, subpage)| self.device.peek(subpage, out).is_ok())
                        .then_some(&stored[..])
                }
            };
            let mut new = &data[piece.in_data()];
            for bytes in piece.sectors() {
                let (sector, rest) = new.split_at(bytes.len());
                changed.push(old.is_none_or(|old| old[bytes] != *sector));
                new = rest;
            }
        }
        Ok(changed)
    }
}
