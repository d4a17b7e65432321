//! Runs flash operations on the dies and channels.
//!
//! - A die does one operation at a time: garbage collection first, then reads, then programs.
//! - An operation starts only while its channel is idle.
//! - A program holds the channel for the transfer, and the die until the array is done.
//! - A read holds the die until its data has crossed the channel.
//! - A channel that falls idle first carries waiting read data, then starts its idle dies in turn.

use std::collections::VecDeque;

use super::timing::Timing;
use crate::ftl::DieOperation;
use crate::nand::{Cause, OperationKind};

/// No phase is under way.
const NEVER: u64 = u64::MAX;

/// The parts of operations. Of those that end at the same time, the earliest listed ends first, so
/// that a channel which falls idle finds all that is ready.
#[derive(Clone, Copy)]
enum Phase {
    Reading,
    Programming,
    Erasing,
    Transfer,
}

const PHASES: [Phase; 4] = [Phase::Reading, Phase::Programming, Phase::Erasing, Phase::Transfer];

/// A die's queues, in the order of their priority.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    Collection,
    Read,
    Program,
}

#[derive(Clone, Copy)]
struct Queued {
    job: u32,
    kind: OperationKind,
    class: Class,
    /// Its die's [`collected_ns`](Die::collected_ns) when it joined the queue.
    collected_before: u64,
}

/// An operation that has finished.
pub struct Finished {
    pub job: u32,
    /// How long its die collected garbage since it was queued.
    pub collection_ns: u64,
}

/// The time for which something has been going on, in spells.
#[derive(Clone, Copy, Default)]
struct Spells {
    ended_ns: u64,
    since: Option<u64>,
}

impl Spells {
    #[inline]
    fn begin(&mut self, now: u64) {
        self.since.get_or_insert(now);
    }

    #[inline]
    fn end(&mut self, now: u64) {
        *self = Spells { ended_ns: self.total_ns(now), since: None };
    }

    #[inline]
    fn total_ns(&self, now: u64) -> u64 {
        self.ended_ns + (now - self.since.unwrap_or(now))
    }
}

struct Die {
    queues: [VecDeque<Queued>; 3],
    /// The operation that it is doing, or did last.
    current: Queued,
    busy: Spells,
    /// From the start of an operation of collection until no other is queued.
    collecting: Spells,
    channel: u32,
    /// Its bit in its channel's sets of dies.
    bit: u64,
}

impl Die {
    #[inline]
    fn collected_ns(&self, now: u64) -> u64 {
        self.collecting.total_ns(now)
    }
}

#[derive(Clone, Default)]
struct Channel {
    busy: Spells,
    /// The dies whose read data waits for it, oldest first.
    waiting_data: VecDeque<u32>,
    /// The set of its dies that have operations queued, and the set of those that are busy.
    dies_with_work: u64,
    busy_dies: u64,
    /// The place on the channel of the die whose turn is next.
    turn: u32,
}

/// How long each die and channel has been busy, in nanoseconds.
pub struct Usage {
    pub dies: Vec<u64>,
    /// The part of each die's time that went to garbage collection.
    pub collecting: Vec<u64>,
    pub channels: Vec<u64>,
}

/// The dies and channels, and the clock.
pub struct Scheduler {
    now: u64,
    dies: Vec<Die>,
    channels: Vec<Channel>,
    /// The set of channels that may be able to start something now.
    channels_to_visit: u64,
    durations_ns: [u64; 4],
    /// The dies in each phase, with the times at which it ends. A phase always takes equally long,
    /// so these lists stay sorted, and no heap is needed.
    under_way: [VecDeque<(u64, u32)>; 4],
    /// The first time in each of those lists.
    next_ends: [u64; 4],
}

impl Scheduler {
    pub fn new(timing: &Timing) -> Scheduler {
        let channels = timing.layout.channels;
        let (kind, class) = (OperationKind::Read, Class::Read);
        let die = |number: u32| Die {
            queues: Default::default(),
            current: Queued { job: 0, kind, class, collected_before: 0 },
            busy: Spells::default(),
            collecting: Spells::default(),
            channel: number % channels,
            bit: 1 << (number / channels),
        };
        Scheduler {
            now: 0,
            dies: (0..timing.layout.count()).map(die).collect(),
            channels: vec![Channel::default(); channels as usize],
            channels_to_visit: 0,
            durations_ns: [timing.read_ns, timing.program_ns, timing.erase_ns, timing.transfer_ns],
            under_way: Default::default(),
            next_ends: [NEVER; 4],
        }
    }

    #[inline]
    pub fn now(&self) -> u64 {
        self.now
    }

    pub fn usage(&self) -> Usage {
        let now = self.now;
        Usage {
            dies: self.dies.iter().map(|die| die.busy.total_ns(now)).collect(),
            collecting: self.dies.iter().map(|die| die.collected_ns(now)).collect(),
            channels: self.channels.iter().map(|channel| channel.busy.total_ns(now)).collect(),
        }
    }

