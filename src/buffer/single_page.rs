//! Serves a batch of single-page requests in the policy's own copy of the inner loop.

use std::ops::Range;

use nandbed_capture::PageBatch;

use super::batch::{MissMeter, SinglePageRun, SinglePages};
use super::prefetch::PolicyArrays;
use super::requests::{Buffer, Scratch};
use crate::error::Result;
use crate::nand::NoData;
use crate::results::Distribution;

/// What became of some single-page requests.
pub(crate) struct Served {
    /// How many reads and how many writes were served.
    pub references: [u64; 2],
    /// The outcome of the last one. All before it succeeded.
    pub outcome: Result<()>,
}

fn count_writes(is_write: &[bool]) -> u64 {
    // Sums that fit in a byte let the compiler add a whole vector of requests at once.
    let in_bytes = |chunk: &[bool]| chunk.iter().map(|&is| u8::from(is)).sum::<u8>();
    is_write.chunks(128).map(|chunk| u64::from(in_bytes(chunk))).sum()
}

impl Buffer<NoData> {
    /// Whether [`access_single_pages`](Buffer::access_single_pages) may be called.
    pub fn takes_single_pages(&self) -> bool {
        self.pool.shape.has_the_traces_page_size() && !self.pool.is_read_only()
    }

    /// Serves `part` of `batch`, but no request after one that fails or makes the buffer read-only.
    /// Each is added to `latencies`: the first for reads, and the second for writes.
    pub fn access_single_pages(
        &mut self,
        batch: &PageBatch,
        part: Range<usize>,
        latencies: &mut [Distribution; 2],
    ) -> Result<Served> {
        let Buffer { pool, policy, scratch: Scratch { keys, .. }, .. } = self;
        let file = batch.file();
        pool.frames.table.keys(pool.volume(file), &batch.numbers()[part.clone()], keys)?;
        let (eighths, is_write) = (&batch.eighths()[part.clone()], &batch.is_write()[part]);
        let has_writes = count_writes(is_write) > 0;
        pool.frames.policy_arrays = PolicyArrays::listed();
        let requests = SinglePages { file, keys, eighths, is_write, has_writes };
        let misses = MissMeter { latencies, counts: [0; 2], outcome: Ok(()) };
        let mut run = SinglePageRun { pool, requests, misses };
        let served = policy.serve(&mut run);
        let SinglePageRun { pool, misses, .. } = run;
        let writes = if has_writes { count_writes(&is_write[..served]) } else { 0 };
        let references = [served as u64 - writes, writes];
        for (kind, count) in references.into_iter().enumerate() {
            pool.counts.references[kind] += count;
            misses.latencies[kind].free += count - misses.counts[kind];
        }
        let outcome = misses.outcome;
        Ok(Served { references, outcome: self.unless_policy_failed(outcome) })
    }
}
