//! Serves a batch of single-page requests in the policy's own copy of the inner loop.

use std::ops::Range;

use nandbed_capture::PageBatch;

use super::batch::{AHEAD, Miss, SinglePageRun, SinglePages};
use super::prefetch::PolicyArrays;
use super::requests::Buffer;
use super::table::PageKey;
use crate::error::Result;
use crate::nand::NoData;

/// Vectors that are kept from batch to batch, to spare the allocator.
#[derive(Default)]
pub(crate) struct Scratch {
    keys: Vec<PageKey>,
    misses: Vec<Miss>,
}

/// What became of some single-page requests.
pub(crate) struct Served<'a> {
    /// How many reads and how many writes were served.
    pub references: [u64; 2],
    pub misses: &'a [Miss],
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
    pub fn access_single_pages<'a>(
        &mut self,
        batch: &PageBatch,
        part: Range<usize>,
        Scratch { keys, misses }: &'a mut Scratch,
    ) -> Result<Served<'a>> {
        let (pool, file) = (&mut self.pool, batch.file());
        pool.frames.policy_arrays = PolicyArrays::listed();
        pool.frames.table.keys(pool.volume(file), &batch.numbers()[part.clone()], keys)?;
        keys.extend([PageKey::FIRST; AHEAD]);
        misses.clear();
        let (eighths, is_write) = (&batch.eighths()[part.clone()], &batch.is_write()[part]);
        let has_writes = count_writes(is_write) > 0;
        let requests = SinglePages { file, keys, eighths, is_write, has_writes };
        let mut run = SinglePageRun { pool, requests, misses, outcome: Ok(()) };
        let (served, outcome) = (self.policy.serve(&mut run), run.outcome);
        let writes = count_writes(&is_write[..served]);
        let references = [served as u64 - writes, writes];
        let totals = &mut self.pool.counts.references;
        *totals = [0, 1].map(|kind| totals[kind] + references[kind]);
        Ok(Served { references, misses, outcome: self.unless_policy_failed(outcome) })
    }
}
