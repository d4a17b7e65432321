//! Sums up the calls that end, and how busy the device was meanwhile.

use nandbed_capture::CallKind;

use super::call::EndedCall;
use super::scheduler::{Scheduler, Usage};
use crate::results::{
    DieLoad, Distribution, Interval, LoadSection, Response, ResponseSection, Split,
};

const MOST_INTERVALS: usize = 256;

/// The times of some calls, added up. In overload they outgrow 64 bits.
#[derive(Clone, Copy, Default)]
struct Totals {
    calls: u64,
    waiting_ns: u128,
    service_ns: u128,
    collection_ns: u128,
    longest_ns: u64,
}

impl Totals {
    #[inline]
    fn of(call: &EndedCall) -> Totals {
        Totals {
            calls: 1,
            waiting_ns: call.waiting_ns.into(),
            service_ns: call.service_ns.into(),
            collection_ns: call.collection_ns.into(),
            longest_ns: call.response_ns(),
        }
    }

    #[inline]
    fn plus(self, other: Totals) -> Totals {
        Totals {
            calls: self.calls + other.calls,
            waiting_ns: self.waiting_ns + other.waiting_ns,
            service_ns: self.service_ns + other.service_ns,
            collection_ns: self.collection_ns + other.collection_ns,
            longest_ns: self.longest_ns.max(other.longest_ns),
        }
    }

    fn split(&self) -> Split {
        let mean_us = |ns: u128| (self.calls > 0).then(|| ns as f64 / self.calls as f64 / 1e3);
        Split {
            waiting_us: mean_us(self.waiting_ns),
            service_us: mean_us(self.service_ns),
            collection_us: mean_us(self.collection_ns),
        }
    }
}

/// Calls by the time of their arrival, in equal intervals that double as the run goes on.
#[derive(Default)]
struct Timeline {
    intervals: Vec<Totals>,
    /// An interval is 2 to this power nanoseconds long.
    width_bits: u32,
}

impl Timeline {
    #[inline]
    fn add(&mut self, since_start_ns: u64, call: Totals) {
        if since_start_ns >> self.width_bits >= self.intervals.len() as u64 {
            self.reach(since_start_ns);
        }
        let interval = &mut self.intervals[(since_start_ns >> self.width_bits) as usize];
        *interval = interval.plus(call);
    }

    #[cold]
    fn reach(&mut self, since_start_ns: u64) {
        while since_start_ns >> self.width_bits >= MOST_INTERVALS as u64 {
            let merged =
                |pair: &[Totals]| pair.iter().copied().fold(Totals::default(), Totals::plus);
            self.intervals = self.intervals.chunks(2).map(merged).collect();
            self.width_bits += 1;
        }
        self.intervals.resize((since_start_ns >> self.width_bits) as usize + 1, Totals::default());
    }
}

/// The clock and the device's usage at one moment.
struct Moment {
    time_ns: u64,
    usage: Usage,
}

impl Moment {
    fn of(scheduler: &Scheduler) -> Moment {
        Moment { time_ns: scheduler.now(), usage: scheduler.usage() }
    }
}

/// The response times of the calls from one on.
pub struct Responses {
    first_call: u64,
    by_kind: [(Distribution, Totals); 4],
    /// All from here on is of reads, writes and syncs alone.
    timeline: Timeline,
    /// The earliest and the latest arrival.
    arrivals_ns: Option<(u64, u64)>,
    /// The load is measured between these.
    start: Moment,
    end: Option<Moment>,
    /// How many calls ended in that time, with those that are left over from the warm-up.
    ended: u64,
}

impl Responses {
    /// Begins now, when call number `first_call` is admitted.
    #[cold]
    pub fn new(first_call: u64, scheduler: &Scheduler) -> Responses {
        Responses {
            first_call,
            by_kind: std::array::from_fn(|_| (Distribution::new(), Totals::default())),
            timeline: Timeline::default(),
            arrivals_ns: None,
            start: Moment::of(scheduler),
            end: None,
            ended: 0,
        }
    }

    #[inline]
    pub fn note_arrival(&mut self, kind: CallKind, arrival_ns: u64) {
        if kind != CallKind::Other {
            self.arrivals_ns.get_or_insert((arrival_ns, arrival_ns)).1 = arrival_ns;
        }
    }

