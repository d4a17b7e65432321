//! A replay under load: what the buffer did for each request goes on to the queues, and their
//! results into the report.

use nandbed_capture::{Op, Request};

use super::engine::Testbed;
use crate::buffer::{Payload, Step};
use crate::error::Result;
use crate::nand::{NoData, Store};
use crate::queue::{Call, CallLog};
use crate::results::Report;

impl Testbed<NoData> {
    /// Has each measured call written to `log`, if there is one and the run has `--arrivals`.
    pub fn log_calls(&mut self, log: Option<CallLog>) {
        if let Some((queue, log)) = self.queue.as_mut().zip(log) {
            queue.log_calls(log);
        }
    }

    /// Serves a request as [`apply`](Testbed::apply) does, and queues its flash operations.
    #[inline(always)]
    pub(super) fn apply_queued(&mut self, request: &Request) -> Result<()> {
        let begins_call = self.begins_call(request);
        let outcome = self.apply(request, &mut Payload::None);
        if outcome.is_err() || request.op == Op::Discard {
            self.buffer.log_step(Step::Other);
        }
        let bytes = self.buffer.bytes(&request.place);
        // A recording's set-up has no steps, and takes no time.
        let (Some(queue), Some(steps)) = (&mut self.queue, &mut self.buffer.steps) else {
            return outcome;
        };
        if request.op == Op::End {
            queue.arrive_last();
            queue.add_steps(steps);
            return queue.finish().and(outcome);
        }
        if begins_call {
            let kind = self.meter.stopwatch.open_call();
            queue.arrive(Call { kind, bytes, time_ns: request.time_ns })?;
        }
        queue.add_steps(steps);
        outcome
    }
}

impl<S: Store> Testbed<S> {
    /// Adds the response times, and says so if the device cannot keep up.
    pub(super) fn add_load(&self, report: &mut Report) {
        let queue = self.queue.as_ref();
        (report.response, report.load) = queue.and_then(|queue| queue.sections()).unzip();
        let calls = [&report.latency.read, &report.latency.write, &report.latency.sync];
        let longest_us = calls.into_iter().filter_map(|calls| calls.max_us).fold(0.0, f64::max);
        let final_lag_ns = queue.map(|queue| queue.final_lag_ns());
        let pace = self.meter.pace.as_ref();
        report.warnings.extend(pace.and_then(|pace| pace.warning(longest_us * 1e3, final_lag_ns)));
        report.warnings.extend(queue.into_iter().flat_map(|queue| queue.warnings()));
    }
}
