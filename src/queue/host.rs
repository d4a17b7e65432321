//! Admits calls to the device as they arrive, and hands those that end to the meter and the log.

use nandbed_capture::CallKind;

use super::arrivals::{Arrivals, MOST_IN_FLIGHT};
use super::call::{Call, EndedCall};
use super::call_log::CallLog;
use super::jobs::Jobs;
use super::ordering::Ordering;
use super::responses::Responses;
use super::scheduler::Scheduler;
use super::timing::Timing;
use crate::buffer::StepLog;
use crate::error::{Error, Result};
use crate::results::{LoadSection, ResponseSection};
use crate::text::counted;
use crate::units::count;

/// With a larger [backlog](Jobs::backlog), calls wait in the host, where they take no memory: the
/// trace is simply not read on.
const MOST_BACKLOG: usize = 1 << 20;
/// Some 146 years, which leaves the clock room to run on.
const LATEST_ARRIVAL_NS: u64 = 1 << 62;

/// What takes note of the calls that end.
#[derive(Default)]
struct Observers {
    /// `None` during a warm-up.
    responses: Option<Responses>,
    log: Option<CallLog>,
}

impl Observers {
    #[inline]
    fn ended(&mut self, call: &EndedCall) {
        if let Some(responses) = &mut self.responses
            && responses.note(call)
            && let Some(log) = &mut self.log
        {
            log.note(call);
        }
    }
}

/// A device's queues, with the calls in them.
pub struct Queue {
    arrivals: Arrivals,
    jobs: Jobs,
    ordering: Ordering,
    observers: Observers,
    /// How many calls have arrived.
    calls: u64,
    /// Whether the next call is the first to be measured.
    starts_measuring: bool,
    /// The times of the first call and of the latest, by the trace's clock.
    trace_times: Option<(u64, u64)>,
    /// How many measured calls had a time before that of an earlier one.
    out_of_order: u64,
    /// Whether a measured call had to wait in the host.
    was_full: bool,
}

impl Queue {
    /// An idle device, which measures nothing yet.
    pub fn new(arrivals: Arrivals, timing: &Timing) -> Queue {
        Queue {
            arrivals,
            jobs: Jobs::new(Scheduler::new(timing)),
            ordering: Ordering::new(),
            observers: Observers::default(),
            calls: 0,
            starts_measuring: false,
            trace_times: None,
            out_of_order: 0,
            was_full: false,
        }
    }

    /// Has each measured call written to `log`.
    pub fn log_calls(&mut self, log: CallLog) {
        self.observers.log = Some(log);
    }

    /// Measures from the next call on. Those in flight still take their time.
    pub fn begin_measuring(&mut self) {
        (self.starts_measuring, self.out_of_order, self.was_full) = (true, 0, false);
    }

    /// Moves the clock on until `call` is admitted. The steps that are added next are its own.
    #[inline]
    pub fn arrive(&mut self, call: Call) -> Result<()> {
        self.close_call();
        let arrival_ns = match self.arrivals {
            Arrivals::Trace { speed } => self.arrival_by_trace(call.time_ns, speed)?,
            Arrivals::Closed { depth } => {
                self.run_while(|jobs| jobs.in_flight >= depth);
                self.now()
            }
        };
        self.run_until(arrival_ns.max(self.now()));
        let is_full = |jobs: &Jobs| jobs.in_flight >= MOST_IN_FLIGHT || jobs.backlog > MOST_BACKLOG;
        if is_full(&self.jobs) {
            self.was_full = true;
            self.run_while(is_full);
        }
        self.open_call(call, arrival_ns);
        Ok(())
    }

    /// Lets every call end, and so ends the time over which the load is measured. The steps that
    /// are added next are those of the run's last sync, which no call should have to wait for.
    pub fn arrive_last(&mut self) {
        self.close_call();
        self.run_while(|jobs| jobs.in_flight > 0);
        self.measure_if_due();
        if let Some(responses) = &mut self.observers.responses {
            responses.end_load(&self.jobs.scheduler);
        }
        self.open_call(Call { kind: CallKind::Other, bytes: 0, time_ns: 0 }, self.now());
    }

