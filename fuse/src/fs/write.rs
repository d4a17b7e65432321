//! Writing files. Data is updated in place, and a page that is new to its file is written whole.

use std::ops::Range;
use std::time::SystemTime;

use super::Filesystem;
use super::read::push_part;
use crate::error::{Error, Result};
use crate::page::{page_of, pages_under, start_of};
use crate::tree::{Backing, Ino, MAX_FILE_SIZE, Run, Tail};
use crate::{Call, Change, Volume};

impl<V: Volume> Filesystem<V> {
    /// Writes as much of `data` at `offset` as there is room for, and returns how much that was.
    pub fn write(&mut self, ino: Ino, offset: u64, data: &[u8]) -> Result<usize> {
        let size = self.tree.file(ino)?.size;
        let fit = self.fit(ino, offset, data.len() as u64);
        self.introduce(ino);
        self.device.begin(Call::Write(ino.into(), fit.as_ref().map_or(0, |&(len, _)| len)));
        let (len, new_pages) = fit?;
        if len == 0 {
            return Ok(0);
        }
        if offset + len > size {
            self.prepare_tail(ino, offset)?;
        }
        if new_pages > 0 {
            self.make_room(new_pages, 0)?;
        }
        let data = &data[..len as usize];
        self.store(ino, offset, data)?;
        self.finish_change(ino, size.max(offset + len))?;
        self.tell(ino, Change::Write { offset, data })?;
        Ok(len as usize)
    }

    /// How many of `len` bytes can be written, and how many new pages they take.
    fn fit(&self, ino: Ino, offset: u64, len: u64) -> Result<(u64, u32)> {
        self.check_writable()?;
        if len == 0 {
            return Ok((0, 0));
        }
        if offset >= MAX_FILE_SIZE {
            return Err(Error::FileTooLarge);
        }
        let bytes = offset..MAX_FILE_SIZE.min(offset + len);
        let mut new_pages = 0;
        for hole in self.holes(ino, pages_under(&bytes))? {
            let left = self.available_pages() - new_pages;
            if hole.count > left {
                return match start_of(hole.first + left).saturating_sub(offset) {
                    0 => Err(Error::NoSpace),
                    len => Ok((len, new_pages + left)),
                };
            }
            new_pages += hole.count;
        }
        Ok((bytes.end - offset, new_pages))
    }

    pub(super) fn holes(&self, ino: Ino, pages: Range<u32>) -> Result<impl Iterator<Item = Run>> {
        Ok(self.tree.file(ino)?.extents.cover(pages).filter(|run| run.backing == Backing::Hole))
    }

    /// Writes `data` in one request. The caller has made room, and sets the size.
    pub(super) fn store(&mut self, ino: Ino, offset: u64, data: &[u8]) -> Result<()> {
        let bytes = offset..offset + data.len() as u64;
        let pages = pages_under(&bytes);
        // `bytes`, widened to whole pages at either end if the page there is new.
        let mut padded = bytes.clone();
        let (mut fresh, mut taken) = (Vec::new(), Vec::new());
        let (mut next, mut goal) = (pages.start, None);
        self.spans.clear();
        while next < pages.end {
            let mut run = self.tree.file(ino)?.extents.first_run(next..pages.end);
            if run.backing == Backing::Hole {
                run = self.reserve(ino, run.range(), goal)?;
                taken.extend(run.pages());
            }
            if let Backing::Reserved(page) = run.backing {
                padded = padded.start.min(start_of(run.first))..padded.end.max(start_of(run.end()));
                fresh.push(Run { backing: Backing::Written(page), ..run });
            }
            push_part(&mut self.spans, run, &padded);
            (next, goal) = (run.end(), run.pages().map(|pages| pages.end()));
        }

        let mut data = data;
        if padded != bytes {
            self.scratch.clear();
            self.scratch.resize((bytes.start - padded.start) as usize, 0);
            self.scratch.extend_from_slice(data);
            self.scratch.resize((padded.end - padded.start) as usize, 0);
            data = &self.scratch;
        }
        let result = self.device.io().write(ino.into(), &self.spans, data);

        let file = self.tree.file_mut(ino)?;
        if let Err(error) = result {
            taken.into_iter().for_each(|pages| self.space.put_back(pages));
            if file.tail == Tail::Zeros {
                file.tail = Tail::Unknown;
            }
            return Err(error.into());
        }
        if fresh.last().is_some_and(|run| run.end() > page_of(file.size.max(bytes.end))) {
            file.tail = Tail::Zeros;
        }
        fresh.into_iter().try_for_each(|run| self.map(ino, run))
    }

    /// Takes pages for the start of a hole, if possible at `goal` or after the page before.
    pub(super) fn reserve(&mut self, ino: Ino, hole: Range<u32>, goal: Option<u32>) -> Result<Run> {
        let extents = &self.tree.file(ino)?.extents;
        let goal = goal.or_else(|| Some(extents.backing(hole.start.checked_sub(1)?).page()? + 1));
        let pages = self.space.take(goal, hole.end - hole.start).ok_or(Error::NoSpace)?;
        Ok(Run { first: hole.start, count: pages.count, backing: Backing::Reserved(pages.first) })
    }

    /// Changes what backs some pages of a file, and keeps that for the file's next commit.
    pub(super) fn map(&mut self, ino: Ino, run: Run) -> Result<()> {
        self.tree.file_mut(ino)?.extents.set(run);
        let changes = self.uncommitted.files.entry(ino).or_default();
        changes.reshaped = true;
        changes.moved.insert(run.range());
        Ok(())
    }

    /// Sets the size and times of a file whose contents changed.
    pub(super) fn finish_change(&mut self, ino: Ino, size: u64) -> Result<()> {
        let old_size = std::mem::replace(&mut self.tree.file_mut(ino)?.size, size);
        self.tree.inode_mut(ino)?.touch(SystemTime::now());
        self.uncommitted.files.entry(ino).or_default().reshaped |= size != old_size;
        Ok(())
    }
}
