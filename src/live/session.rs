//! One live run: it stamps each request with the time, records it, and hands it to the testbed.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use nandbed_capture::{
    CallKind, FileId, Op, Place, ProcessId, ProcessNames, Request, SyncScope, Writer,
};

use super::{Plan, Printed};
use crate::buffer::{Dirtying, EventLog, Payload};
use crate::config::{Config, logical_bytes};
use crate::error::{Error, Result};
use crate::ftl::Device;
use crate::nand::{Command, Image, Status};
use crate::progress::Monitor;
use crate::results::{Report, Snapshot};
use crate::testbed::{ProcessMeter, Testbed};

/// Where a run writes its recording and its log of evictions, as it goes.
#[derive(Default)]
pub struct Taps {
    pub record: Option<Box<dyn Write + Send>>,
    pub events: Option<Box<dyn Write + Send>>,
}

enum Phase {
    /// Recorded, but not reported.
    SetUp,
    Measured,
    /// Neither recorded nor reported.
    Ended(Box<Report>),
}

/// A live testbed. Every request belongs to the call that [`begin`](Session::begin) last opened.
pub struct Session {
    testbed: Testbed<Image>,
    recorder: Option<Writer>,
    /// What first went wrong with the run itself. It is kept for the end, so as not to disturb the program.
    failure: Option<Error>,
    started: Instant,
    /// The time as another clock last gave it. While there is none, the host's clock is used.
    given_time: Option<Duration>,
    call_time_ns: u64,
    names: BTreeMap<FileId, String>,
    /// Who makes the calls now, of those so far.
    process: ProcessId,
    process_names: ProcessNames,
    processes: ProcessMeter,
    reused: bool,
    realtime: bool,
    phase: Phase,
    /// Whether a command to a raw chip has ended the run.
    is_halted: bool,
    /// The program's output, whose length is noted whenever a call begins.
    pub output: Option<Printed>,
}

impl Session {
    /// Makes or opens the image of `plan`, and begins the set-up. `monitor` follows its ageing.
    pub fn open(plan: &Plan, taps: Taps, monitor: Monitor) -> Result<Session> {
        let config = &plan.config.device;
        let device = match &plan.image {
            Some(path) if plan.reused => Device::open_with(path, config)?,
            path => Device::create_unfinished(path.as_deref(), config, monitor)?,
        };
        Session::new(plan, device, taps)
    }

    /// Begins the set-up of `plan` on `device`.
    pub fn new(plan: &Plan, device: Device<Image>, taps: Taps) -> Result<Session> {
        let header = plan.recording().header();
        let recorder = taps
            .record
            .map(|out| Writer::of_calls(out, &header))
            .transpose()
            .map_err(Error::io("write the recording"))?;
        let events = taps.events.map(EventLog::new);
        Ok(Session {
            testbed: Testbed::new(
                plan.config.clone(),
                device,
                plan.config.policy_maker(),
                &header,
                events,
            ),
            recorder,
            failure: None,
            started: Instant::now(),
            given_time: None,
            call_time_ns: 0,
            names: BTreeMap::new(),
            process: ProcessId::UNKNOWN,
            process_names: ProcessNames::default(),
            processes: ProcessMeter::new(&header, plan.config.warmup),
            reused: plan.reused,
            realtime: plan.realtime,
            phase: Phase::SetUp,
            is_halted: false,
            output: None,
        })
    }

    /// The logical device's size in bytes.
    pub fn size(&self) -> u64 {
        logical_bytes(&self.config().device).expect("a live device has a size")
    }

    pub fn config(&self) -> &Config {
        self.testbed.config()
    }

    /// Whether the image was there before this run.
    pub fn is_reused(&self) -> bool {
        self.reused
    }

    pub fn is_read_only(&self) -> bool {
        self.testbed.buffer.is_read_only()
    }

    pub fn device(&mut self) -> &mut Device<Image> {
        &mut self.testbed.buffer.device
    }

