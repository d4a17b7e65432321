//! Serves requests, and meters them.

use std::hint::cold_path;

use nandbed_capture::{CallKind, Header, Op, Request, SyncScope};

use super::latency::Stopwatch;
use super::timeline::Timeline;
use crate::buffer::{Buffer, BufferCounts, EventLog, Payload, PolicyMaker, StepLog};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::ftl::Device;
use crate::nand::Store;
use crate::queue::{Arrivals, Pace, Queue, Timing};

/// What is counted above the buffer, since the counters were last zeroed.
pub(super) struct HostMeter {
    pub requests: u64,
    pub discards: u64,
    /// What the program asked for, by kind of call.
    pub app_bytes: [u64; 4],
    /// The earliest and the latest time of a call.
    pub times: (u64, u64),
    pub stopwatch: Stopwatch,
    pub timeline: Timeline,
    /// `None` unless the device has to keep up with the times of the calls.
    pub pace: Option<Pace>,
}

impl HostMeter {
    fn new(clock: u64) -> HostMeter {
        HostMeter {
            requests: 0,
            discards: 0,
            app_bytes: [0; 4],
            times: (u64::MAX, 0),
            stopwatch: Stopwatch::new(clock),
            timeline: Timeline::new(),
            pace: None,
        }
    }
}

/// A buffer, an FTL and a chip, and the meters on them. `S` says whether they hold data.
pub struct Testbed<S: Store> {
    pub(super) config: Config,
    pub buffer: Buffer<S>,
    is_recording: bool,
    pub(super) meter: HostMeter,
    /// The number of requests at which the warm-up ends; `u64::MAX` when none is under way.
    warmup_ends: u64,
    /// How many requests the warm-up took.
    pub(super) warmed_up: u64,
    /// Waits here until set-up is over.
    events: Option<EventLog>,
    /// How many requests the device has refused, and why it refused the first.
    pub(super) refused: u64,
    pub(super) first_refusal: Option<String>,
    /// The queues of `--arrivals`.
    pub(super) queue: Option<Box<Queue>>,
    /// How much faster than their own times the calls arrive; `None` if they wait for the device.
    arrival_speed: Option<f64>,
}

/// Without `--arrivals`, only a foreign trace sets a pace. A program waits for each of its calls, so
/// the times of a recording say how fast its host was. `--spread` has the period's own warning.
fn arrival_speed(config: &Config, header: &Header) -> Option<f64> {
    match config.arrivals {
        Some(Arrivals::Trace { speed }) => Some(speed),
        Some(Arrivals::Closed { .. }) => None,
        None => (header.timed && header.recording.is_none() && !config.spread).then_some(1.0),
    }
}

