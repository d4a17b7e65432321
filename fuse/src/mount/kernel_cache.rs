//! Which pages the kernel may hold newer bytes for than the filesystem does.
//!
//! A store through a shared mapping changes only the kernel's copy of the page. We cannot see
//! stores, but we see the kernel read each page that it maps, and we know whether the file is open
//! in a way that allows them. A mapping keeps its file open, and is written back when it ends.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::handle::Handle;
use crate::Ino;
use crate::page::{page_of, pages_under, start_of};
use crate::ranges::RangeSet;
use crate::tree::MAX_FILE_SIZE;

#[derive(Default)]
pub struct KernelCache {
    open: FxHashMap<Ino, Handles>,
    /// The pages of open files that the kernel has read into its cache.
    cached: BTreeMap<Ino, RangeSet>,
}

/// How many handles a file has.
#[derive(Default)]
struct Handles {
    all: u64,
    allowing_stores: u64,
}

impl KernelCache {
    pub fn opened(&mut self, ino: Ino, handle: Handle) {
        let handles = self.open.entry(ino).or_default();
        handles.all += 1;
        handles.allowing_stores += u64::from(handle.allows_stores());
    }

    pub fn closed(&mut self, ino: Ino, handle: Handle) {
        let Some(handles) = self.open.get_mut(&ino) else { return };
        handles.all -= 1;
        handles.allowing_stores -= u64::from(handle.allows_stores());
        if handles.all == 0 {
            // The kernel empties a file's cache when it is next opened.
            self.open.remove(&ino);
            self.cached.remove(&ino);
        }
    }

    /// Notes that the kernel has taken `bytes` of a file into its cache.
    pub fn filled(&mut self, ino: Ino, bytes: Range<u64>) {
        let bytes = bytes.start..bytes.end.min(MAX_FILE_SIZE);
        self.cached.entry(ino).or_default().insert(pages_under(&bytes));
    }

    /// The files that may have stores which have not been written back.
    pub fn maybe_dirty(&self) -> impl Iterator<Item = Ino> {
        self.cached.keys().copied().filter(|&ino| self.allows_stores(ino))
    }

    /// The first stretch of a file, from `offset` on, that may have such stores.
    pub fn next_maybe_dirty(&self, ino: Ino, offset: u64) -> Option<Range<u64>> {
        let pages = self.cached.get(&ino).filter(|_| self.allows_stores(ino))?;
        let run = pages.first_in(page_of(offset)..u32::MAX)?;
        Some(start_of(run.start).max(offset)..start_of(run.end))
    }

    fn allows_stores(&self, ino: Ino) -> bool {
        self.open.get(&ino).is_some_and(|handles| handles.allowing_stores > 0)
    }
}
