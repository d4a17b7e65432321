//! Truncating, preallocating, zeroing and punching holes. None of them may uncover stale bytes.

use std::ops::Range;

use super::Filesystem;
use crate::error::{Error, Result};
use crate::page::{PAGE, PAGE_LEN, Pages, page_of, pages_for, pages_under, start_of};
use crate::ranges::RangeSet;
use crate::tree::{Backing, Ino, MAX_FILE_SIZE, Run, Tail};
use crate::{Change, Volume};

impl<V: Volume> Filesystem<V> {
    /// Sets a file's size. What it gains is a hole.
    pub fn truncate(&mut self, ino: Ino, size: u64) -> Result<()> {
        self.begin_change()?;
        let old_size = self.tree.file(ino)?.size;
        if size > MAX_FILE_SIZE {
            return Err(Error::FileTooLarge);
        }
        if size > old_size {
            self.prepare_tail(ino, size)?;
        } else {
            self.unmap(ino, pages_for(size)..u32::MAX)?;
        }
        if size < old_size {
            self.tree.file_mut(ino)?.tail = Tail::Committed;
        }
        self.finish_resize(ino, old_size, size)
    }

    fn finish_resize(&mut self, ino: Ino, old_size: u64, size: u64) -> Result<()> {
        self.finish_change(ino, size)?;
        if size == old_size { Ok(()) } else { self.tell(ino, Change::Resize) }
    }

    /// Sets pages aside so that writing `bytes` cannot run out of space. This writes no data.
    /// Unless `keep_size`, the file grows to the end of `bytes`.
    pub fn allocate(&mut self, ino: Ino, bytes: Range<u64>, keep_size: bool) -> Result<()> {
        self.begin_change()?;
        let old_size = self.tree.file(ino)?.size;
        check_range(&bytes)?;
        let holes: Vec<Run> = self.holes(ino, pages_under(&bytes))?.collect();
        let size = if keep_size { old_size } else { old_size.max(bytes.end) };
        if size > old_size {
            self.prepare_tail(ino, size)?;
        }
        self.make_room(holes.iter().map(|hole| hole.count).sum(), 0)?;
        for mut hole in holes.into_iter().map(Run::range) {
            while !hole.is_empty() {
                let run = self.reserve(ino, hole.clone(), None)?;
                self.map(ino, run)?;
                hole.start = run.end();
            }
        }
        self.finish_resize(ino, old_size, size)
    }

    /// Makes `bytes` read as zeros, and frees the pages wholly within them. The size stays.
    pub fn punch_hole(&mut self, ino: Ino, bytes: Range<u64>) -> Result<()> {
        self.begin_change()?;
        let size = self.tree.file(ino)?.size;
        check_range(&bytes)?;
        let whole = pages_for(bytes.start)..page_of(bytes.end);
        let head_end = start_of(whole.start).min(bytes.end);
        self.zero(ino, bytes.start..head_end.min(size))?;
        self.zero(ino, start_of(whole.end).max(head_end)..bytes.end.min(size))?;
        self.unmap(ino, whole)?;
        self.finish_change(ino, size)?;
        self.tell(ino, Change::Zero(bytes.start.min(size)..bytes.end.min(size)))
    }

    /// Makes `bytes` read as zeros, and sets pages aside for them as [`allocate`](Self::allocate)
    /// does. If there is no room for that, nothing changes.
    pub(crate) fn zero_range(
        &mut self,
        ino: Ino,
        bytes: Range<u64>,
        keep_size: bool,
    ) -> Result<()> {
        self.begin_change()?;
        check_range(&bytes)?;
        let missing: u32 = self.holes(ino, pages_under(&bytes))?.map(|hole| hole.count).sum();
        if missing > self.available_pages() {
            return Err(Error::NoSpace);
        }
        self.punch_hole(ino, bytes.clone())?;
        self.allocate(ino, bytes, keep_size)
    }

    /// Readies the last page before the file grows, so that no stale byte past the old end shows.
    /// The new bytes up to `zeros_end` must read as zeros; the caller writes any after that.
    pub(super) fn prepare_tail(&mut self, ino: Ino, zeros_end: u64) -> Result<()> {
        let file = self.tree.file(ino)?;
        let (size, tail) = (file.size, file.tail);
        let page = match file.extents.backing(page_of(size)) {
            Backing::Written(page) if tail != Tail::Zeros => page,
            _ => return self.set_tail(ino, Tail::Zeros),
        };
        if tail == Tail::Committed && self.space.is_committed(page) {
            if self.has_room(1, 0) {
                return self.copy_last_page(ino, size);
            }
            self.commit_everything()?;
        }
        if zeros_end <= size {
            return self.set_tail(ino, Tail::Unknown);
        }
        self.zero(ino, size..size.next_multiple_of(PAGE))?;
        self.set_tail(ino, Tail::Zeros)
    }

    fn set_tail(&mut self, ino: Ino, tail: Tail) -> Result<()> {
        self.tree.file_mut(ino)?.tail = tail;
        Ok(())
    }

    /// Gives the file a copy of its last page. The original must stay as it is, since a power cut
    /// would undo the truncation and bring it back.
    fn copy_last_page(&mut self, ino: Ino, size: u64) -> Result<()> {
        let (last, mut bytes) = (page_of(size), [0; PAGE_LEN]);
        self.introduce(ino);
        self.read_within(ino, start_of(last), &mut bytes[..(size % PAGE) as usize])?;
        let copy: Pages = self.space.take(None, 1).ok_or(Error::NoSpace)?;
        if let Err(error) = self.device.io().write(ino.into(), &[copy.span()], &bytes) {
            self.space.put_back(copy);
            return Err(error.into());
        }
        self.unmap(ino, last..last + 1)?;
        self.map(ino, Run::new(last..last + 1, Backing::Written(copy.first)))?;
        self.set_tail(ino, Tail::Zeros)
    }

    /// Writes zeros over bytes within one page, unless it holds no data.
    fn zero(&mut self, ino: Ino, bytes: Range<u64>) -> Result<()> {
        let extents = &self.tree.file(ino)?.extents;
        if bytes.is_empty() || !matches!(extents.backing(page_of(bytes.start)), Backing::Written(_))
        {
            return Ok(());
        }
        self.introduce(ino);
        self.store(ino, bytes.start, &[0; PAGE_LEN][..(bytes.end - bytes.start) as usize])
    }

    /// Turns pages of a file into a hole, and gives up what backed them.
    pub(super) fn unmap(&mut self, ino: Ino, pages: Range<u32>) -> Result<()> {
        let runs: Vec<Run> = self.tree.file(ino)?.extents.cover(pages).collect();
        let mut free_now = RangeSet::default();
        for run in runs {
            let Some(pages) = run.pages() else { continue };
            self.map(ino, Run { backing: Backing::Hole, ..run })?;
            let changes = self.uncommitted.files.entry(ino).or_default();
            self.space.give_up(pages, &mut free_now, &mut changes.given_up);
        }
        self.release(&free_now);
        Ok(())
    }
}

fn check_range(bytes: &Range<u64>) -> Result<()> {
    if bytes.is_empty() {
        return Err(Error::Invalid("the range is empty"));
    }
    if bytes.end > MAX_FILE_SIZE { Err(Error::FileTooLarge) } else { Ok(()) }
}
