//! Plays a planned replay to its report.

use std::ops::ControlFlow;

use nandbed_capture::{Op, Request};

use super::feed::{Batch, Feed};
use super::future::Future;
use super::plan::{Replay, Timer};
use super::trace;
use crate::buffer::{EventLog, Map, PolicyMaker};
use crate::config::logical_bytes;
use crate::error::{Error, Result};
use crate::ftl::Device;
use crate::nand::NoData;
use crate::progress::{Monitor, Stage};
use crate::queue::CallLog;
use crate::results::{ConfigSection, Report};
use crate::testbed::Testbed;
use crate::units;

/// The monitor hears of one batch in this many, which is still many times a second.
const BATCHES_A_TELLING: u64 = 8;

/// Is given the testbed at the end of each pass, with the number of that pass from 1.
type AfterPass<'a> = &'a mut dyn FnMut(u32, &mut Testbed<NoData>) -> Result<()>;

/// Where a replay writes a row for each eviction, and for each call.
#[derive(Default)]
pub struct Logs {
    pub events: Option<EventLog>,
    pub calls: Option<CallLog>,
}

impl Replay<'_> {
    /// Plays the trace to its end.
    pub fn run(&self, logs: Logs, monitor: Monitor) -> Result<Report> {
        let device = match self.started {
            Some(started) => started.take(&self.config.device, monitor)?,
            None => Device::simulate(&self.config.device, monitor)?,
        };
        self.run_on(device, logs, monitor, &mut |_, _| Ok(()))
    }

    /// As [`run`](Replay::run), on a `device` that is already in its starting state.
    pub fn run_on(
        &self,
        device: Device<NoData>,
        logs: Logs,
        monitor: Monitor,
        after_pass: AfterPass,
    ) -> Result<Report> {
        let mut policy = self.config.policy_maker();
        if self.config.policy.is_offline() && self.config.buffer.frames > 0 {
            let (spy, future) = Future::spy();
            self.without_device(usize::MAX)?.play_ahead(spy, monitor)?;
            policy = future
                .inform(policy)
                .map_err(Error::io("keep the trace's future in a temporary file"))?;
        }
        self.play(device, policy, logs, monitor, after_pass)
    }

    /// Shows `visit` each request that would be played, from the end of any set-up.
    pub fn visit(&self, monitor: Monitor, mut visit: impl FnMut(&Request)) -> Result<()> {
        let mut is_measured = self.trace.recording.is_none();
        Feed::with_every_call(self)?.for_each(monitor, |request| {
            is_measured |= request.op == Op::Reset;
            if is_measured {
                visit(request);
            }
            Ok(())
        })
    }

    /// Plays a pass that only prepares for the real one: it can be cancelled, but is no progress.
    pub(super) fn play_ahead(&self, policy: PolicyMaker, monitor: Monitor) -> Result<Report> {
        let stand_still = |_| match monitor.tell(Stage::Replaying, Some(0.0)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        };
        let monitor = Monitor::new(&stand_still);
        let device = Device::simulate(&self.config.device, monitor)?;
        self.play(device, policy, Logs::default(), monitor, &mut |_, _| Ok(()))
    }

    fn play(
        &self,
        device: Device<NoData>,
        policy: PolicyMaker,
        Logs { events, calls }: Logs,
        monitor: Monitor,
        after_pass: AfterPass,
    ) -> Result<Report> {
        let mut testbed =
            Testbed::new(self.config.clone(), device, policy, &self.trace.header, events);
        if let Some(footprint) = &self.footprint {
            testbed.buffer.set_footprint(footprint.clone());
        }
        testbed.log_calls(calls);
        let mut feed = Feed::new(self)?;
        let (mut batches, mut passes) = (0, 0);
        while feed.advance()? {
            let outcome = match feed.batch() {
                Batch::Pages(pages) => testbed.play_pages(pages),
                Batch::Requests(requests) => testbed.play(requests),
            };
            match outcome {
                Err(Error::PastTheEnd) => return Err(self.too_large(&mut testbed, &mut feed)?),
                outcome => outcome?,
            }
            if passes < feed.pass {
                passes = feed.pass;
                after_pass(passes, &mut testbed)?;
            }
            if batches % BATCHES_A_TELLING == 0 {
                monitor.tell(Stage::Replaying, feed.progress())?;
            }
            batches += 1;
        }
        let name = &self.trace.name;
        if feed.is_in_setup() {
            return Err(Error::bad_input(format!(
                "{name}: the recording ends before its program starts"
            )));
        }
        if testbed.is_warming_up() && !self.warms_up_as_recorded() {
            return Err(Error::bad_input(format!(
                "{name}: --warmup {} leaves no request to measure: give a smaller one",
                self.config.warmup
            )));
        }
        testbed.finish_events()?;
        let names = feed.source().names();
        let mut report = testbed.report(|file| trace::file_name(&names, file));
        report.processes = feed.processes.section(feed.source().process_names());
        self.describe(&mut report.config);
        report.warnings.extend(report.config.guest.assumption());
        if self.changes_are_inexact() && report.host.discards > 0 {
            report.warnings.push(
                "The recording notes what each write changed of the data that its own run had left in freed space. \
                 With --discard off here or there, --dirty content may differ much from a live run of these settings."
                    .into(),
            );
        }
        report.warnings.splice(
            0..0,
            feed.source().warnings().into_iter().chain(self.warnings.iter().cloned()),
        );
        Ok(report)
    }

    /// Adds to `config` what was played, and how it was read.
    fn describe(&self, config: &mut ConfigSection) {
        let (trace, options) = (self.trace, &self.trace.options);
        config.trace = Some(trace.name.clone());
        config.format = Some(trace.format.to_owned());
        config.volume.clone_from(&options.volume);
        config.columns.clone_from(&options.columns);
        config.ops.clone_from(&options.ops);
        (config.skip_bad_lines, config.salvage) =
            (Some(options.skip_bad_lines), Some(options.salvage));
        if let Some(recording) = &trace.recording {
            config.recorded_timer = Some(self.timer == Timer::Recorded);
            config.guest = recording.guest.clone();
        }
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
        let dies = f64::from(device.dies.count());
        let on_each_die = (logical_blocks / dies).ceil() / (1.0 - device.over_provision);
        let blocks = (on_each_die.ceil() + 1.0) * dies;
        let bytes = blocks * device.chip.block_bytes() as f64;
        let (unit, letter) =
            if bytes < f64::from(1 << 30) * 16.0 { (1 << 20, 'M') } else { (1 << 30, 'G') };
        let packed = if self.config.buffer.map == Map::Direct { "--map packed, " } else { "" };
        Ok(Error::bad_input(format!(
            "{} does not fit the device's {}: it needs --capacity {}{letter} (or try --capacity fit, {packed}or --ftl none)",
            self.trace.name,
            units::size(logical_bytes(device).unwrap_or(0)),
            (bytes / f64::from(unit)).ceil()
        )))
    }
}
