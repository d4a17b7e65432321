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
use std::sync::atomic::{AtomicU64, Ordering, compiler_fence};

use memmap2::{MmapMut, MmapOptions};
use prefetch_index::prefetch_index;
use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::controller::RECORD_OF_A_KILLED_PROGRAM;
use super::header::{ImageLayout, MAGIC};
use super::spool::Spool;
use super::store::{Action, BlockState, Change, ERASED, Health};
use super::{Block, ChipSpec, Error, ImageHeader, Page, Store};

const TEMPORARY: &str = "the temporary image";
const PREFETCH_STRIDE: usize = 512;

/// What becomes of changes to an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// They go to a file that outlives the process.
    Durable,
    /// They go to a file that has no name.
    Temporary,
    /// They stay in memory, and the file is never changed.
    Private,
}

/// An open image.
pub struct Image {
    header: ImageHeader,
    pub(super) layout: ImageLayout,
    name: String,
    access: Access,
    pub(super) map: MmapMut,
    /// Shared with the private views of this image.
    file: Arc<File>,
    /// The blocks for which the host has promised room.
    reserved: Vec<bool>,
    /// While a history is kept: a copy of the image from its start, and the changes since.
    pub(super) history: Option<Box<(Image, Spool)>>,
}

impl Image {
    /// Makes an erased, [unfinished](Image::finish) image at `path`, or else an unlinked temporary
    /// one. The only file that it replaces is another unfinished image.
    pub fn create(path: Option<&Path>, header: ImageHeader) -> Result<Image, Error> {
        let Some(path) = path else {
            let failed = |cause| Error::Host { file: TEMPORARY.into(), cause };
            let file = tempfile::tempfile().map_err(failed)?;
            return Image::format(file, TEMPORARY.into(), Access::Temporary, header);
        };
        let is_new = !Image::is_unfinished(path);
        let (file, name) = open_file(path, OpenOptions::new().write(true).create_new(is_new))?;
        lock(&file, &name, Access::Durable)?;
        if !is_new && !Image::is_unfinished(path) {
            // Another process finished it just before the lock was taken.
            return Err(Error::InUse(name));
        }
        Image::format(file, name, Access::Durable, header).inspect_err(|_| {
            let _ = std::fs::remove_file(path);
        })
    }

    /// Opens and locks an image. Nothing in the file changes before the chip does.
    pub fn open(path: &Path, access: Access) -> Result<Image, Error> {
        let (file, name) = open_file(path, OpenOptions::new().write(access != Access::Private))?;
        lock(&file, &name, access)?;
        let header = ImageHeader::read(&file, &name)?;
        Image::map(Arc::new(file), name, access, header)
    }

    /// Reads only the header of the image at `path`, even if it is in use.
    pub fn read_header(path: &Path) -> Result<ImageHeader, Error> {
        let (file, name) = open_file(path, &mut OpenOptions::new())?;
        ImageHeader::read(&file, &name)
    }

    /// Whether `path` holds an image that is still being made, or whose making was cut short.
    pub fn is_unfinished(path: &Path) -> bool {
        matches!(Image::read_header(path), Err(Error::Unfinished(_)))
    }

    fn format(
        file: File,
        name: String,
        access: Access,
        header: ImageHeader,
    ) -> Result<Image, Error> {
        let length = ImageLayout::of(&header).length() as u64;
        if let Err(cause) = lay_out(&file, &header.encode(), length) {
            return Err(Error::Host { file: name, cause });
        }
        let mut image = Image::map(Arc::new(file), name, access, header)?;
        for block in image.layout.geometry.all_blocks() {
            image.set_state(block, BlockState::default());
        }
        Ok(image)
    }

    fn map(
        file: Arc<File>,
        name: String,
        access: Access,
        header: ImageHeader,
    ) -> Result<Image, Error> {
        let layout = ImageLayout::of(&header);
        let mut options = MmapOptions::new();
        options.len(layout.length()).no_reserve_swap();
        // SAFETY: the file is locked against other nandbed processes, and an image in this one is
        // not changed while it has private views (see `History::cut`).
        let map = unsafe {
            if access == Access::Private {
                options.map_copy(&*file)
            } else {
                options.map_mut(&*file)
            }
        };
        let map = map.map_err(|cause| Error::Host { file: name.clone(), cause })?;
        let reserved = vec![false; layout.geometry.blocks as usize];
        let image = Image { header, layout, name, access, map, file, reserved, history: None };
        image.allocate(0..layout.pages)?;
        Ok(image)
    }

