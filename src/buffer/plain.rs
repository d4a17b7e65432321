//! A replay's inner loop: the references of a [`PageBatch`] whose pages are the buffer's own.
//!
//! It is compiled once for each policy, and calls the same `hit` and `miss` as any other request.

use std::ops::Range;

use nandbed_capture::{FileId, PageBatch};

use super::reference::Reference;
use super::table::Key;
use super::{Buffer, Payload};
use crate::error::Result;
use crate::nand::NoData;
use crate::policy::Policy;

/// How many references ahead the processor is asked for a frame and the policy's state.
const AHEAD: usize = 16;

/// Room to work in, which is kept from batch to batch.
#[derive(Default)]
pub(crate) struct Scratch {
    keys: Vec<Key>,
    misses: Vec<Miss>,
}

/// A reference that went to the device.
#[derive(Clone, Copy)]
pub(crate) struct Miss {
    pub is_write: bool,
    pub nanoseconds: u64,
}

/// What became of some plain requests.
pub(crate) struct Served<'a> {
    /// How many were served, from the first: reads, then writes.
    pub references: [u64; 2],
    pub misses: &'a [Miss],
    /// That of the last one served.
    pub outcome: Result<()>,
}

/// The references to serve, as columns.
struct Columns<'a> {
    file: FileId,
    /// With [`AHEAD`] more at the end, which are only prefetched.
    keys: &'a [Key],
    eighths: &'a [u8],
    is_write: &'a [bool],
    has_writes: bool,
}

/// All that the loop needs but the policy, which [`Policy::serve`] adds.
pub struct PlainRun<'a> {
    buffer: &'a mut Buffer<NoData>,
    columns: Columns<'a>,
    misses: &'a mut Vec<Miss>,
    outcome: Result<()>,
}

impl PlainRun<'_> {
    /// Says how many references were served.
    #[inline]
    pub(crate) fn serve(&mut self, policy: &mut (impl Policy + ?Sized)) -> usize {
        self.buffer.serve_plain(policy, &self.columns, self.misses, &mut self.outcome)
    }
}

fn count_writes(is_write: &[bool]) -> u64 {
    // Adding in bytes is much the quickest.
    let in_bytes = |chunk: &[bool]| chunk.iter().map(|&is| u8::from(is)).sum::<u8>();
    is_write.chunks(128).map(|chunk| u64::from(in_bytes(chunk))).sum()
}

impl Buffer<NoData> {
    /// Whether [`access_plain`](Buffer::access_plain) may be called.
    pub fn takes_plain(&self) -> bool {
        self.shape.is_the_traces_own() && !self.is_read_only()
    }

    /// Serves `part` of `batch`, but no request after one that fails or makes the buffer read-only.
    pub fn access_plain<'a>(
        &mut self,
        batch: &PageBatch,
        part: Range<usize>,
        Scratch { keys, misses }: &'a mut Scratch,
    ) -> Result<Served<'a>> {
        self.frames.table.keys(self.volume(batch.file()), &batch.numbers()[part.clone()], keys)?;
        keys.extend([Key::FIRST; AHEAD]);
        misses.clear();
        let (eighths, is_write) = (&batch.eighths()[part.clone()], &batch.is_write()[part]);
        let has_writes = count_writes(is_write) > 0;
        let columns = Columns { file: batch.file(), keys, eighths, is_write, has_writes };
        let (served, outcome) = self.with_policy(|buffer, policy| {
            let mut run = PlainRun { buffer, columns, misses, outcome: Ok(()) };
            (policy.serve(&mut run), run.outcome)
        });
        let writes = count_writes(&is_write[..served]);
        let references = [served as u64 - writes, writes];
        self.counts.references = [0, 1].map(|kind| self.counts.references[kind] + references[kind]);
        Ok(Served { references, misses, outcome })
    }

    /// As arguments these are known not to overlap, so their fields can stay in registers.
    #[inline(never)]
    fn serve_plain(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        columns: &Columns,
        misses: &mut Vec<Miss>,
        outcome: &mut Result<()>,
    ) -> usize {
        let count = columns.eighths.len();
        let (keys, is_write) = (&columns.keys[..count + AHEAD], &columns.is_write[..count]);
        keys[..AHEAD].iter().for_each(|&key| self.expect(policy, key));
        for at in 0..count {
            self.expect(policy, keys[at + AHEAD]);
            let reference = Reference {
                key: keys[at],
                is_write: is_write[at],
                may_write: columns.has_writes,
                file: columns.file,
                touch: self.shape.touch_eighths(columns.eighths[at]),
                pieces: &[],
            };
            if self.hit(policy, &reference, &mut Payload::None) {
                continue;
            }
            let clock = self.device.time_ns();
            let failed = self
                .miss(policy, &reference, &mut Payload::None)
                .map_err(|error| *outcome = Err(error))
                .is_err();
            misses
                .push(Miss { is_write: is_write[at], nanoseconds: self.device.time_ns() - clock });
            if failed || self.is_read_only() {
                return at + 1;
            }
        }
        count
    }
}
