//! The calls in flight, as jobs that wait for each other.
//!
//! A *job* is some flash operations that are queued together, once the jobs that it follows have
//! finished. It may have none, and only wait. A call ends when all of its jobs have finished.

use std::collections::VecDeque;

use nandbed_capture::CallKind;

use super::call::{Call, EndedCall};
use super::scheduler::{Finished, Scheduler};
use super::slab::Slab;
use crate::ftl::DieOperation;

/// Names a job, even after it has finished and another has taken its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JobId {
    slot: u32,
    generation: u32,
}

impl JobId {
    /// A job that finished long ago.
    pub const NONE: JobId = JobId { slot: u32::MAX, generation: 0 };
}

#[derive(Default)]
struct Job {
    /// How many jobs have finished in this slot.
    generation: u32,
    call: u32,
    /// The unfinished jobs that it follows, and then its own unfinished operations.
    waits_for: u32,
    /// How long collection has held up the job that let it start.
    collection_ns: u64,
    /// Its operations, until it starts.
    held_back: Vec<DieOperation>,
    followers: Vec<u32>,
}

#[derive(Clone, Copy)]
struct CallInFlight {
    number: u64,
    kind: CallKind,
    bytes: u64,
    arrival_ns: u64,
    /// Its unfinished jobs, and one more while it may still get others.
    waits_for: u32,
    service_ns: u64,
    /// The end of its latest service. Operations that overlap count once.
    served_until: u64,
}

impl Default for CallInFlight {
    fn default() -> CallInFlight {
        CallInFlight {
            number: 0,
            kind: CallKind::Other,
            bytes: 0,
            arrival_ns: 0,
            waits_for: 0,
            service_ns: 0,
            served_until: 0,
        }
    }
}

/// The calls in flight, and the scheduler that runs their operations.
pub struct Jobs {
    pub scheduler: Scheduler,
    calls: Slab<CallInFlight>,
    jobs: Slab<Job>,
    /// The call to which new jobs belong.
    open_call: Option<u32>,
    /// The reads, writes and syncs that have not ended.
    pub in_flight: u32,
    /// The unfinished jobs, operations and links between jobs: a measure of the memory in use.
    pub backlog: usize,
    /// Jobs that have finished, but whose followers have yet to hear of it.
    finishing: VecDeque<u32>,
}

impl Jobs {
    pub fn new(scheduler: Scheduler) -> Jobs {
        Jobs {
            scheduler,
            calls: Slab::default(),
            jobs: Slab::default(),
            open_call: None,
            in_flight: 0,
            backlog: 0,
            finishing: VecDeque::new(),
        }
    }

    /// Begins a call, which gets every new job until it is [closed](Jobs::close_call).
    #[inline]
    pub fn open_call(&mut self, number: u64, Call { kind, bytes, .. }: Call, arrival_ns: u64) {
        let slot = self.calls.take();
        self.calls[slot] =
            CallInFlight { number, kind, bytes, arrival_ns, waits_for: 1, ..Default::default() };
        self.open_call = Some(slot);
        self.in_flight += u32::from(kind != CallKind::Other);
    }

    /// Lets the open call end, which it does at once if it has no job.
    #[inline]
    pub fn close_call(&mut self, ended: &mut impl FnMut(&EndedCall)) {
        if let Some(call) = self.open_call.take() {
            self.count_down(call, 0, ended);
        }
    }

    #[inline]
    pub fn is_unfinished(&self, id: JobId) -> bool {
        self.jobs.get(id.slot).is_some_and(|job| job.generation == id.generation)
    }