    /// Queues an operation of `job`. Nothing starts before the next [`run`](Scheduler::run), so
    /// operations that are queued together start in the order of their priority.
    #[inline]
    pub fn submit(&mut self, job: u32, DieOperation { die, operation }: DieOperation) {
        let class = match (operation.cause, operation.kind) {
            (Cause::Collection | Cause::Levelling, _) | (_, OperationKind::Erase) => {
                Class::Collection
            }
            (_, OperationKind::Read) => Class::Read,
            (_, OperationKind::Program) => Class::Program,
        };
        let die = &mut self.dies[die as usize];
        let collected_before = die.collected_ns(self.now);
        let queued = Queued { job, kind: operation.kind, class, collected_before };
        die.queues[class as usize].push_back(queued);
        self.channels[die.channel as usize].dies_with_work |= die.bit;
        self.channels_to_visit |= 1 << die.channel;
    }

    /// Moves the clock on until an operation finishes, or else to `limit`, which is not past.
    ///
    /// `serve` hears of each stretch of work that is not collection, as it begins: its job, its
    /// start and its end.
    #[inline]
    pub fn run(&mut self, limit: u64, mut serve: impl FnMut(u32, u64, u64)) -> Option<Finished> {
        loop {
            while self.channels_to_visit != 0 {
                self.visit(self.channels_to_visit.trailing_zeros(), &mut serve);
                self.channels_to_visit &= self.channels_to_visit - 1;
            }
            let phase = PHASES.into_iter().min_by_key(|&phase| self.next_ends[phase as usize])?;
            let end = self.next_ends[phase as usize];
            self.now = end.min(limit);
            if end > limit {
                return None;
            }
            if let Some(finished) = self.end_phase(phase) {
                return Some(finished);
            }
        }
    }

    /// Starts whatever a channel can start.
    #[inline]
    fn visit(&mut self, number: u32, serve: &mut impl FnMut(u32, u64, u64)) {
        let channels = self.channels.len() as u32;
        loop {
            let channel = &mut self.channels[number as usize];
            if channel.busy.since.is_some() {
                return;
            }
            if let Some(die) = channel.waiting_data.pop_front() {
                channel.busy.begin(self.now);
                let end = self.begin_phase(Phase::Transfer, die);
                return self.report_service(die, end, serve);
            }
            let ready = channel.dies_with_work & !channel.busy_dies;
            if ready == 0 {
                return;
            }
            let place = (ready.rotate_right(channel.turn).trailing_zeros() + channel.turn) % 64;
            channel.turn = place + 1;
            self.start(place * channels + number, serve);
        }
    }

    /// Starts the next operation of an idle die, whose channel is idle too.
    #[inline]
    fn start(&mut self, number: u32, serve: &mut impl FnMut(u32, u64, u64)) {
        let die = &mut self.dies[number as usize];
        let channel = &mut self.channels[die.channel as usize];
        die.current = die.queues.iter_mut().find_map(VecDeque::pop_front).expect("it has work");
        if die.queues.iter().all(VecDeque::is_empty) {
            channel.dies_with_work &= !die.bit;
        }
        channel.busy_dies |= die.bit;
        die.busy.begin(self.now);
        if die.current.class == Class::Collection {
            die.collecting.begin(self.now);
        }
        let end = match die.current.kind {
            OperationKind::Read => self.begin_phase(Phase::Reading, number),
            OperationKind::Erase => self.begin_phase(Phase::Erasing, number),
            OperationKind::Program => {
                channel.busy.begin(self.now);
                self.begin_phase(Phase::Transfer, number)
                    + self.durations_ns[Phase::Programming as usize]
            }
        };
        self.report_service(number, end, serve);
    }

    #[inline]
    fn report_service(&self, die: u32, end: u64, serve: &mut impl FnMut(u32, u64, u64)) {
        let Queued { job, class, .. } = self.dies[die as usize].current;
        if class != Class::Collection {
            serve(job, self.now, end);
        }
    }

    /// Gives the time at which the phase will end.
    #[inline]
    fn begin_phase(&mut self, phase: Phase, die: u32) -> u64 {
        let end = self.now + self.durations_ns[phase as usize];
        self.under_way[phase as usize].push_back((end, die));
        self.next_ends[phase as usize] = self.next_ends[phase as usize].min(end);
        end
    }

    /// Ends the oldest phase of its kind, and with it perhaps an operation.
    #[inline]
    fn end_phase(&mut self, phase: Phase) -> Option<Finished> {
        let under_way = &mut self.under_way[phase as usize];
        let (_, number) = under_way.pop_front().expect("a call in flight has work under way");
        self.next_ends[phase as usize] = under_way.front().map_or(NEVER, |&(end, _)| end);
        let die = &mut self.dies[number as usize];
        let channel = &mut self.channels[die.channel as usize];
        self.channels_to_visit |= 1 << die.channel;
        match phase {
            Phase::Reading => {
                channel.waiting_data.push_back(number);
                return None;
            }
            Phase::Transfer => {
                channel.busy.end(self.now);
                if die.current.kind == OperationKind::Program {
                    self.begin_phase(Phase::Programming, number);
                    return None;
                }
            }
            Phase::Programming | Phase::Erasing => {}
        }
        channel.busy_dies &= !die.bit;
        die.busy.end(self.now);
        if die.queues[Class::Collection as usize].is_empty() {
            die.collecting.end(self.now);
        }
        let collection_ns = die.collected_ns(self.now) - die.current.collected_before;
        Some(Finished { job: die.current.job, collection_ns })
    }
}