    pub fn header(&self) -> &ImageHeader {
        &self.header
    }

    /// The file's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Marks a new image as whole. Until then it cannot be opened, and `create` may take it over.
    pub fn finish(&mut self) {
        let magic = u64::from_le_bytes(*MAGIC);
        if self.word(0) != magic {
            self.set_word(0, magic);
        }
    }

    /// What the last clean unmount left, if the chip has not changed since.
    pub fn unmount_note(&self) -> Result<Option<&[u8]>, Error> {
        let word = self.word(self.layout.unmount_note);
        if word == 0 {
            return Ok(None);
        }
        let note =
            self.map[self.layout.unmount_note + 8..self.layout.pages].get(..word as u32 as usize);
        let note = note.filter(|note| crc32fast::hash(note) == (word >> 32) as u32);
        note.map(Some).ok_or_else(|| self.damaged("its unmount note fails its checksum".into()))
    }

    /// Makes the image durable on the host, with a note that holds until the chip next changes.
    /// There is room for a bit a page, a bit a block and 32 bytes.
    pub fn close(mut self, note: &[u8]) -> Result<(), Error> {
        if self.unmount_note()? == Some(note) {
            return Ok(());
        }
        self.finish();
        let at = self.layout.unmount_note;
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
        marked[self.header.chip.bad_mark_column()] = 0;
        for block in geometry.all_blocks() {
            let is_bad = self.state(block).health == Health::Bad;
            for (offset, page) in (0..).zip(geometry.pages_of(block)) {
                out.write_all(match self.page(page) {
                    _ if is_bad && offset < ChipSpec::BAD_MARK_PAGES => &marked,
                    Some(stored) if !is_bad => &stored[..geometry.raw_size],
                    _ => &erased,
                })?;
            }
        }
        Ok(())
    }

    /// A sparse copy at `path`, or else in a temporary file. It has no unmount note.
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
        copy.finish();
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

    /// Allocates these bytes on the host's disk now, because a store through the mapping that finds
    /// the disk full would kill the process with SIGBUS.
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
        // Prefetching across the page lets its cache misses overlap.
        (0..raw.len()).step_by(PREFETCH_STRIDE).for_each(|at| prefetch_index(raw, at));
        // Search from the end: data may be all ones, but a programmed spare area seldom is.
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
        if self.word(self.layout.unmount_note) != 0 {
            self.set_word(self.layout.unmount_note, 0);
        }
        if let Action::Program(page) = change.action {
            let offset = self.layout.geometry.offset_of(page);
            let next = u32::from(self.state(change.block).next);
            self.map[self.layout.span(change.block, next.min(offset)..offset)].fill(ERASED);
            let stored = &mut self.map[self.layout.page(page)];
            if self.header.raw && offset < next {
                overwrite_with_record(stored, raw);
            } else {
                stored.copy_from_slice(raw);
            }
        }
        self.set_state(change.block, change.after);
        if let Some(history) = &mut self.history {
            history.1.push(change, raw);
        }
    }

    fn damaged(&self, what: String) -> Error {
        Error::Damaged { file: self.name.clone(), what }
    }
}

/// Changes a page of a raw image that its block's record already vouches for. If the process is
/// killed meanwhile, the page reads as torn rather than as damage to the image.
fn overwrite_with_record(stored: &mut [u8], new: &[u8]) {
    let (page, record) = stored.split_last_chunk_mut().expect("a raw image's pages have records");
    *record = RECORD_OF_A_KILLED_PROGRAM;
    compiler_fence(Ordering::SeqCst);
    page.copy_from_slice(&new[..page.len()]);
    compiler_fence(Ordering::SeqCst);
    record.copy_from_slice(&new[page.len()..]);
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

/// Makes `file` a hole of `length` bytes that starts with `header`.
fn lay_out(file: &File, header: &[u8], length: u64) -> io::Result<()> {
    // Going past `ulimit -f` would kill the process with SIGXFSZ.
    if getrlimit(Resource::Fsize).current.is_some_and(|limit| length > limit) {
        return Err(Errno::FBIG.into());
    }
    file.write_all_at(header, 0)?;
    file.set_len(header.len() as u64)?;
    file.set_len(length)
}

fn lock(file: &File, name: &str, access: Access) -> Result<(), Error> {
    let locked = if access == Access::Private { file.try_lock_shared() } else { file.try_lock() };
    locked.map_err(|error| match error {
        TryLockError::WouldBlock => Error::InUse(name.into()),
        TryLockError::Error(cause) => Error::Open { file: name.into(), cause },
    })
}