    /// Gives the latest call the steps in `log`, and empties that.
    #[inline]
    pub fn add_steps(&mut self, log: &mut StepLog) {
        log.drain(|step, operations| self.ordering.add(step, operations, &mut self.jobs));
    }

    /// Lets all work finish, and completes the log of calls.
    pub fn finish(&mut self) -> Result<()> {
        self.close_call();
        self.run_while(|jobs| jobs.backlog > 0);
        let log = self.observers.log.take();
        log.map_or(Ok(()), CallLog::finish).map_err(Error::io("write the calls"))
    }

    /// The results of a finished run, unless it measured nothing.
    pub fn sections(&self) -> Option<(ResponseSection, LoadSection)> {
        let is_open_loop = matches!(self.arrivals, Arrivals::Trace { .. });
        self.observers.responses.as_ref()?.sections(is_open_loop)
    }

    /// How long the device went on with its calls after the last one had arrived.
    pub fn final_lag_ns(&self) -> u64 {
        self.observers.responses.as_ref().map_or(0, Responses::final_lag_ns)
    }

    /// Sentences on where calls did not arrive as the trace says.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let out_of_order = (self.out_of_order > 0).then(|| {
            format!(
                "The trace's times go backwards, so {} arrived late, each with the latest call before it.",
                counted(self.out_of_order, "call")
            )
        });
        let was_full = self.was_full.then(|| {
            format!(
                "The device did not keep up, and its queues filled: they hold {} calls, or about a million \
                 operations. Further calls waited their turn in the host, which counts as waiting.",
                count(MOST_IN_FLIGHT.into())
            )
        });
        out_of_order.into_iter().chain(was_full)
    }

    #[inline]
    fn now(&self) -> u64 {
        self.jobs.scheduler.now()
    }

    /// The first call arrives at 0, and none before the one ahead of it.
    #[inline]
    fn arrival_by_trace(&mut self, time_ns: u64, speed: f64) -> Result<u64> {
        let (first, latest) = self.trace_times.get_or_insert((time_ns, time_ns));
        self.out_of_order += u64::from(time_ns < *latest);
        *latest = time_ns.max(*latest);
        let since_ns = *latest - *first;
        // A float would lose nanoseconds after 104 days.
        let arrival_ns = if speed == 1.0 { since_ns } else { (since_ns as f64 / speed) as u64 };
        if arrival_ns > LATEST_ARRIVAL_NS {
            return Err(Error::bad_input(format!(
                "with --arrivals {}, call {} comes more than a century after the first: \
                 check the trace's times, or raise the speed",
                self.arrivals,
                self.calls + 1
            )));
        }
        Ok(arrival_ns)
    }

    #[inline]
    fn open_call(&mut self, call: Call, arrival_ns: u64) {
        self.measure_if_due();
        if let Some(responses) = &mut self.observers.responses {
            responses.note_arrival(call.kind, arrival_ns);
        }
        self.jobs.open_call(self.calls, call, arrival_ns);
        self.ordering.begin_call();
        self.calls += 1;
    }

    #[inline]
    fn close_call(&mut self) {
        self.jobs.close_call(&mut |call| self.observers.ended(call));
    }

    #[inline]
    fn measure_if_due(&mut self) {
        if self.starts_measuring {
            self.starts_measuring = false;
            self.observers.responses = Some(Responses::new(self.calls, &self.jobs.scheduler));
            if let Some(log) = &mut self.observers.log {
                log.start_at(self.calls);
            }
        }
    }

    #[inline]
    fn run_until(&mut self, time_ns: u64) {
        while self.run(time_ns) {}
    }

    #[inline]
    fn run_while(&mut self, must_wait: impl Fn(&Jobs) -> bool) {
        while must_wait(&self.jobs) {
            self.run(u64::MAX);
        }
    }

    /// The one copy of the event loop.
    #[inline(never)]
    fn run(&mut self, limit: u64) -> bool {
        self.jobs.run(limit, &mut |call| self.observers.ended(call))
    }
}
