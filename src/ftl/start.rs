//! Fills and ages a new device, as `--start` asks.

use rand::RngExt;

use super::address::{Logical, PageRun};
use super::flash::Flash;
use super::interface::Ftl;
use super::{DeviceConfig, Error, Start};
use crate::nand::{Purpose, Store};
use crate::progress::{Monitor, Stage};

/// The random writes between two reports of progress.
const BATCH: u32 = 512;
/// Each page is drawn this many writes early, so that its map entry can be prefetched.
const AHEAD: usize = 8;

/// Writes zeros to the pages in order, and for an aged start twice as many again at random.
pub fn precondition<S: Store>(
    ftl: &mut dyn Ftl<S>,
    flash: &mut Flash<S>,
    config: &DeviceConfig,
    monitor: Monitor,
) -> Result<(), Error> {
    let (pages, step) = (config.start_pages(), config.chip.pages_per_block);
    let overwrites = if config.start == Start::Aged { 2 * pages } else { 0 };
    let total = f64::from(pages + overwrites);
    let tell = |done: u32| monitor.tell(Stage::Ageing, Some(f64::from(done) / total));
    let data = &vec![0; if S::HOLDS_DATA { config.chip.block_bytes() as usize } else { 0 }];
    for first in (0..pages).step_by(step as usize) {
        tell(first)?;
        ftl.preload(
            flash,
            PageRun { first: Logical(first), count: step.min(pages - first), data },
        )?;
    }
    ftl.update_map(flash)?;
    if overwrites == 0 {
        return Ok(());
    }
    let mut random = Purpose::Ageing.generator(config.faults.seed, 0);
    let mut draw = || Logical(random.random_range(0..pages));
    let mut drawn: [Logical; AHEAD] = std::array::from_fn(|_| draw());
    for done in 0..overwrites {
        if done % BATCH == 0 {
            tell(pages + done)?;
        }
        let slot = &mut drawn[done as usize % AHEAD];
        let first = std::mem::replace(slot, draw());
        flash.prefetch(*slot);
        ftl.write(flash, PageRun { first, count: 1, data })?;
    }
    Ok(())
}