impl<S: Store> Testbed<S> {
    /// A testbed for the requests that `header` describes. A recording begins with its set-up;
    /// any other trace is measured from its first request.
    pub fn new(
        config: Config,
        device: Device<S>,
        policy: PolicyMaker,
        header: &Header,
        events: Option<EventLog>,
    ) -> Self {
        let timing = Timing::of(&config.device);
        let mut testbed = Testbed {
            queue: config.arrivals.map(|arrivals| Box::new(Queue::new(arrivals, &timing))),
            arrival_speed: arrival_speed(&config, header),
            meter: HostMeter::new(device.time_ns()),
            buffer: Buffer::new(config.buffer, device, policy, header),
            config,
            is_recording: header.recording.is_some(),
            warmup_ends: u64::MAX,
            warmed_up: 0,
            events,
            refused: 0,
            first_refusal: None,
        };
        if header.recording.is_none() {
            testbed.begin_measuring();
        }
        testbed
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Serves one request. If the device refuses it, the run can go on.
    #[inline(always)]
    pub fn apply(&mut self, request: &Request, payload: &mut Payload) -> Result<()> {
        let bytes = self.buffer.bytes(&request.place);
        let is_reference = matches!(request.op, Op::Read | Op::Write) && bytes > 0;
        if !is_reference || self.refuses_outright(request) {
            // To return an outcome itself would copy as many bytes as an error has, and stall on them.
            self.apply_other(request, bytes)?;
            return Ok(());
        }
        let is_write = request.op == Op::Write;
        if !request.chained {
            let kind = [CallKind::Read, CallKind::Write][usize::from(is_write)];
            self.begin_call_of(request, kind, bytes);
        }
        self.meter.requests += 1;
        let file = self.buffer.counts.files.of(request.file);
        let total = if is_write { &mut file.write_bytes } else { &mut file.read_bytes };
        *total += bytes;
        self.buffer.access(request, payload).inspect_err(|error| self.note_refusal(error))?;
        Ok(())
    }

    /// Serves a request that makes no reference.
    #[inline(always)]
    fn apply_other(&mut self, request: &Request, bytes: u64) -> Result<()> {
        if self.begins_call(request) {
            self.begin_call(request, bytes);
        }
        let outcome = match request.op {
            _ if self.refuses_outright(request) => Err(Error::ReadOnly),
            Op::Read | Op::Write | Op::Call(_) => return Ok(()),
            _ => self.command(request),
        };
        outcome.inspect_err(|error| self.note_refusal(error))?;
        Ok(())
    }

    /// A foreign trace's write that is refused outright is no call, or it would pass for one that
    /// took no time. A recording's stands for a call that its program did make.
    #[inline(always)]
    pub(super) fn begins_call(&self, request: &Request) -> bool {
        !request.chained && (!self.refuses_outright(request) || self.is_recording)
    }

    #[inline(always)]
    fn refuses_outright(&self, request: &Request) -> bool {
        if !self.buffer.is_read_only() {
            return false;
        }
        cold_path();
        request.op == Op::Write
    }

    #[inline(always)]
    pub(super) fn begin_call(&mut self, request: &Request, bytes: u64) {
        let kind = match request.op {
            Op::Read if bytes != 0 => CallKind::Read,
            Op::Write if bytes != 0 => CallKind::Write,
            Op::Call(CallKind::Sync) | Op::Sync(SyncScope::File | SyncScope::All) => CallKind::Sync,
            Op::Call(kind) if bytes != 0 => kind,
            _ => CallKind::Other,
        };
        self.begin_call_of(request, kind, bytes);
        if kind == CallKind::Sync {
            self.buffer.counts.files.of(request.file).syncs += 1;
        }
    }

    #[inline(always)]
    fn begin_call_of(&mut self, request: &Request, kind: CallKind, bytes: u64) {
        if self.buffer.counts.refs() >= self.meter.timeline.due_at()
            || self.meter.requests >= self.warmup_ends
        {
            self.pass_milestone();
        }
        let meter = &mut self.meter;
        meter.stopwatch.begin(kind, self.buffer.device.time_ns());
        // Only reads and writes are reported. Discards, among the others, may add up to anything.
        let total = &mut meter.app_bytes[kind as usize];
        *total = total.wrapping_add(bytes);
        meter.times.1 = meter.times.1.max(request.time_ns);
        if request.time_ns < meter.times.0 {
            cold_path();
            meter.times.0 = request.time_ns;
        }
    }

    /// Serves a request that is no reference.
    #[inline(never)]
    fn command(&mut self, request: &Request) -> Result<()> {
        match request.op {
            Op::Sync(SyncScope::File | SyncScope::All) if self.config.ignore_sync => Ok(()),
            Op::Sync(scope) => self.buffer.sync((scope == SyncScope::File).then_some(request.file)),
            Op::Discard => {
                self.meter.discards += 1;
                self.buffer.discard(request.file, &request.place)
            }
            Op::Reset => {
                let outcome = self.buffer.empty();
                self.begin_measuring();
                if self.config.warmup == 0 {
                    self.meter.times = (request.time_ns, request.time_ns);
                }
                outcome
            }
            Op::End => {
                self.observe_pace();
                let outcome = self.buffer.sync(None);
                self.meter.stopwatch.begin(CallKind::Other, self.buffer.device.time_ns());
                outcome
            }
            Op::Read | Op::Write | Op::Call(_) => unreachable!("served by `apply`"),
        }
    }

    fn begin_measuring(&mut self) {
        self.zero_counters();
        self.warmup_ends = if self.config.warmup > 0 { self.config.warmup } else { u64::MAX };
        self.buffer.events = self.buffer.events.take().or(self.events.take());
        if let Some(queue) = &mut self.queue {
            self.buffer.steps = Some(Box::new(StepLog::of(&mut self.buffer.device)));
            if self.config.warmup == 0 {
                queue.begin_measuring();
            }
        }
    }

    /// How many requests of one page can begin before the warm-up ends or the timeline needs a sample.
    #[inline(always)]
    pub(super) fn requests_to_milestone(&self) -> u64 {
        let to_sample = self.meter.timeline.due_at().saturating_sub(self.buffer.counts.refs());
        to_sample.min(self.warmup_ends.saturating_sub(self.meter.requests))
    }

    #[cold]
    fn pass_milestone(&mut self) {
        if self.meter.requests >= self.warmup_ends {
            (self.warmed_up, self.warmup_ends) = (self.meter.requests, u64::MAX);
            self.zero_counters();
            self.queue.iter_mut().for_each(|queue| queue.begin_measuring());
        } else {
            self.observe_pace();
            let totals = self.totals();
            self.meter.timeline.push(totals);
        }
    }

    fn zero_counters(&mut self) {
        self.buffer.device.zero_counts();
        self.buffer.counts = BufferCounts::default();
        self.meter = HostMeter::new(self.buffer.device.time_ns());
        self.meter.pace =
            self.arrival_speed.map(|speed| Pace::new(Timing::of(&self.config.device), speed));
    }

    fn observe_pace(&mut self) {
        let HostMeter { pace, times: (first, last), .. } = &mut self.meter;
        if let Some(pace) = pace {
            pace.observe(last.saturating_sub(*first), &self.buffer.device.counts_by_die());
        }
    }

    #[cold]
    pub(super) fn note_refusal(&mut self, error: &Error) {
        self.refused += 1;
        self.first_refusal.get_or_insert_with(|| error.to_string());
    }

    /// Whether the run is too short to have got past its warm-up.
    pub fn is_warming_up(&self) -> bool {
        self.warmup_ends != u64::MAX || (self.warmed_up > 0 && self.meter.requests == 0)
    }

    /// Ends the log of evictions.
    pub fn finish_events(&mut self) -> Result<()> {
        let events = self.buffer.events.take().or(self.events.take());
        events.map_or(Ok(()), EventLog::finish).map_err(Error::io("write the events"))
    }
}
