//! What no policy can beat: Belady's misses, and its write-backs on the trace's writes alone.

use super::optimum::MostHits;
use super::plan::Replay;
use crate::error::Result;
use crate::progress::Monitor;
use crate::results::{Floors, Report};

/// Replays of one trace that agree in this have the same floors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloorKey {
    frames: usize,
    page_size: u32,
    repeat: u32,
}

impl Replay<'_> {
    /// `None` after a warm-up, since a policy may then start from a better buffer than Belady's,
    /// and for a raw chip, which has no buffer.
    pub fn floor_key(&self) -> Option<FloorKey> {
        let config = &self.config;
        let key = FloorKey {
            frames: config.buffer.frames,
            page_size: config.buffer.page_size,
            repeat: config.repeat,
        };
        (config.warmup == 0 && !config.device.is_raw()).then_some(key)
    }

    /// The least misses and write-backs. The rest depends on each run: see [`Floors::for_run`].
    pub fn floors(&self, monitor: Monitor) -> Result<Floors> {
        let (whole, misses) = self.fewest_misses(false, monitor)?;
        let writebacks = match (whole.host.discards, whole.buffer.write_refs) {
            // A discard can save a write-back that this bound would count.
            (1.., _) => None,
            (0, 0) => Some(0),
            // Among writes alone every miss makes a page dirty, and so ends in one write-back.
            (0, _) => Some(self.fewest_misses(true, monitor)?.1),
        };
        Ok(Floors { misses: Some(misses), writebacks, ..Floors::default() })
    }

    /// A report of the requests, and the misses that `belady` has on them.
    fn fewest_misses(&self, skips_reads: bool, monitor: Monitor) -> Result<(Report, u64)> {
        let frames = self.config.buffer.frames;
        let (counter, hits) = MostHits::counter(frames.max(1));
        let bare = self.without_device(if frames == 0 { 0 } else { usize::MAX })?;
        let report = Replay { skips_reads, ..bare }.play_ahead(counter, monitor)?;
        let misses = report.buffer.refs - hits.count();
        Ok((report, misses))
    }
}

impl Floors {
    /// The floors that hold for `run`, with the programs and the time that follow from them.
    pub fn for_run(&self, run: &Report) -> Floors {
        let config = &run.config;
        let subpages = u64::from(config.page_size / config.chip.page_size);
        let whole_pages = config.write_back == "page" || subpages == 1;
        // A write that changes nothing needs no write-back.
        let writebacks = self.writebacks.filter(|_| config.dirty == "range");
        let programs = writebacks.map(|pages| if whole_pages { pages * subpages } else { pages });
        let every_miss_reads = config.fetch_on_write == "always" && config.ftl == "none";
        let time_us = |(misses, programs)| {
            (misses * subpages) as f64 * config.chip.read_us
                + programs as f64 * config.chip.program_us
        };
        let time_us =
            self.misses.zip(programs).filter(|_| every_miss_reads && whole_pages).map(time_us);
        Floors { misses: self.misses, writebacks, programs, time_us }
    }
}
