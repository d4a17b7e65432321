//! Where the pages of one file are on the volume.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::page::Pages;

/// What backs the first page of a [`Run`]. The others follow it on the volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backing {
    /// Nothing: reads as zeros.
    Hole,
    /// A page set aside by `fallocate`. It reads as zeros, whatever the volume holds there.
    Reserved(u32),
    Written(u32),
}

/// Consecutive pages of a file: a hole, or an extent on consecutive pages of the volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub first: u32,
    pub count: u32,
    pub backing: Backing,
}

impl Backing {
    pub fn page(self) -> Option<u32> {
        match self {
            Self::Hole => None,
            Self::Reserved(page) | Self::Written(page) => Some(page),
        }
    }

    fn after(self, pages: u32) -> Self {
        match self {
            Self::Hole => Self::Hole,
            Self::Reserved(page) => Self::Reserved(page + pages),
            Self::Written(page) => Self::Written(page + pages),
        }
    }
}

impl Run {
    pub fn new(range: Range<u32>, backing: Backing) -> Self {
        Self { first: range.start, count: range.end - range.start, backing }
    }

    pub fn end(self) -> u32 {
        self.first + self.count
    }

    pub fn range(self) -> Range<u32> {
        self.first..self.end()
    }

    pub fn is_written(self) -> bool {
        matches!(self.backing, Backing::Written(_))
    }

    /// The pages of the volume that back it, unless it is a hole.
    pub fn pages(self) -> Option<Pages> {
        self.backing.page().map(|first| Pages { first, count: self.count })
    }

    fn part(self, range: Range<u32>) -> Self {
        let backing = self.backing.after(range.start - self.first);
        Self::new(range, backing)
    }

    fn leads_to(self, next: Self) -> bool {
        self.end() == next.first && self.backing.after(self.count) == next.backing
    }
}

#[derive(Debug, Default)]
pub struct Extents {
    /// By first page. Holes are left out, and runs are as long as they can be.
    runs: BTreeMap<u32, Run>,
    pages: u32,
}

impl Extents {
    /// How many pages of the volume the file has.
    pub fn page_count(&self) -> u32 {
        self.pages
    }

    /// Every run but the holes.
    pub fn iter(&self) -> impl Iterator<Item = Run> {
        self.runs.values().copied()
    }

    pub fn backing(&self, page: u32) -> Backing {
        self.first_run(page..page + 1).backing
    }

    /// Runs that cover `range` exactly, holes included.
    pub fn cover(&self, mut range: Range<u32>) -> impl Iterator<Item = Run> {
        std::iter::from_fn(move || {
            let run = (!range.is_empty()).then(|| self.first_run(range.clone()))?;
            range.start = run.end();
            Some(run)
        })
    }

    /// The first run of `range`, which must not be empty.
    pub fn first_run(&self, range: Range<u32>) -> Run {
        match self.last_before(range.start + 1) {
            Some(run) if run.end() > range.start => run.part(range.start..run.end().min(range.end)),
            _ => {
                let next = self.runs.range(range.clone()).next();
                Run::new(range.start..next.map_or(range.end, |(&first, _)| first), Backing::Hole)
            }
        }
    }

    /// Replaces whatever backs the pages of `run`.
    pub fn set(&mut self, mut run: Run) {
        self.clear(run.range());
        if run.backing == Backing::Hole {
            return;
        }
        self.pages += run.count;
        if let Some(next) = self.runs.get(&run.end()).copied().filter(|&next| run.leads_to(next)) {
            self.runs.remove(&next.first);
            run.count += next.count;
        }
        if let Some(before) = self.last_before(run.first).filter(|before| before.leads_to(run)) {
            run = Run { count: before.count + run.count, ..before };
        }
        self.runs.insert(run.first, run);
    }

    fn clear(&mut self, range: Range<u32>) {
        while let Some(run) = self.last_before(range.end).filter(|run| run.end() > range.start) {
            self.runs.remove(&run.first);
            self.pages -= run.end().min(range.end) - run.first.max(range.start);
            for kept in [run.first..range.start, range.end..run.end()] {
                if !kept.is_empty() {
                    self.runs.insert(kept.start, run.part(kept));
                }
            }
        }
    }

    fn last_before(&self, page: u32) -> Option<Run> {
        self.runs.range(..page).next_back().map(|(_, &run)| run)
    }
}
