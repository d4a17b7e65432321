//! The code of a replay that is compiled anew for each policy, together with `bare.rs`.

use std::ops::ControlFlow;

use super::batch::{MissMeter, PlainRequest, SinglePageRun, SinglePages};
use super::policy::Policy;
use super::pool::Pool;
use super::reference::Payload;
use crate::error::Result;
use crate::nand::NoData;

/// How many references ahead a frame and the policy's state are prefetched.
const AHEAD: usize = 16;

impl PlainRequest<'_> {
    #[inline(always)]
    pub(super) fn serve(self, policy: &mut (impl Policy + ?Sized)) -> Result<()> {
        let PlainRequest { pool, request } = self;
        let pages = pool.shape.walk(&request.place).map(|(number, touch)| (number, touch, &[][..]));
        let outcome = pool.reference_each(policy, request, &mut Payload::None, pages);
        pool.unless_policy_failed(policy, outcome)
    }
}

impl SinglePageRun<'_> {
    /// Serves requests until one fails or makes the buffer read-only, and says how many it served.
    #[inline(always)]
    pub(super) fn serve(&mut self, policy: &mut (impl Policy + ?Sized)) -> usize {
        let SinglePageRun { pool, requests, misses } = self;
        if !requests.has_writes && pool.is_bare() {
            pool.serve_bare_reads(policy, requests.keys, misses)
        } else {
            pool.serve_single_pages(policy, requests, misses)
        }
    }
}

impl Pool<NoData> {
    /// The parts of the run come as separate arguments, so that the compiler knows that they do not
    /// overlap, and keeps their fields in registers.
    #[inline(never)]
    fn serve_single_pages(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        requests: &SinglePages,
        misses: &mut MissMeter,
    ) -> usize {
        requests.keys.iter().for_each(|&key| self.frames.table.prefetch(key));
        requests.keys.iter().take(AHEAD).for_each(|&key| self.prefetch(key, requests.has_writes));
        for (at, &key) in requests.keys.iter().enumerate() {
            if let Some(&coming) = requests.keys.get(at + AHEAD) {
                self.prefetch(coming, requests.has_writes);
            }
            if let Some(frame) = self.look_up(key, requests.is_write[at]) {
                let reference = requests.reference(at, &self.shape);
                self.hit(policy, frame, &reference, &mut Payload::None);
            } else if self.timed_miss(policy, requests, at, misses).is_break() {
                return at + 1;
            }
        }
        requests.keys.len()
    }

    /// It breaks where the run must stop.
    #[inline(never)]
    fn timed_miss(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        requests: &SinglePages,
        at: usize,
        misses: &mut MissMeter,
    ) -> ControlFlow<()> {
        let reference = requests.reference(at, &self.shape);
        let clock = self.device.time_ns();
        let failed = self
            .miss(policy, &reference, &mut Payload::None)
            .map_err(|error| misses.outcome = Err(error))
            .is_err();
        misses.record(reference.is_write, self.device.time_ns() - clock);
        if failed || self.is_read_only() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
