//! The ways that a page's data leaves the buffer: write-back, sync and discard.

use std::ops::Range;

use nandbed_capture::{FileId, Place};

use super::{Buffer, Discard, Frame, PageAddress, WriteBack};
use crate::error::{Error, Result};
use crate::nand::Store;
use crate::policy::Policy;

/// How often a write-back that fails with EIO is tried again.
const RETRIES: u32 = 15;

impl<S: Store> Buffer<S> {
    /// Programs the dirty page in `frame`, which stays there, clean.
    #[inline]
    pub(super) fn write_back(&mut self, frame: Frame) -> Result<()> {
        let (home, dirty) = (self.frames.home(frame), self.frames.dirty_mask(frame));
        let subpages = match self.config.write_back {
            WriteBack::Subpage => dirty,
            WriteBack::Page => self.shape.all(),
        };
        let programs_before = self.device.counts().host_programs;
        let data = if S::HOLDS_DATA { self.frames.data(frame) } else { &[] };
        let mut stored = self.device.store(home, subpages, data).map_err(Error::from);
        if let Err(error) = stored {
            stored = self.try_again(frame, subpages, error);
        }
        self.counts.files.of(self.frames.writers(frame).last).host_programs +=
            self.device.counts().host_programs - programs_before;
        stored?;
        self.counts.writebacks[dirty.count_ones() as usize - 1] += 1;
        self.frames.mark_clean(frame);
        Ok(())
    }

    /// A write fails with EIO when collection cannot read a page, and bit flips last for one read.
    /// If the device still fails, there is nowhere to put this page, so no more are taken.
    #[cold]
    fn try_again(&mut self, frame: Frame, subpages: u64, mut error: Error) -> Result<()> {
        for _ in 0..RETRIES {
            if error.errno() != libc::EIO {
                break;
            }
            let data = if S::HOLDS_DATA { self.frames.data(frame) } else { &[] };
            match self.device.store(self.frames.home(frame), subpages, data) {
                Ok(()) => return Ok(()),
                Err(again) => error = again.into(),
            }
        }
        tracing::warn!("no more writes are taken: {error}");
        self.stopped_by = Some(error.to_string());
        self.admits_pages = false;
        Err(error)
    }

    /// Unmaps what was discarded of a region before it had its place.
    #[cold]
    pub(super) fn unmap_deferred(&mut self) -> Result<()> {
        let runs = std::mem::take(&mut self.layout.to_unmap);
        self.unmap(runs)
    }

    fn unmap(&mut self, runs: Vec<Range<u32>>) -> Result<()> {
        if self.is_read_only() {
            return Ok(());
        }
        runs.into_iter()
            .try_for_each(|run| Ok(self.device.discard(run.start, run.end - run.start)?))
    }

    /// Writes back, in ascending order, the dirty pages that an fsync of `file` covers, or all.
    pub fn sync(&mut self, file: Option<FileId>) -> Result<()> {
        let covered = |frame: &Frame| {
            let writers = self.frames.writers(*frame);
            file.is_none_or(|file| {
                writers.several || [file, FileId::METADATA].contains(&writers.last)
            })
        };
        let located = |frame| (self.frames.address(frame), frame);
        let mut pages: Vec<_> = self.frames.dirty().filter(covered).map(located).collect();
        if self.stopped_by.is_some() && !pages.is_empty() {
            return Err(Error::ReadOnly);
        }
        pages.sort_unstable();
        for (_, frame) in pages {
            self.write_back(frame)?;
            self.counts.sync_writebacks += 1;
            self.with_policy(|buffer, policy| buffer.consult(|view| policy.cleaned(frame, view)));
        }
        Ok(())
    }

    /// Drops the pages that `place` wholly covers, and unmaps the flash pages that it wholly covers.
    pub fn discard(&mut self, file: FileId, place: &Place) -> Result<()> {
        let volume = self.volume(file);
        let mut ranges = Vec::new();
        self.shape.ranges(place, |bytes| {
            ranges.push(bytes);
            Ok(())
        })?;
        for bytes in ranges {
            for frame in self.resident_among(volume, wholly_covered(&bytes, self.shape.page_size()))
            {
                self.with_policy(|buffer, policy| buffer.drop_page(policy, frame));
            }
            let subpages = wholly_covered(&bytes, self.shape.subpage_size());
            if self.config.discard == Discard::On && !subpages.is_empty() && !self.is_read_only() {
                self.blank_edges(volume, &subpages);
                let runs = self.layout.discard(volume, subpages);
                self.unmap(runs)?;
            }
        }
        Ok(())
    }

    /// The frames that hold any of `pages`, in ascending order of page.
    fn resident_among(&self, volume: u32, pages: Range<u128>) -> Vec<Frame> {
        if pages.end.saturating_sub(pages.start) <= self.frames.made() as u128 {
            let frame_of = |number: u128| {
                self.frames.find(PageAddress { volume, number: number.try_into().ok()? })
            };
            return pages.filter_map(frame_of).collect();
        }
        let within = |address: PageAddress| {
            address.volume == volume && pages.contains(&address.number.into())
        };
        let mut frames: Vec<_> =
            self.frames.in_use().filter(|&frame| within(self.frames.address(frame))).collect();
        frames.sort_unstable_by_key(|&frame| self.frames.address(frame));
        frames
    }

    /// Frees `frame` without writing it back.
    pub(super) fn drop_page(&mut self, policy: &mut (impl Policy + ?Sized), frame: Frame) {
        self.consult(|view| policy.discard(frame, view));
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
    }

    /// Zeroes the unmapped `subpages` in the partly covered pages at either end, which stay
    /// resident, so that they read the same before and after an eviction.
    fn blank_edges(&mut self, volume: u32, subpages: &Range<u128>) {
        if !S::HOLDS_DATA {
            return;
        }
        let (per_page, size) = (u128::from(self.shape.subpages()), self.shape.subpage_size());
        for page in [subpages.start / per_page, (subpages.end - 1) / per_page] {
            let Some(frame) = self.frames.find(PageAddress { volume, number: page as u64 }) else {
                continue;
            };
            let numbered = self.frames.data_mut(frame).chunks_mut(size).zip(page * per_page..);
            numbered
                .filter(|(_, number)| subpages.contains(number))
                .for_each(|(bytes, _)| bytes.fill(0));
        }
    }
}

/// The numbers of the units of `size` bytes that lie wholly within `bytes`.
fn wholly_covered(bytes: &Range<u128>, size: usize) -> Range<u128> {
    bytes.start.div_ceil(size as u128)..bytes.end / size as u128
}
