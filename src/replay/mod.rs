//! Plays a trace through a testbed that holds no data.

mod feed;
mod floors;
mod future;
mod optimum;
mod plan;
mod sweep;
mod trace;

use nandbed_capture::{Op, Request};

pub use sweep::{Run, Sweep};
pub use trace::Trace;

use crate::buffer::{EventLog, Map, PolicyMaker};
use crate::config::{Config, logical_bytes};
use crate::error::{Error, Result};
use crate::ftl::{self, Device};
use crate::nand::NoData;
use crate::results::Report;
use crate::testbed::Testbed;
use crate::units;
use feed::{Batch, Feed, Timer};
use future::Future;

/// Told the share of a replay that is done, where that is known.
pub type Progress<'a> = &'a (dyn Fn(Option<f64>) + Sync);

/// One configuration on one trace.
#[derive(Clone)]
pub struct Replay<'a> {
    trace: &'a Trace,
    config: Config,
    timer: Timer,
    skips_reads: bool,
    /// Whether no flag overrides the settings of a recording.
    is_as_recorded: bool,
    warnings: Vec<String>,
}

impl Replay<'_> {
    /// Plays the trace to its end.
    pub fn run(&self, events: Option<EventLog>, progress: Progress) -> Result<Report> {
        let mut policy = self.config.policy_maker();
        if self.config.policy_entry.is_offline() && self.config.buffer.frames > 0 {
            policy = self
                .foresee()?
                .inform(policy)
                .map_err(Error::io("keep the trace's future in a temporary file"))?;
        }
        self.play(policy, events, progress)
    }

    /// This replay's references alone, in a buffer of `frames`, with no device behind them.
    fn without_device(&self, frames: usize) -> Result<Self> {
        let mut bare = self.clone();
        bare.config.device.ftl = ftl::parse("none")?;
        bare.config.buffer.frames = frames;
        (bare.config.warmup, bare.config.ignore_sync, bare.timer) = (0, true, Timer::Off);
        Ok(bare)
    }

    fn foresee(&self) -> Result<Future> {
        let (spy, future) = Future::spy();
        self.without_device(usize::MAX)?.play(spy, None, &|_| ())?;
        Ok(future)
    }

    fn play(
        &self,
        policy: PolicyMaker,
        events: Option<EventLog>,
        progress: Progress,
    ) -> Result<Report> {
        let device = Device::simulated(&self.config.device)?;
        let mut testbed =
            Testbed::new(self.config.clone(), device, policy, &self.trace.header, events);
        let mut feed = Feed::new(self)?;
        while feed.advance()? {
            let outcome = match feed.batch() {
                Batch::Pages(pages) => testbed.play_pages(pages),
                Batch::Requests(requests) => testbed.play(requests),
            };
            match outcome {
                Err(Error::PastTheEnd) => return Err(self.too_large(&mut testbed, &mut feed)?),
                outcome => outcome?,
            }
            progress(feed.progress());
        }
        let name = &self.trace.name;
        if feed.is_in_setup() {
            return Err(Error::bad_input(format!(
                "{name}: the recording ends before its program starts"
            )));
        }
        if testbed.is_warming_up() {
            return Err(Error::bad_input(format!(
                "{name}: --warmup {} leaves no request to measure: give a smaller one",
                self.config.warmup
            )));
        }
        testbed.finish_events()?;
        let names = feed.source.names();
        let mut report = testbed.report(|file| trace::file_name(&names, file));
        report.config.trace = Some(name.clone());
        report.config.format = Some(self.trace.format.to_owned());
        report.config.volume = self.trace.options.volume.clone();
        report.config.columns = self.trace.options.columns.clone();
        report.config.reused_image =
            self.trace.recording.as_ref().is_some_and(|recording| recording.reused_image);
        if self.changes_are_inexact() && report.host.discards > 0 {
            report.warnings.push(
                "The recording notes what each write changed of the data that its own run had left in freed space. \
                 With --discard off here or there, --dirty content may differ much from a live run of these settings."
                    .into(),
            );
        }
        report
            .warnings
            .splice(0..0, feed.source.warnings().into_iter().chain(self.warnings.iter().cloned()));
        Ok(report)
    }

    /// Reads on from the current batch to learn how large a device the trace needs.
    fn too_large(&self, testbed: &mut Testbed<NoData>, feed: &mut Feed) -> Result<Error> {
        let mut flash_pages = 0;
        loop {
            let batch: Vec<Request> = match feed.batch() {
                Batch::Pages(pages) => pages.requests().collect(),
                Batch::Requests(requests) => requests.to_vec(),
            };
            for request in batch.iter().filter(|request| matches!(request.op, Op::Read | Op::Write))
            {
                flash_pages = testbed.buffer.reserve(request.file, &request.place)?;
            }
            if !feed.advance()? {
                break;
            }
        }
        let device = &self.config.device;
        let logical_blocks = flash_pages.div_ceil(device.chip.pages_per_block.into()) as f64;
        let blocks = (logical_blocks / (1.0 - device.over_provision)).ceil() + 1.0;
        let bytes = blocks * device.chip.block_bytes() as f64;
        let (unit, letter) =
            if bytes < f64::from(1 << 30) * 16.0 { (1 << 20, 'M') } else { (1 << 30, 'G') };
        let packed = if self.config.buffer.map == Map::Direct { "--map packed, or " } else { "" };
        Ok(Error::bad_input(format!(
            "{} does not fit the device's {}: it needs --capacity {}{letter} (or try {packed}--ftl none)",
            self.trace.name,
            units::size(logical_bytes(device).unwrap_or(0)),
            (bytes / f64::from(unit)).ceil()
        )))
    }
}
