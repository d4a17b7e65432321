//! Cuts a report's lists, histograms and maps down to what a rendering has room for.

use crate::results::{
    Bucket, FlashSection, Latency, LatencySection, Report, ResponseSection, WearMap,
};

impl Report {
    /// Whether the device served every request. If not, its costs are those of less work.
    pub(super) fn is_complete(&self) -> bool {
        self.host.refused == 0
    }

    /// Frees the long lists, which are shown for one or two runs and never for a sweep. They are
    /// nearly all of a report's size.
    pub(crate) fn drop_lists(&mut self) {
        (self.files, self.processes, self.timeline, self.wear.map.cells) = Default::default();
        self.buffer.dirty_histogram = Vec::new();
        let LatencySection { read, write, sync, other, .. } = &mut self.latency;
        for calls in [read, write, sync, other] {
            calls.histogram = Vec::new();
        }
        if let Some(ResponseSection { read, write, sync, other, all, timeline }) =
            &mut self.response
        {
            for calls in [read, write, sync, other, all] {
                calls.latency.histogram = Vec::new();
            }
            *timeline = Vec::new();
        }
        if let Some(load) = &mut self.load {
            (load.dies, load.channels) = Default::default();
        }
        if let Some(crash) = &mut self.crash {
            (crash.failures, crash.findings) = (Vec::new(), Vec::new());
        }
    }
}

impl LatencySection {
    /// The kinds of call that happened, by name.
    pub(super) fn kinds(&self) -> Vec<(&'static str, &Latency)> {
        let all = [
            ("read", &self.read),
            ("write", &self.write),
            ("sync", &self.sync),
            ("other", &self.other),
        ];
        all.into_iter().filter(|(_, latency)| latency.count > 0).collect()
    }

    /// The kinds worth a chart. `other` is often just the last sync, so it is drawn only when no
    /// read, write or sync took flash time.
    pub(super) fn charted(&self) -> Vec<(&'static str, &Latency)> {
        let mut kinds = self.kinds();
        if [&self.read, &self.write, &self.sync].iter().any(|calls| calls.timed().next().is_some())
        {
            kinds.retain(|kind| kind.0 != "other");
        }
        kinds
    }
}

impl Latency {
    pub(super) const FIGURES: [&str; 5] = ["mean", "p50", "p99", "p99.9", "max"];

    /// The range of a logarithmic axis for `calls`: `(1, 4)` is from 10 µs to 10,000 µs. `None` if
    /// no call took flash time.
    pub(super) fn decades<'a>(calls: impl Iterator<Item = &'a Latency>) -> Option<(i32, i32)> {
        let powers =
            calls.flat_map(Latency::timed).map(|it| (it.us.log10().floor() as i32).clamp(-3, 14));
        powers.map(|power| (power, power + 1)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// The mean, the percentiles and the maximum, in the order of [`Latency::FIGURES`].
    pub(super) fn figures(&self) -> [Option<f64>; 5] {
        [self.mean_us, self.p50_us, self.p99_us, self.p999_us, self.max_us]
    }

    /// The buckets of calls that took flash time.
    pub(super) fn timed(&self) -> impl Iterator<Item = &Bucket> {
        self.histogram.iter().filter(|bucket| bucket.us > 0.0 && bucket.count > 0)
    }

    /// How many calls took no flash time.
    pub(super) fn free_calls(&self) -> f64 {
        let free = self.histogram.iter().filter(|bucket| bucket.us <= 0.0);
        free.fold(0.0, |calls, bucket| calls + bucket.count as f64)
    }

    /// The calls in each of `bins` equal steps of a logarithmic scale over `decades`.
    pub(super) fn binned(&self, (low, high): (i32, i32), bins: usize) -> Vec<f64> {
        let mut calls = vec![0.0; bins];
        for bucket in self.timed() {
            let along = (bucket.us.log10() - f64::from(low)) / f64::from(high - low);
            calls[((along * bins as f64) as usize).min(bins - 1)] += bucket.count as f64;
        }
        calls
    }
}

impl WearMap {
    /// The same map in at most `cells` cells.
    pub fn shrunk(&self, cells: usize) -> WearMap {
        let merged = self.cells.len().div_ceil(cells.max(1)).max(1);
        WearMap {
            blocks_per_cell: self.blocks_per_cell.saturating_mul(merged as u32),
            cells: self
                .cells
                .chunks(merged)
                .map(|cells| cells.iter().copied().max().flatten())
                .collect(),
        }
    }

    /// The most erases of any good block.
    pub fn most(&self) -> u32 {
        self.cells.iter().copied().max().flatten().unwrap_or(0)
    }
}

impl FlashSection {
    /// The programs of each cause, by name.
    pub(super) fn causes(&self) -> [(&'static str, u64); 4] {
        [
            ("host", self.host_programs),
            ("garbage collection", self.gc_programs),
            ("wear levelling", self.wear_programs),
            ("map", self.map_programs),
        ]
    }
}
