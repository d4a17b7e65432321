//! A chip's bytes in a sparse, locked, memory-mapped file.
//!
//! A block's record says how far it is programmed, and the bytes past that point mean nothing. So
//! a new image is one hole, an erase writes one word, and a program counts only once its record is
//! stored: killing the process never tears anything.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use memmap2::{MmapMut, MmapOptions};
use prefetch_index::prefetch_index;
use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::codec::ERASED;
use super::ecc::SECTOR;
use super::header::Layout;
use super::journal::Recorder;
use super::store::{Action, BlockState, Change, Health};
use super::{Block, Error, Header, Journal, Page, Store};

const TEMPORARY: &str = "the temporary image";

/// What becomes of changes to an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// They go to a file that outlives us.
    Durable,
    /// They go to a file that has no name.
    Temporary,
    /// They stay in memory, and the file is never changed.
    Private,
}

/// An open image.
pub struct Image {
    header: Header,
    pub(super) layout: Layout,
    name: String,
    access: Access,
    pub(super) map: MmapMut,
    /// Shared with the private views of this image.
    file: Arc<File>,
    /// The blocks for which the host has promised room.
    reserved: Vec<bool>,
    recorder: Option<Box<Recorder>>,
}

impl Image {
    /// Makes an erased image at `path`, which must not exist, or else an unlinked temporary one.
    pub fn create(path: Option<&Path>, header: Header) -> Result<Image, Error> {
        let Some(path) = path else {
            let failed = |cause| Error::Host { file: TEMPORARY.into(), cause };
            let file = tempfile::tempfile().map_err(failed)?;
            return Image::format(file, TEMPORARY.into(), Access::Temporary, header);
        };
        let (file, name) = open_file(path, OpenOptions::new().write(true).create_new(true))?;
        Image::format(file, name, Access::Durable, header).inspect_err(|_| {
            let _ = std::fs::remove_file(path);
        })
    }

    /// Opens and locks an image. Nothing in the file changes before the chip does.
    pub fn open(path: &Path, access: Access) -> Result<Image, Error> {
        let (file, name) = open_file(path, OpenOptions::new().write(access != Access::Private))?;
        lock(&file, &name, access)?;
        let header = Header::read(&file, &name)?;
        Image::map(Arc::new(file), name, access, header)
    }

    /// Reads only the header of the image at `path`, even if it is in use.
    pub fn read_header(path: &Path) -> Result<Header, Error> {
        let (file, name) = open_file(path, &mut OpenOptions::new())?;
        Header::read(&file, &name)
    }

    fn format(file: File, name: String, access: Access, header: Header) -> Result<Image, Error> {
        lock(&file, &name, access)?;
        if let Err(cause) = extend(&file, Layout::of(&header.chip).length() as u64) {
            return Err(Error::Host { file: name, cause });
        }
        let bytes = header.encode();
        let mut image = Image::map(Arc::new(file), name, access, header)?;
        for block in image.layout.geometry.all_blocks() {
            image.set_state(block, BlockState::default());
        }
        image.map[..bytes.len()].copy_from_slice(&bytes);
        Ok(image)
    }

