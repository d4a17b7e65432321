//! Gathers the times of calls, in bounded memory, into a [`Latency`].

use hdrhistogram::Histogram;

use super::latency::{Bucket, Latency};

/// How many latencies are tallied before they reach the histogram, as a power of two.
const TALLY_BITS: u32 = 7;

/// The latencies of one kind of call, in nanoseconds.
#[derive(Clone)]
pub struct Distribution {
    /// Nearly all calls take one of a few times, above all none. Tallying those, each in the slot
    /// that it hashes to, spares most calls the histogram and an unpredictable branch.
    tally: [(u64, u64); 1 << TALLY_BITS],
    total: u128,
    max: u64,
    slow: Histogram<u64>,
    /// Calls that took no time.
    pub free: u64,
}

impl Distribution {
    pub fn new() -> Distribution {
        let slow = Histogram::new(3).expect("three digits is a valid precision");
        Distribution { tally: [(0, 0); _], total: 0, max: 0, slow, free: 0 }
    }

    #[inline(always)]
    pub fn record(&mut self, nanoseconds: u64) {
        self.record_many(nanoseconds, 1);
    }

    /// Records `count` calls that each took `nanoseconds`.
    #[inline(always)]
    pub fn record_many(&mut self, nanoseconds: u64, count: u64) {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let slot = (nanoseconds.wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - TALLY_BITS)) as usize;
        if self.tally[slot].0 != nanoseconds {
            self.settle(slot, nanoseconds);
        }
        self.tally[slot].1 += count;
    }

    /// Moves the tally in `slot` to the totals, and gives the slot to the latency `next`.
    #[cold]
    fn settle(&mut self, slot: usize, next: u64) {
        let (nanoseconds, count) = std::mem::replace(&mut self.tally[slot], (next, 0));
        if nanoseconds == 0 {
            self.free += count;
        } else {
            self.total += u128::from(nanoseconds) * u128::from(count);
            self.max = self.max.max(nanoseconds);
            self.slow.record_n(nanoseconds, count).expect("the histogram grows as needed");
        }
    }

    /// Takes in the calls of `other`.
    pub fn add(&mut self, other: &Distribution) {
        let other = other.settled();
        self.total += other.total;
        self.max = self.max.max(other.max);
        self.free += other.free;
        self.slow.add(&other.slow).expect("the histogram grows as needed");
    }

    /// A copy with every tally in its totals.
    pub fn settled(&self) -> Distribution {
        let mut settled = self.clone();
        (0..self.tally.len()).for_each(|slot| settled.settle(slot, 0));
        settled
    }

    pub fn count(&self) -> u64 {
        self.free + self.slow.len() + self.tally.iter().map(|(_, count)| count).sum::<u64>()
    }

    /// The figures of a settled distribution.
    pub fn summary(&self) -> Latency {
        let free = Some(Bucket { us: 0.0, count: self.free }).filter(|bucket| bucket.count > 0);
        let slow = self.slow.iter_recorded().map(|bucket| {
            let value = bucket.value_iterated_to();
            let typical =
                if value >= self.max { self.max } else { self.slow.median_equivalent(value) };
            Bucket { us: typical as f64 / 1e3, count: bucket.count_at_value() }
        });
        let histogram: Vec<Bucket> = free.into_iter().chain(slow).collect();
        // The nearest rank: the least latency that this many calls in a thousand do not exceed.
        let per_mille = |share: u128| {
            let rank = (u128::from(self.count()) * share).div_ceil(1000) as u64;
            let mut seen = 0;
            let reaches_rank = |bucket: &&Bucket| {
                seen += bucket.count;
                seen >= rank
            };
            histogram.iter().find(reaches_rank).map(|bucket| bucket.us)
        };
        Latency {
            count: self.count(),
            mean_us: (self.count() > 0).then(|| self.total as f64 / self.count() as f64 / 1e3),
            p50_us: per_mille(500),
            p99_us: per_mille(990),
            p999_us: per_mille(999),
            max_us: per_mille(1000),
            histogram,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_count_the_calls_that_took_no_time() {
        let mut calls = Distribution::new();
        for (nanoseconds, count) in [(0, 989), (25_000, 10), (2_000_123, 1)] {
            (0..count).for_each(|_| calls.record(nanoseconds));
        }
        let summary = calls.settled().summary();
        assert_eq!((summary.p50_us, summary.max_us), (Some(0.0), Some(2000.123)));
        assert!((summary.p99_us.unwrap() - 25.0).abs() < 0.025);
        assert_eq!(summary.p999_us, summary.p99_us);
        assert_eq!(summary.mean_us, Some(2.250123));
    }

    #[test]
    fn no_calls_give_no_figures() {
        assert_eq!(Distribution::new().summary(), Latency::default());
    }
}
