//! Reading files, and finding their holes.

use std::ops::Range;

use super::Filesystem;
use crate::error::{Error, Result};
use crate::page::{pages_under, push_span, start_of};
use crate::tree::{Ino, Run};
use crate::{Call, Span, Volume};

impl<V: Volume> Filesystem<V> {
    /// Reads at `offset` until `out` is full or the file ends, and returns how many bytes that was.
    pub fn read(&mut self, ino: Ino, offset: u64, out: &mut [u8]) -> Result<usize> {
        let len = self.tree.file(ino)?.size.saturating_sub(offset).min(out.len() as u64);
        self.introduce(ino);
        self.device.begin(Call::Read(ino.into(), len));
        if len > 0 {
            self.read_within(ino, offset, &mut out[..len as usize])?;
        }
        Ok(len as usize)
    }

    /// Fills `out` from bytes that are all within the file, in one request at most.
    pub(super) fn read_within(&mut self, ino: Ino, offset: u64, out: &mut [u8]) -> Result<()> {
        let bytes = offset..offset + out.len() as u64;
        let extents = &self.tree.file(ino)?.extents;
        let written = || extents.cover(pages_under(&bytes)).filter(|run| run.is_written());
        self.spans.clear();
        written().for_each(|run| push_part(&mut self.spans, run, &bytes));
        let stored = self.spans.iter().map(|span| span.len as usize).sum();
        if stored == out.len() {
            return Ok(self.device.io().read(ino.into(), &self.spans, out)?);
        }
        out.fill(0);
        if stored > 0 {
            self.scratch.resize(stored, 0);
            self.device.io().read(ino.into(), &self.spans, &mut self.scratch)?;
            let mut rest = &self.scratch[..];
            for part in written().map(|run| overlap(run, &bytes)) {
                let place = &mut out[(part.start - offset) as usize..(part.end - offset) as usize];
                let (first, later) = rest.split_at(place.len());
                place.copy_from_slice(first);
                rest = later;
            }
        }
        Ok(())
    }

    /// The first byte from `offset` on that is not in a hole, as for `SEEK_DATA`.
    pub fn next_data(&self, ino: Ino, offset: u64) -> Result<u64> {
        self.seek(ino, offset, true)?.ok_or(Error::PastTheEnd)
    }

    /// The first byte from `offset` on that is in a hole, or else the end, as for `SEEK_HOLE`.
    pub fn next_hole(&self, ino: Ino, offset: u64) -> Result<u64> {
        Ok(self.seek(ino, offset, false)?.unwrap_or(self.tree.file(ino)?.size))
    }

    fn seek(&self, ino: Ino, offset: u64, written: bool) -> Result<Option<u64>> {
        let file = self.tree.file(ino)?;
        if offset >= file.size {
            return Err(Error::PastTheEnd);
        }
        let mut runs = file.extents.cover(pages_under(&(offset..file.size)));
        Ok(runs.find(|run| run.is_written() == written).map(|run| start_of(run.first).max(offset)))
    }

    /// The stretches of a file that are not holes, cut to at most `most` bytes each.
    pub(super) fn data_ranges(&self, ino: Ino, most: usize) -> Result<Vec<Range<u64>>> {
        let file = self.tree.file(ino)?;
        let written = file.extents.iter().filter(|run| run.is_written());
        let cut = |part: Range<u64>| {
            part.clone().step_by(most).map(move |start| start..part.end.min(start + most as u64))
        };
        Ok(written.map(|run| overlap(run, &(0..file.size))).flat_map(cut).collect())
    }
}

/// The bytes of the file that are in both `run` and `bytes`.
pub fn overlap(run: Run, bytes: &Range<u64>) -> Range<u64> {
    start_of(run.first).max(bytes.start)..start_of(run.end()).min(bytes.end)
}

/// Adds to `spans` the bytes of the volume that back `overlap(run, bytes)`.
pub fn push_part(spans: &mut Vec<Span>, run: Run, bytes: &Range<u64>) {
    if let Some(page) = run.backing.page() {
        let part = overlap(run, bytes);
        let offset = start_of(page) + (part.start - start_of(run.first));
        push_span(spans, Span { offset, len: part.end - part.start });
    }
}