    /// Gives the open call a job of `operations`, which start when the jobs `after` have finished.
    #[inline]
    pub fn add(&mut self, operations: &[DieOperation], after: &[JobId]) -> JobId {
        let waits_for = after.iter().filter(|&&id| self.is_unfinished(id)).count();
        if operations.is_empty() && waits_for == 0 {
            return JobId::NONE;
        }
        let (slot, call) = (self.jobs.take(), self.open_call.expect("steps follow an arrival"));
        self.calls[call].waits_for += 1;
        self.backlog += 1 + operations.len() + waits_for;
        let job = &mut self.jobs[slot];
        (job.call, job.collection_ns) = (call, 0);
        let id = JobId { slot, generation: job.generation };
        if waits_for == 0 {
            job.waits_for = operations.len() as u32;
            operations.iter().for_each(|&operation| self.scheduler.submit(slot, operation));
        } else {
            job.waits_for = waits_for as u32;
            job.held_back = operations.to_vec();
            for &earlier in after {
                if self.is_unfinished(earlier) {
                    self.jobs[earlier.slot].followers.push(slot);
                }
            }
        }
        id
    }

    /// Moves the clock on until an operation finishes, or else to `limit`. False in that case.
    #[inline]
    pub fn run(&mut self, limit: u64, ended: &mut impl FnMut(&EndedCall)) -> bool {
        let (jobs, calls) = (&self.jobs, &mut self.calls);
        let serve = |job, start: u64, end: u64| {
            let call = &mut calls[jobs[job].call];
            call.service_ns += end.saturating_sub(start.max(call.served_until));
            call.served_until = call.served_until.max(end);
        };
        let Some(Finished { job: slot, collection_ns }) = self.scheduler.run(limit, serve) else {
            return false;
        };
        self.backlog -= 1;
        let job = &mut self.jobs[slot];
        job.waits_for -= 1;
        if job.waits_for == 0 {
            job.collection_ns += collection_ns;
            self.finish(slot, ended);
            while let Some(follower) = self.finishing.pop_front() {
                self.finish(follower, ended);
            }
        }
        true
    }

    #[inline]
    fn finish(&mut self, slot: u32, ended: &mut impl FnMut(&EndedCall)) {
        let job = &mut self.jobs[slot];
        job.generation = job.generation.wrapping_add(1);
        let (call, collection_ns) = (job.call, job.collection_ns);
        if !job.followers.is_empty() {
            self.release_followers(slot);
        }
        self.backlog -= 1;
        self.jobs.give_back(slot);
        self.count_down(call, collection_ns, ended);
    }

    /// Starts each follower of a finished job, unless it still waits for another.
    #[inline(never)]
    fn release_followers(&mut self, finished: u32) {
        let collection_ns = self.jobs[finished].collection_ns;
        for slot in std::mem::take(&mut self.jobs[finished].followers) {
            self.backlog -= 1;
            let job = &mut self.jobs[slot];
            job.waits_for -= 1;
            if job.waits_for > 0 {
                continue;
            }
            // The finished job may be an earlier call's, and have been held up before this arrived.
            let age_ns = self.scheduler.now() - self.calls[job.call].arrival_ns;
            job.collection_ns = collection_ns.min(age_ns);
            job.waits_for = job.held_back.len() as u32;
            if job.held_back.is_empty() {
                self.finishing.push_back(slot);
            }
            for operation in std::mem::take(&mut job.held_back) {
                self.scheduler.submit(slot, operation);
            }
        }
    }

    /// Notes that a call has one job less to wait for, which collection held up for so long.
    #[inline]
    fn count_down(&mut self, slot: u32, collection_ns: u64, ended: &mut impl FnMut(&EndedCall)) {
        let call = &mut self.calls[slot];
        call.waits_for -= 1;
        if call.waits_for > 0 {
            return;
        }
        let CallInFlight { number, kind, bytes, arrival_ns, service_ns, .. } = *call;
        let unserved_ns = self.scheduler.now() - arrival_ns - service_ns;
        // One die may serve a call while another collects. That time counts as service.
        let collection_ns = collection_ns.min(unserved_ns);
        let waiting_ns = unserved_ns - collection_ns;
        self.in_flight -= u32::from(kind != CallKind::Other);
        self.calls.give_back(slot);
        ended(&EndedCall {
            number,
            kind,
            bytes,
            arrival_ns,
            waiting_ns,
            service_ns,
            collection_ns,
        });
    }
}