    /// The time with which a call would now be stamped, from the start of the session.
    pub fn now(&self) -> Duration {
        // Finer times would be only the host's jitter, which no recording can compress.
        let elapsed = || Duration::from_micros(self.started.elapsed().as_micros() as u64);
        self.given_time.unwrap_or_else(elapsed)
    }

    /// Stops following the host's clock: it is `time` until the next call of this. Time never goes
    /// back past a call that is already stamped.
    pub fn set_time(&mut self, time: Duration) {
        self.given_time = Some(time.max(Duration::from_nanos(self.call_time_ns)));
    }

    /// Names the process that makes the calls from here on.
    pub fn set_process(&mut self, name: &str) {
        self.process = self.process_names.id(name.as_bytes());
        if let Some(recorder) = &mut self.recorder {
            recorder.set_process(name);
        }
    }

    /// Opens a call in which the program reads or writes `bytes` of `file`.
    pub fn begin(&mut self, kind: CallKind, file: FileId, bytes: u64) {
        self.open_call(Request { file, ..Request::new(Op::Call(kind), Place::bytes(0, bytes)) })
            .expect("opening a call touches no flash");
    }

    /// Fills `out` from `place`, which is as long and lies within the device.
    pub fn read(&mut self, file: FileId, place: Place, out: &mut [u8]) -> Result<()> {
        self.serve(&self.chained(Op::Read, file, place), Payload::Into(out))
    }

    /// Writes `data` over `place`, which is as long and lies within the device.
    pub fn write(&mut self, file: FileId, place: Place, data: &[u8]) -> Result<()> {
        let mut request = self.chained(Op::Write, file, place);
        if self.recorder.is_some() || self.config().buffer.dirty == Dirtying::Content {
            request.changed = Some(Box::new(self.testbed.buffer.changes(&request.place, data)?));
        }
        self.serve(&request, Payload::From(data))
    }

    pub fn discard(&mut self, place: Place) -> Result<()> {
        self.serve(&self.chained(Op::Discard, FileId::METADATA, place), Payload::None)
    }

    /// Writes back what `scope` covers. `file` matters only to [`SyncScope::File`].
    pub fn sync(&mut self, scope: SyncScope, file: FileId) -> Result<()> {
        self.serve(&self.chained(Op::Sync(scope), file, Place::NOWHERE), Payload::None)
    }

    /// Gives a raw chip a command, as a call of its own. `raw` is the raw page that it reads or
    /// programs, if any. There is no answer once the session [is halted](Session::is_halted).
    pub fn operate(&mut self, command: Command, raw: &mut [u8]) -> Option<Status> {
        if self.is_halted {
            return None;
        }
        let time_ns = self.stamp_call();
        match self.paced(|testbed| testbed.operate(command, time_ns, raw)) {
            Ok(status) => {
                let request = self.testbed.request_for(command, time_ns, status == Status::Failed);
                self.record(|recorder| recorder.write(&request));
                Some(status)
            }
            Err(error) => {
                self.is_halted = true;
                self.keep_failure(Err(error));
                None
            }
        }
    }

    /// Whether a raw chip's rule was broken, or its image failed. The program is then to be stopped,
    /// and [`finish`](Session::finish) gives the cause.
    pub fn is_halted(&self) -> bool {
        self.is_halted
    }

    /// Gives the name by which the report knows `file`.
    pub fn name(&mut self, file: FileId, name: String) {
        if self.names.get(&file) != Some(&name) {
            self.record(|recorder| recorder.name(file, &name));
            self.names.insert(file, name);
        }
    }

    /// Ends set-up: empties the buffer and zeroes the counters. A new image is whole from here on.
    pub fn reset(&mut self) -> Result<()> {
        self.open_call(Request::new(Op::Reset, Place::NOWHERE))?;
        self.device().finish_image();
        self.phase = Phase::Measured;
        Ok(())
    }

