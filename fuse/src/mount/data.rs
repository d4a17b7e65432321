//! The requests for a file's contents, in which the kernel's cache or `O_SYNC` has a part.

use std::cell::Cell;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use fuser::{FopenFlags, OpenFlags, ReplyData, WriteFlags};

use super::handle::{Handle, sync_asked_by};
use super::served::{Served, State};
use crate::error::{Error, Result};
use crate::{Filesystem, Ino, SyncKind, Volume};

/// The most that one request reads or writes.
pub const MAX_TRANSFER: u32 = 1 << 20;
/// The most that one request copies. Programs ask again for the rest.
const MAX_COPY: u64 = 1 << 30;

thread_local! {
    /// Where reads land. It only grows.
    static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Opens a file for the thread `caller`, so that the kernel's cache hides no read or write.
pub fn open<V: Volume>(
    fs: &mut Filesystem<V>,
    state: &mut State,
    ino: Ino,
    flags: i32,
    caller: u32,
) -> Result<(Handle, FopenFlags)> {
    fs.open_file(ino)?;
    let handle = Handle::new(flags, state.own_thread == Some(caller));
    state.cache.opened(ino, handle);
    let mut how = FopenFlags::FOPEN_DIRECT_IO | FopenFlags::FOPEN_NOFLUSH;
    if handle.is_own() {
        state.own_open = Some(ino);
        how |= FopenFlags::FOPEN_KEEP_CACHE;
    } else if !state.maps_uncached && fs.path(ino).as_os_str().as_bytes().ends_with(b"-shm") {
        // SQLite must be able to map its WAL index. Writes too fill the cache of such a file.
        state.opened_cached = true;
        state.cache.filled(ino, 0..u64::MAX);
        how = FopenFlags::empty();
    }
    Ok((handle, how))
}

pub fn read<V: Volume>(
    served: &Served<V>,
    (ino, offset): (Ino, u64),
    len: usize,
    for_cache: bool,
    reply: ReplyData,
) {
    let mut buffer = BUFFER.take();
    buffer.resize(buffer.len().max(len), 0);
    let result = served.call(|fs, state| {
        if for_cache {
            state.first_mapped.get_or_insert_with(|| fs.path(ino));
            state.cache.filled(ino, offset..offset + len as u64);
        }
        fs.read(ino, offset, &mut buffer[..len])
    });
    match result {
        Ok(len) => reply.data(&buffer[..len]),
        Err(errno) => reply.error(errno),
    }
    BUFFER.set(buffer);
}

pub fn write<V: Volume>(
    fs: &mut Filesystem<V>,
    state: &mut State,
    (ino, offset): (Ino, u64),
    data: &[u8],
    how: WriteFlags,
    OpenFlags(flags): OpenFlags,
) -> Result<usize> {
    if how.contains(WriteFlags::FUSE_WRITE_KILL_SUIDGID) {
        fs.drop_privileges(ino)?;
    }
    let len = fs.write(ino, offset, data)?;
    if how.contains(WriteFlags::FUSE_WRITE_CACHE) {
        state.first_mapped.get_or_insert_with(|| fs.path(ino));
        // When it writes a mapping back, the kernel takes any count for success.
        return if len < data.len() { Err(Error::NoSpace) } else { Ok(len) };
    }
    // The request's flags, unlike the handle's, include a write's own RWF_SYNC or RWF_DSYNC.
    sync_change(fs, ino, offset..offset + len as u64, sync_asked_by(flags))?;
    Ok(len)
}

/// Copies by reads and writes. Left to itself, the kernel would read through its cache.
pub fn copy<V: Volume>(
    fs: &mut Filesystem<V>,
    (from, from_offset): (Ino, u64),
    (to, to_offset): (Ino, u64),
    len: u64,
    destination: Handle,
) -> Result<usize> {
    let len = len.min(fs.stat(from)?.size.saturating_sub(from_offset)).min(MAX_COPY) as usize;
    let (mut buffer, mut done) = (vec![0; len.min(MAX_TRANSFER as usize)], 0);
    while done < len {
        let part = &mut buffer[..(len - done).min(MAX_TRANSFER as usize)];
        let read = fs.read(from, from_offset + done as u64, part);
        match read.and_then(|_| fs.write(to, to_offset + done as u64, part)) {
            Ok(written) => done += written,
            Err(_) if done > 0 => break,
            Err(error) => return Err(error),
        }
    }
    sync_change(
        fs,
        to,
        to_offset..to_offset + done as u64,
        destination.sync().filter(|_| done > 0),
    )?;
    Ok(done)
}

/// Allocates, zeroes or punches out `bytes`, as the `mode` of `fallocate` says.
pub fn fallocate<V: Volume>(
    fs: &mut Filesystem<V>,
    ino: Ino,
    bytes: Range<u64>,
    mode: Fallocate,
    handle: Handle,
) -> Result<()> {
    match mode {
        Fallocate::Allocate { keep_size } => fs.allocate(ino, bytes.clone(), keep_size)?,
        Fallocate::Zero { keep_size } => fs.zero_range(ino, bytes.clone(), keep_size)?,
        Fallocate::PunchHole => fs.punch_hole(ino, bytes.clone())?,
    }
    sync_change(fs, ino, bytes, handle.sync())
}

/// The modes of `fallocate` that are supported.
pub enum Fallocate {
    Allocate { keep_size: bool },
    Zero { keep_size: bool },
    PunchHole,
}

impl Fallocate {
    pub fn of_mode(mode: i32) -> Option<Self> {
        let keep_size = mode & libc::FALLOC_FL_KEEP_SIZE != 0;
        match mode & !libc::FALLOC_FL_KEEP_SIZE {
            0 => Some(Self::Allocate { keep_size }),
            libc::FALLOC_FL_ZERO_RANGE => Some(Self::Zero { keep_size }),
            libc::FALLOC_FL_PUNCH_HOLE if keep_size => Some(Self::PunchHole),
            _ => None,
        }
    }
}

/// Ends a change to an `O_SYNC` or `O_DSYNC` file. The kernel sends an `fsync` of its own only
/// after writes that went through its cache.
fn sync_change<V: Volume>(
    fs: &mut Filesystem<V>,
    ino: Ino,
    bytes: Range<u64>,
    sync: Option<SyncKind>,
) -> Result<()> {
    sync.map_or(Ok(()), |kind| fs.sync_write(ino, bytes, kind))
}

/// `SEEK_DATA`. A hole that may have been stored into through a mapping counts as data.
pub fn next_data<V: Volume>(fs: &Filesystem<V>, state: &State, ino: Ino, at: u64) -> Result<u64> {
    let size = fs.stat(ino)?.size;
    let mapped = (at < size).then(|| state.cache.next_maybe_dirty(ino, at)).flatten();
    match (fs.next_data(ino, at), mapped.filter(|mapped| mapped.start < size)) {
        (Ok(written), Some(mapped)) => Ok(written.min(mapped.start)),
        (Err(Error::PastTheEnd), Some(mapped)) => Ok(mapped.start),
        (found, _) => found,
    }
}

/// `SEEK_HOLE`, which passes over what [`next_data`] counts as data.
pub fn next_hole<V: Volume>(fs: &Filesystem<V>, state: &State, ino: Ino, at: u64) -> Result<u64> {
    let size = fs.stat(ino)?.size;
    let mut hole = fs.next_hole(ino, at)?;
    while let Some(mapped) = state.cache.next_maybe_dirty(ino, hole).filter(|it| it.start == hole) {
        if mapped.end >= size {
            return Ok(size);
        }
        hole = fs.next_hole(ino, mapped.end)?;
    }
    Ok(hole)
}
