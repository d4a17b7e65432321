//! What an FTL does for a [`Device`](super::Device).

use std::ops::Range;

use super::Error;
use super::address::{Logical, PageRun};
use super::flash::Flash;
use crate::nand::{self, Block, Store};

/// How often a write is taken up again after bit flips kept the FTL from reading a page.
const WRITE_RETRIES: u32 = 15;

/// The rule for where pages go, and for what must be moved to make room.
pub trait Ftl<S: Store>: Send {
    fn write(&mut self, flash: &mut Flash<S>, run: PageRun) -> Result<(), Error>;

    /// Unmaps a page, if it is mapped.
    fn discard(&mut self, flash: &mut Flash<S>, logical: Logical) -> Result<(), Error>;

    /// After a power cut, makes enough room to survive another.
    fn recover(&mut self, flash: &mut Flash<S>) -> Result<(), Error>;

    fn boxed_clone(&self) -> Box<dyn Ftl<S>>;

    /// Writes pages for `--start`, without warming any cache. `update_map` follows.
    fn preload(&mut self, flash: &mut Flash<S>, run: PageRun) -> Result<(), Error> {
        self.write(flash, run)
    }

    /// With the map on flash: reads what it takes to find a page. `update_map` follows.
    fn look_up(&mut self, _: &mut Flash<S>, _: Logical) -> Result<(), Error> {
        Ok(())
    }

    /// With the map on flash: writes the changes that have been evicted from memory.
    fn update_map(&mut self, _: &mut Flash<S>) -> Result<(), Error> {
        Ok(())
    }

    /// Writes whatever is held only in memory.
    fn flush(&mut self, _: &mut Flash<S>) -> Result<(), Error> {
        Ok(())
    }

    /// Prefetches what changes when `block` loses a valid page.
    fn prefetch(&self, _: Block) {}

    /// Whether the map on flash is right, but for changes that memory still holds.
    #[cfg(test)]
    fn is_map_current(&self, _: &Flash<S>) -> bool {
        true
    }

    /// Does [`Device::store`](super::Device::store). No FTL overrides it: it is here so that it is
    /// compiled for each, and a write-back costs a single virtual call.
    fn store(
        &mut self,
        flash: &mut Flash<S>,
        first: u32,
        mask: u64,
        data: &[u8],
    ) -> Result<(), Error> {
        let count = u64::BITS - mask.leading_zeros();
        flash.check_range(first, count)?;
        let span = PageRun { first: Logical(first), count, data };
        let programs_before = flash.chip.meter.counts.host_programs;
        write_masked(self, flash, span, mask)
            .or_else(|error| resume(self, flash, (span, mask), programs_before, error))
    }

    /// Unmaps `pages`. It is here for the same reason.
    fn discard_all(&mut self, flash: &mut Flash<S>, mut pages: Range<u32>) -> Result<(), Error> {
        // The FTL hears of at least one page, which is its turn to finish an update of its map.
        pages.next().map_or(Ok(()), |page| self.discard(flash, Logical(page)))?;
        while let Some(occupied) = flash.occupancy.first_among(pages.clone()) {
            pages.start = occupied.end;
            for page in occupied {
                self.discard(flash, Logical(page))?;
            }
        }
        Ok(())
    }
}

impl<S: Store> Clone for Box<dyn Ftl<S>> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

/// Writes the pages of `span` that `mask` selects, a run of neighbours at a time.
#[inline(always)]
fn write_masked<S: Store>(
    ftl: &mut (impl Ftl<S> + ?Sized),
    flash: &mut Flash<S>,
    span: PageRun,
    mut mask: u64,
) -> Result<(), Error> {
    while mask != 0 {
        let start = mask.trailing_zeros();
        let count = (mask >> start).trailing_ones();
        ftl.write(flash, PageRun { count, ..span.after(start, flash.geometry().page_size) })?;
        // The carry runs through the lowest run of ones, and clears it.
        mask &= mask.wrapping_add(1 << start);
    }
    Ok(())
}

/// Goes on with a write that failed for want of a readable page, since a flip lasts for one read.
/// The pages that it has programmed already are not programmed again.
#[cold]
#[inline(never)]
fn resume<S: Store>(
    ftl: &mut (impl Ftl<S> + ?Sized),
    flash: &mut Flash<S>,
    (span, mask): (PageRun, u64),
    programs_before: u64,
    mut error: Error,
) -> Result<(), Error> {
    for _ in 0..WRITE_RETRIES {
        if !matches!(error, Error::Chip(nand::Error::Unreadable(_))) {
            break;
        }
        // Pages are written in ascending order, so those that are done are the lowest bits.
        let done = flash.chip.meter.counts.host_programs - programs_before;
        let rest = (0..done).fold(mask, |mask, _| mask & (mask - 1));
        match write_masked(ftl, flash, span, rest).and_then(|()| ftl.update_map(flash)) {
            Ok(()) => return Ok(()),
            Err(again) => error = again,
        }
    }
    Err(error)
}