    /// Ends the measured run with a sync. Later requests are served, but neither counted nor recorded.
    pub fn end(&mut self) {
        match self.phase {
            Phase::Ended(_) => return,
            // A run that never got going has measured nothing.
            Phase::SetUp => {
                let outcome = self.reset();
                self.keep_failure(outcome);
            }
            Phase::Measured => {}
        }
        let synced = self.open_call(Request::new(Op::End, Place::NOWHERE));
        let recorded = self
            .recorder
            .take()
            .map_or(Ok(()), Writer::finish)
            .map_err(Error::io("write the recording"));
        let logged = self.testbed.finish_events();
        self.keep_failure(synced.and(recorded).and(logged));
        let mut report =
            self.testbed.report(|file| self.names.get(&file).cloned().unwrap_or_default());
        report.processes = self.processes.section(self.process_names.all());
        report.config.realtime = Some(self.realtime);
        self.phase = Phase::Ended(Box::new(report));
    }

    /// Ends the run if need be, and closes the image. There is a report even if the run failed.
    pub fn finish(mut self) -> (Report, Result<()>) {
        self.end();
        let Phase::Ended(report) = self.phase else { unreachable!("the run has just been ended") };
        let flushed = self.testbed.buffer.sync(None);
        let closed = self.testbed.buffer.into_device().close().map_err(Error::from);
        (*report, self.failure.map_or(flushed.and(closed), Err))
    }

    pub fn snapshot(&self) -> Snapshot {
        self.testbed.snapshot()
    }

    /// Keeps the error of `outcome`, if it is the first, for [`finish`](Session::finish) to return.
    pub fn keep_failure(&mut self, outcome: Result<()>) {
        self.failure = self.failure.take().or(outcome.err());
    }

    /// A request that belongs to the call under way.
    fn chained(&self, op: Op, file: FileId, place: Place) -> Request {
        Request { time_ns: self.call_time_ns, file, chained: true, ..Request::new(op, place) }
    }

    /// Serves a request that opens a call, and stamps the call with the time.
    fn open_call(&mut self, mut request: Request) -> Result<()> {
        request.time_ns = self.stamp_call();
        self.serve(&request, Payload::None)
    }

    /// Notes the time at which a call begins, and how much has been printed by then.
    fn stamp_call(&mut self) -> u64 {
        self.call_time_ns = self.now().as_nanos() as u64;
        if let Some(output) = &mut self.output {
            output.mark(self.testbed.buffer.device.journal_len());
        }
        self.call_time_ns
    }

    fn serve(&mut self, request: &Request, mut payload: Payload) -> Result<()> {
        self.record(|recorder| recorder.write(request));
        self.processes.add(request, self.process);
        self.paced(|testbed| testbed.apply(request, &mut payload))
    }

    /// Does `work`, and with `--realtime` takes as long as the chip would.
    fn paced<T>(&mut self, work: impl FnOnce(&mut Testbed<Image>) -> T) -> T {
        let clock = self.testbed.buffer.device.time_ns();
        let outcome = work(&mut self.testbed);
        if self.realtime && matches!(self.phase, Phase::Measured) {
            wait(Duration::from_nanos(self.testbed.buffer.device.time_ns().saturating_sub(clock)));
        }
        outcome
    }

    fn record(&mut self, write: impl FnOnce(&mut Writer) -> io::Result<()>) {
        if let Some(Err(cause)) = self.recorder.as_mut().map(write) {
            self.recorder = None;
            self.keep_failure(Err(Error::io("write the recording")(cause)));
        }
    }
}

/// Waits for `time`. A sleep overshoots by more than a flash read takes, so the last part
/// is a busy loop.
fn wait(time: Duration) {
    const OVERSHOOT: Duration = Duration::from_micros(120);
    let until = Instant::now() + time;
    if time > OVERSHOOT {
        std::thread::sleep(time - OVERSHOOT);
    }
    while Instant::now() < until {
        std::hint::spin_loop();
    }
}
