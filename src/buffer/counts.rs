//! What the buffer counts.

use nandbed_capture::FileId;
use rustc_hash::FxHashMap;

/// Files numbered below this are counted in an array.
const LOW_FILES: usize = 1 << 16;

/// What one file or volume asked for, and cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileCounts {
    pub read_bytes: u64,
    pub write_bytes: u64,
    pub syncs: u64,
    pub host_programs: u64,
}

/// The counts of every file.
#[derive(Debug, Default)]
pub struct Files {
    low: Vec<FileCounts>,
    high: FxHashMap<FileId, FileCounts>,
}

impl Files {
    #[inline]
    pub fn of(&mut self, file: FileId) -> &mut FileCounts {
        let index = file.0 as usize;
        if index < self.low.len() { &mut self.low[index] } else { self.add(file) }
    }

    #[cold]
    fn add(&mut self, file: FileId) -> &mut FileCounts {
        let index = file.0 as usize;
        if index >= LOW_FILES {
            return self.high.entry(file).or_default();
        }
        self.low.resize(index + 1, FileCounts::default());
        &mut self.low[index]
    }

    /// The files that did anything, in no order.
    pub fn iter(&self) -> impl Iterator<Item = (FileId, &FileCounts)> {
        let low = (0..).map(FileId).zip(&self.low);
        let high = self.high.iter().map(|(&file, counts)| (file, counts));
        low.chain(high).filter(|(_, counts)| **counts != FileCounts::default())
    }
}

/// Totals since the counters were last zeroed.
#[derive(Debug)]
pub struct BufferCounts {
    /// Reads, then writes.
    pub references: [u64; 2],
    pub misses: u64,
    /// Pages referenced for the first time.
    pub distinct_pages: u64,
    pub sync_writebacks: u64,
    /// Entry i counts the write-backs of pages with i + 1 dirty subpages.
    pub writebacks: [u64; 64],
    pub files: Files,
}

impl Default for BufferCounts {
    fn default() -> BufferCounts {
        BufferCounts {
            references: [0; 2],
            misses: 0,
            distinct_pages: 0,
            sync_writebacks: 0,
            writebacks: [0; 64],
            files: Files::default(),
        }
    }
}

impl BufferCounts {
    #[inline]
    pub fn refs(&self) -> u64 {
        self.references[0] + self.references[1]
    }
}
