//! What one reading of a trace shows: how long it is, and how evenly it writes.

use nandbed_capture::{Op, Place, Request, SyncScope};

use crate::error::Result;
use crate::progress::Monitor;
use crate::replay::Replay;

/// Fewer writes than this show no pattern.
pub const LEAST_WRITES: u64 = 10;
const BUCKETS: usize = 1024;

#[derive(Default)]
pub struct Survey {
    /// Of every kind.
    pub requests: u64,
    pub writes: u64,
    /// Calls that sync: the program's own, and the timer's.
    pub syncs: u64,
    pub ticks: u64,
    /// From the first request to the last, by the trace's clock.
    pub span_s: f64,
    /// The flash pages that its writes touch, along its clock and along its requests.
    pub by_time: Profile,
    pub by_request: Profile,
}

impl Survey {
    pub fn of(replay: &Replay, monitor: Monitor) -> Result<Survey> {
        let page_size = u64::from(replay.config().device.chip.page_size);
        let (mut survey, mut has_synced) = (Survey::default(), false);
        let (mut first_ns, mut earliest_ns, mut latest_ns) = (None, u64::MAX, 0);
        replay.visit(monitor, |request| {
            has_synced &= request.chained;
            match request.op {
                Op::Write => survey.writes += 1,
                Op::Sync(SyncScope::Forced) => {}
                Op::Sync(_) if std::mem::replace(&mut has_synced, true) => {}
                Op::Sync(SyncScope::Timer) => survey.ticks += 1,
                Op::Sync(_) => survey.syncs += 1,
                _ => {}
            }
            let (now_ns, pages) = (request.time_ns, pages_written(request, page_size));
            survey.by_time.add(now_ns.saturating_sub(*first_ns.get_or_insert(now_ns)), pages);
            survey.by_request.add(survey.requests, pages);
            survey.requests += 1;
            (earliest_ns, latest_ns) = (earliest_ns.min(now_ns), latest_ns.max(now_ns));
        })?;
        Ok(Survey { span_s: latest_ns.saturating_sub(earliest_ns) as f64 / 1e9, ..survey })
    }
}

fn pages_written(request: &Request, page_size: u64) -> u64 {
    match &request.place {
        _ if request.op != Op::Write => 0,
        Place::Page { .. } => 1,
        Place::Bytes(range) => range.len.div_ceil(page_size),
        Place::Scattered(ranges) => ranges.iter().map(|range| range.len.div_ceil(page_size)).sum(),
    }
}

/// Amounts along an axis whose length is not known in advance.
pub struct Profile {
    buckets: Vec<f64>,
    /// A bucket is 2^`shift` wide.
    shift: u32,
    last_bucket: usize,
}

impl Default for Profile {
    fn default() -> Profile {
        Profile { buckets: vec![0.0; BUCKETS], shift: 0, last_bucket: 0 }
    }
}

impl Profile {
    fn add(&mut self, position: u64, amount: u64) {
        while position >> self.shift >= BUCKETS as u64 {
            self.buckets = self.buckets.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.buckets.resize(BUCKETS, 0.0);
            (self.shift, self.last_bucket) = (self.shift + 1, self.last_bucket / 2);
        }
        let bucket = (position >> self.shift) as usize;
        self.buckets[bucket] += amount as f64;
        self.last_bucket = self.last_bucket.max(bucket);
    }

    /// The share of the whole amount that falls in each quarter of the axis.
    pub fn quarters(&self) -> [f64; 4] {
        let used = &self.buckets[..=self.last_bucket];
        let (total, mut quarters) = (used.iter().sum::<f64>(), [0.0; 4]);
        for (bucket, amount) in used.iter().enumerate() {
            quarters[4 * bucket / used.len()] += amount / total;
        }
        quarters
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_of_any_length_is_cut_into_quarters() {
        for step in [1, 977, u64::MAX / 4000] {
            let mut profile = Profile::default();
            (0..4000).for_each(|index| profile.add(index * step, if index < 1000 { 7 } else { 1 }));
            let expected = [0.7, 0.1, 0.1, 0.1];
            let is_near = |(got, expected): (&f64, f64)| (got - expected).abs() < 0.01;
            assert!(profile.quarters().iter().zip(expected).all(is_near), "{step}");
        }
    }
}