    /// Takes in a call, and says whether it is one of those that are measured.
    #[inline]
    pub fn note(&mut self, call: &EndedCall) -> bool {
        self.ended += u64::from(call.kind != CallKind::Other);
        let is_measured = call.number >= self.first_call;
        if is_measured && call.counts() {
            let (distribution, totals) = &mut self.by_kind[call.kind as usize];
            distribution.record(call.response_ns());
            *totals = totals.plus(Totals::of(call));
            if let Some((first, _)) = self.arrivals_ns.filter(|_| call.kind != CallKind::Other) {
                self.timeline.add(call.arrival_ns - first, Totals::of(call));
            }
        }
        is_measured
    }

    /// Ends the time over which the load is measured.
    pub fn end_load(&mut self, scheduler: &Scheduler) {
        self.end = Some(Moment::of(scheduler));
    }

    /// The time from the last arrival to the end of the last call.
    pub fn final_lag_ns(&self) -> u64 {
        self.end.as_ref().zip(self.arrivals_ns).map_or(0, |(end, (_, last))| end.time_ns - last)
    }

    /// `None` until the load has ended. Only an open loop offers a load of its own.
    pub fn sections(&self, is_open_loop: bool) -> Option<(ResponseSection, LoadSection)> {
        use CallKind::{Other, Read, Sync, Write};
        let response = ResponseSection {
            read: self.response(&[Read]),
            write: self.response(&[Write]),
            sync: self.response(&[Sync]),
            other: self.response(&[Other]),
            all: self.response(&[Read, Write, Sync]),
            timeline: self.intervals(),
        };
        let offered_iops = self
            .arrivals_ns
            .filter(|_| is_open_loop)
            .and_then(|(first, last)| per_second(response.all.latency.count, last - first));
        Some((response, LoadSection { offered_iops, ..self.load(self.end.as_ref()?) }))
    }

    fn response(&self, kinds: &[CallKind]) -> Response {
        let (mut distribution, mut totals) = (Distribution::new(), Totals::default());
        for (of_kind, its_totals) in kinds.iter().map(|&kind| &self.by_kind[kind as usize]) {
            distribution.add(of_kind);
            totals = totals.plus(*its_totals);
        }
        Response { latency: distribution.summary().coarsened(), split: totals.split() }
    }

    fn intervals(&self) -> Vec<Interval> {
        let first = self.arrivals_ns.map_or(0, |(first, _)| first);
        let interval = |(totals, index): (&Totals, u64)| Interval {
            start_s: (first + (index << self.timeline.width_bits)) as f64 / 1e9,
            calls: totals.calls,
            split: totals.split(),
            max_us: (totals.calls > 0).then(|| totals.longest_ns as f64 / 1e3),
        };
        self.timeline.intervals.iter().zip(0..).map(interval).collect()
    }

    fn load(&self, end: &Moment) -> LoadSection {
        let elapsed_ns = end.time_ns - self.start.time_ns;
        let shares = |of: fn(&Usage) -> &Vec<u64>| -> Vec<f64> {
            let gains = of(&end.usage).iter().zip(of(&self.start.usage));
            gains
                .map(|(after, before)| (after - before) as f64 / elapsed_ns.max(1) as f64)
                .collect()
        };
        let dies = shares(|usage| &usage.dies);
        let collecting = shares(|usage| &usage.collecting);
        let channels = shares(|usage| &usage.channels);
        let mean = |shares: &[f64]| shares.iter().sum::<f64>() / shares.len() as f64;
        let most = |shares: &[f64]| shares.iter().copied().fold(0.0, f64::max);
        LoadSection {
            elapsed_s: elapsed_ns as f64 / 1e9,
            iops: per_second(self.ended, elapsed_ns),
            offered_iops: None,
            busy: mean(&dies),
            collecting: mean(&collecting),
            busiest_die: most(&dies),
            busiest_channel: most(&channels),
            dies: dies
                .into_iter()
                .zip(collecting)
                .map(|(busy, collecting)| DieLoad { busy, collecting })
                .collect(),
            channels,
        }
    }
}

fn per_second(calls: u64, nanoseconds: u64) -> Option<f64> {
    (nanoseconds > 0).then(|| calls as f64 / nanoseconds as f64 * 1e9)
}
