//! The figures that describe a trace.

use serde::Serialize;

use crate::{CallKind, Op, Request, SyncScope};

/// What a trace holds. A figure that the trace cannot give is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The name of its format.
    pub format: &'static str,
    /// Whether it is the recording of a live run.
    pub recording: bool,
    /// The whole trace's traffic.
    #[serde(flatten)]
    pub traffic: Traffic,
    /// Seconds from its earliest request to its latest.
    pub duration_s: Option<f64>,
    /// The share of reads and writes that start where the last one on their file or volume ended.
    pub sequential_share: Option<f64>,
    /// The size of the pages counted below.
    pub page_size: u64,
    /// Pages touched by reads, summed over the requests.
    pub read_refs: u64,
    /// Pages touched by writes, summed over the requests.
    pub write_refs: u64,
    /// Pages that were ever read or written: the footprint.
    pub distinct_pages: u64,
    /// Pages that were ever written.
    pub written_pages: u64,
    /// The size of the subpages that `changed_subpage_share` counts.
    pub subpage_size: u64,
    /// Of the subpages that recorded writes overlap, the share whose bytes they changed.
    pub changed_subpage_share: Option<f64>,
    /// The sizes of reads and writes, smallest first.
    pub sizes: Vec<SizeClass>,
    /// The files of a recording, or the volumes of any other trace, most bytes first.
    pub files: Vec<FileTraffic>,
    /// Sentences about how the trace was read.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(super) lru_misses: Vec<u64>,
}

/// Counts of requests and their bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Reads and writes, of non-zero length.
    pub requests: u64,
    /// Reads.
    pub reads: u64,
    /// Writes.
    pub writes: u64,
    /// Flushes and fsyncs.
    pub syncs: u64,
    /// Discards.
    pub discards: u64,
    /// Bytes read.
    pub read_bytes: u64,
    /// Bytes written.
    pub write_bytes: u64,
}

/// The traffic of one file or volume.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FileTraffic {
    /// Its name, or its number if it has none.
    pub name: String,
    /// What was asked of it.
    #[serde(flatten)]
    pub traffic: Traffic,
}

/// The requests larger than half of `up_to_bytes` and no larger than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SizeClass {
    /// A power of two.
    pub up_to_bytes: u64,
    /// Reads of this size.
    pub reads: u64,
    /// Writes of this size.
    pub writes: u64,
}

/// LRU's misses at one buffer size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LruPoint {
    /// The size of the buffer, in pages.
    pub frames: u64,
    /// The references that missed.
    pub misses: u64,
    /// Their share of all references.
    pub miss_ratio: f64,
}

impl Summary {
    /// LRU's misses at each of these buffer sizes. Empty for a trace without references.
    pub fn lru_curve(&self, frames: impl IntoIterator<Item = u64>) -> Vec<LruPoint> {
        let refs = self.read_refs + self.write_refs;
        let point = |frames| {
            let misses = self.lru_misses(frames);
            LruPoint { frames, misses, miss_ratio: misses as f64 / refs as f64 }
        };
        frames.into_iter().filter(|_| refs > 0).map(point).collect()
    }

    /// The misses of an LRU buffer of `frames` pages.
    pub fn lru_misses(&self, frames: u64) -> u64 {
        let at_size = usize::try_from(frames).ok().and_then(|frames| self.lru_misses.get(frames));
        at_size.or(self.lru_misses.last()).copied().unwrap_or(0)
    }

    /// The buffer size beyond which more frames save LRU no misses.
    pub fn lru_enough_frames(&self) -> u64 {
        self.lru_misses.len().saturating_sub(1) as u64
    }
}

impl Traffic {
    pub(super) fn add(&mut self, request: &Request, bytes: u64) {
        match request.op {
            Op::Read => {
                self.reads += 1;
                self.read_bytes += bytes;
            }
            Op::Write => {
                self.writes += 1;
                self.write_bytes += bytes;
            }
            Op::Discard => self.discards += 1,
            // An fsync is one sync, however many requests serve it.
            Op::Call(CallKind::Sync) | Op::Sync(SyncScope::File | SyncScope::All) => {
                self.syncs += u64::from(!request.chained)
            }
            _ => {}
        }
        self.requests = self.reads + self.writes;
    }
}