    fn map(file: Arc<File>, name: String, access: Access, header: Header) -> Result<Image, Error> {
        let layout = Layout::of(&header.chip);
        let mut options = MmapOptions::new();
        options.len(layout.length()).no_reserve_swap();
        // SAFETY: the file is locked against other nandbed processes, and an image in this one is
        // not changed while it has private views (see `Journal::cut`).
        let map = unsafe {
            if access == Access::Private {
                options.map_copy(&*file)
            } else {
                options.map_mut(&*file)
            }
        };
        let map = map.map_err(|cause| Error::Host { file: name.clone(), cause })?;
        let reserved = vec![false; layout.geometry.blocks as usize];
        let image = Image { header, layout, name, access, map, file, reserved, recorder: None };
        image.allocate(0..layout.pages)?;
        Ok(image)
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What the last clean unmount left, if the chip has not changed since.
    pub fn note(&self) -> Result<Option<&[u8]>, Error> {
        let word = self.word(self.layout.note);
        if word == 0 {
            return Ok(None);
        }
        let note = self.map[self.layout.note + 8..self.layout.pages].get(..word as u32 as usize);
        let note = note.filter(|note| crc32fast::hash(note) == (word >> 32) as u32);
        note.map(Some).ok_or_else(|| self.damaged("its unmount note fails its checksum".into()))
    }

    /// Makes the image durable on the host, with a note that holds until the chip next changes.
    /// There is room for a bit a page, a bit a block and 32 bytes.
    pub fn close(mut self, note: &[u8]) -> Result<(), Error> {
        if self.note()? == Some(note) {
            return Ok(());
        }
        let at = self.layout.note;
        self.set_word(at, 0);
        self.map[at + 8..self.layout.pages][..note.len()].copy_from_slice(note);
        // The note vouches for the pages, so they reach the host's disk first.
        self.flush()?;
        self.set_word(at, note.len() as u64 | u64::from(crc32fast::hash(note)) << 32);
        self.flush()
    }

    /// Writes every page's data and then its spare area, as `nanddump --oob` does.
    pub fn export(&self, out: &mut impl Write) -> io::Result<()> {
        let geometry = self.layout.geometry;
        let erased = vec![ERASED; geometry.raw_size];
        let mut marked = erased.clone();
        marked[geometry.page_size + self.header.chip.bad_mark_byte as usize] = 0;
        for block in geometry.all_blocks() {
            let is_bad = self.state(block).health == Health::Bad;
            for (offset, page) in geometry.pages_of(block).enumerate() {
                out.write_all(match self.page(page) {
                    // Drivers look for the mark in a block's first two pages.
                    _ if is_bad && offset < 2 => &marked,
                    Some(raw) if !is_bad => raw,
                    _ => &erased,
                })?;
            }
        }
        Ok(())
    }

    /// From now on, keeps every change for [`take_journal`](Image::take_journal).
    pub fn start_journal(&mut self) -> Result<(), Error> {
        self.recorder = Some(Box::new(Recorder::new(self.duplicate(None)?)?));
        Ok(())
    }

    /// The programs and erases since the journal was started.
    pub fn journal_len(&self) -> u64 {
        self.recorder.as_ref().map_or(0, |recorder| recorder.operations)
    }

    /// Ends the journal, which must have been started.
    pub fn take_journal(&mut self) -> Result<Journal, Error> {
        self.recorder.take().expect("the journal was started").finish()
    }

    /// A sparse copy of the chip, as [`create`](Image::create) places it. It has no note.
    pub fn duplicate(&self, path: Option<&Path>) -> Result<Image, Error> {
        let mut copy = Image::create(path, self.header.clone())?;
        for block in self.layout.geometry.all_blocks() {
            let state = self.state(block);
            let span = self.layout.span(block, 0..state.next.into());
            if let Err(cause) = copy.file.write_all_at(&self.map[span.clone()], span.start as u64) {
                let _ = path.map(std::fs::remove_file);
                return Err(copy.host_error(cause));
            }
            copy.set_state(block, state);
        }
        Ok(copy)
    }

    /// A private view of this image, which must not change while it [has one](Image::has_views).
    pub(super) fn view(&self) -> Result<Image, Error> {
        Image::map(self.file.clone(), self.name.clone(), Access::Private, self.header.clone())
    }

    pub(super) fn has_views(&self) -> bool {
        Arc::strong_count(&self.file) > 1
    }

    /// Every block's state, checked.
    pub fn block_states(&self) -> Result<Vec<BlockState>, Error> {
        let check = |block| {
            let state = self.state(block);
            let intact = state.to_record(block) == self.word(self.layout.record(block))
                && u32::from(state.next) <= self.layout.geometry.pages_per_block;
            let damage = || format!("the record of block {} fails its checksum", block.0);
            intact.then_some(state).ok_or_else(|| self.damaged(damage()))
        };
        self.layout.geometry.all_blocks().map(check).collect()
    }

    pub(super) fn state(&self, block: Block) -> BlockState {
        BlockState::from_record(self.word(self.layout.record(block)))
    }

    pub(super) fn set_state(&mut self, block: Block, state: BlockState) {
        self.set_word(self.layout.record(block), state.to_record(block));
    }

    fn word(&self, at: usize) -> u64 {
        u64::from_le(bytemuck::pod_read_unaligned(&self.map[at..at + 8]))
    }

    /// Stores a word whole, after all earlier stores and before all later ones.
    fn set_word(&mut self, at: usize, word: u64) {
        let place: &mut u64 = bytemuck::from_bytes_mut(&mut self.map[at..at + 8]);
        // SAFETY: `place` is aligned, and is borrowed exclusively for the whole call.
        unsafe { AtomicU64::from_ptr(place) }.swap(word.to_le(), Ordering::AcqRel);
    }

    /// Has the host find room for these bytes now. If it failed to under the map, that would be
    /// SIGBUS.
    fn allocate(&self, bytes: Range<usize>) -> Result<(), Error> {
        if self.access == Access::Private {
            return Ok(());
        }
        let (start, length) = (bytes.start as u64, bytes.len() as u64);
        let allocated = loop {
            match fallocate(&*self.file, FallocateFlags::empty(), start, length) {
                Err(Errno::INTR) => {}
                Err(Errno::OPNOTSUPP) => {
                    let same = Vec::from(&self.map[bytes]);
                    break self.file.write_all_at(&same, start);
                }
                result => break result.map_err(io::Error::from),
            }
        };
        allocated.map_err(|cause| self.host_error(cause))
    }

    fn flush(&self) -> Result<(), Error> {
        if self.access != Access::Durable {
            return Ok(());
        }
        self.map.flush().map_err(|cause| self.host_error(cause))
    }

    fn host_error(&self, cause: io::Error) -> Error {
        Error::Host { file: self.name.clone(), cause }
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // Closing is not enough while a child that was just forked still holds the descriptor.
        let _ = self.file.unlock();
    }
}

impl Store for Image {
    const HOLDS_DATA: bool = true;

