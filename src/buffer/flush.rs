//! Syncs and discards: the requests that clean or drop pages without referencing them.

use std::ops::Range;

use nandbed_capture::{FileId, Place};

use super::ids::{PageAddress, addresses};
use super::modes::Discard;
use super::requests::Buffer;
use super::steps::Step;
use crate::error::{Error, Result};
use crate::nand::Store;

impl<S: Store> Buffer<S> {
    /// Writes back and forgets every page.
    pub fn empty(&mut self) -> Result<()> {
        self.sync(None)?;
        self.pool.forget_pages();
        self.make_new_policy();
        Ok(())
    }

    /// Writes back, in ascending order, the dirty pages that an fsync of `file` covers, or all.
    pub fn sync(&mut self, file: Option<FileId>) -> Result<()> {
        let outcome = self.write_back_covered(file);
        self.pool.log_step(Step::Sync(file));
        // This is `unless_policy_failed`, without the stall of passing it a fresh outcome.
        self.pool.policy_outcome(&mut *self.policy)?;
        outcome?;
        Ok(())
    }

    fn write_back_covered(&mut self, file: Option<FileId>) -> Result<()> {
        let Buffer { pool, policy, scratch, .. } = self;
        if pool.stopped_by.is_some() {
            let has_work = pool.frames.dirty().any(|frame| pool.frames.is_covered(frame, file));
            return if has_work { Err(Error::ReadOnly) } else { Ok(()) };
        }
        pool.frames.find_to_sync(file, &mut scratch.to_sync);
        for &(_, frame) in &scratch.to_sync {
            pool.write_back(frame)?;
            pool.counts.sync_writebacks += 1;
            if let Some(view) = pool.view() {
                policy.cleaned(frame, &view);
            }
        }
        Ok(())
    }

    /// Drops the pages that `place` wholly covers, and unmaps the flash pages that it wholly covers.
    pub fn discard(&mut self, file: FileId, place: &Place) -> Result<()> {
        let volume = self.pool.volume(file);
        let outcome =
            self.pool.shape.sizes.ranges(place, |bytes| self.discard_bytes(volume, &bytes));
        self.unless_policy_failed(outcome)
    }

    fn discard_bytes(&mut self, volume: u32, bytes: &Range<u128>) -> Result<()> {
        let Buffer { pool, policy, scratch, .. } = self;
        if let Some(pages) = addresses(volume, wholly_covered(bytes, pool.shape.page_size())) {
            pool.frames.find_to_discard(pages, &mut scratch.to_discard);
            for &frame in &scratch.to_discard {
                pool.drop_page(&mut **policy, frame);
            }
        }
        let subpages = wholly_covered(bytes, pool.shape.subpage_size());
        if pool.config.discard == Discard::On && !subpages.is_empty() && !pool.is_read_only() {
            self.blank_edges(volume, &subpages);
            let runs = self.pool.layout.discard(volume, subpages.clone());
            self.pool.unmap(runs)?;
            self.pool.layout.discarded(volume, subpages);
        }
        Ok(())
    }

    /// Zeroes the unmapped `subpages` in the partly covered pages at either end, which stay
    /// resident, so that they read the same before and after an eviction.
    fn blank_edges(&mut self, volume: u32, subpages: &Range<u128>) {
        if !S::HOLDS_DATA {
            return;
        }
        let (per_page, size) =
            (u128::from(self.pool.shape.subpages()), self.pool.shape.subpage_size());
        for page in [subpages.start / per_page, (subpages.end - 1) / per_page] {
            let Some(frame) = self.pool.frames.find(PageAddress { volume, number: page as u64 })
            else {
                continue;
            };
            let numbered = self.pool.frames.data_mut(frame).chunks_mut(size).zip(page * per_page..);
            numbered
                .filter(|(_, number)| subpages.contains(number))
                .for_each(|(bytes, _)| bytes.fill(0));
        }
    }
}

/// The numbers of the units of `size` bytes, a power of two, that lie wholly within `bytes`.
fn wholly_covered(bytes: &Range<u128>, size: usize) -> Range<u128> {
    (bytes.start + size as u128 - 1) >> size.ilog2()..bytes.end >> size.ilog2()
}