    fn page(&self, page: Page) -> Option<&[u8]> {
        let geometry = &self.layout.geometry;
        if geometry.offset_of(page) >= self.state(geometry.block_of(page)).next.into() {
            return None;
        }
        let raw = &self.map[self.layout.page(page)];
        // Asked for together, the starts of its sectors cost one trip to memory.
        (0..raw.len()).step_by(SECTOR).for_each(|at| prefetch_index(raw, at));
        // The spare area tells soonest.
        Some(raw).filter(|raw| raw.iter().rev().any(|&b| b != ERASED))
    }

    fn reserve(&mut self, block: Block) -> Result<(), Error> {
        if !self.reserved[block.index()] {
            self.allocate(self.layout.span(block, 0..self.layout.geometry.pages_per_block))?;
            self.reserved[block.index()] = true;
        }
        Ok(())
    }

    fn apply(&mut self, change: Change, raw: &[u8]) {
        if self.word(self.layout.note) != 0 {
            self.set_word(self.layout.note, 0);
        }
        if let Action::Program(page) = change.action {
            let offset = self.layout.geometry.offset_of(page);
            let next = u32::from(self.state(change.block).next);
            self.map[self.layout.span(change.block, next.min(offset)..offset)].fill(ERASED);
            self.map[self.layout.page(page)].copy_from_slice(raw);
        }
        self.set_state(change.block, change.after);
        if let Some(recorder) = &mut self.recorder {
            recorder.record(change, raw);
        }
    }

    fn damaged(&self, what: String) -> Error {
        Error::Damaged { file: self.name.clone(), what }
    }
}

/// Opens a file for reading and whatever `options` add, and gives its name for messages.
fn open_file(path: &Path, options: &mut OpenOptions) -> Result<(File, String), Error> {
    let name = path.display().to_string();
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    match options.read(true).custom_flags(libc::O_NONBLOCK).open(path) {
        Ok(file) => Ok((file, name)),
        Err(cause) => Err(Error::Open { file: name, cause }),
    }
}

/// Sets a file's length. Going past `ulimit -f` would be SIGXFSZ, so that is looked at first.
fn extend(file: &File, length: u64) -> io::Result<()> {
    match getrlimit(Resource::Fsize).current {
        Some(limit) if length > limit => Err(Errno::FBIG.into()),
        _ => file.set_len(length),
    }
}

fn lock(file: &File, name: &str, access: Access) -> Result<(), Error> {
    let locked = if access == Access::Private { file.try_lock_shared() } else { file.try_lock() };
    locked.map_err(|error| match error {
        TryLockError::WouldBlock => Error::InUse(name.into()),
        TryLockError::Error(cause) => Error::Open { file: name.into(), cause },
    })
}
