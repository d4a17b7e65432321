//! Opening, reading and writing: the requests in which the kernel's cache has a part.

use std::cell::Cell;
use std::os::unix::ffi::OsStrExt;

use fuser::{FopenFlags, OpenFlags, ReplyData, WriteFlags};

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

/// Opens a file so that the kernel's cache hides none of its reads and writes.
pub fn open<V: Volume>(fs: &mut Filesystem<V>, state: &mut State, ino: Ino) -> Result<FopenFlags> {
    fs.open_file(ino)?;
    // SQLite must be able to map its WAL index.
    if !state.maps_uncached && fs.path(ino).as_os_str().as_bytes().ends_with(b"-shm") {
        state.opened_cached = true;
        return Ok(FopenFlags::empty());
    }
    Ok(FopenFlags::FOPEN_DIRECT_IO | FopenFlags::FOPEN_NOFLUSH)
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
    // The kernel sends no fsync after a write that bypasses its cache.
    if flags & libc::O_DSYNC != 0 {
        let all = flags & libc::O_SYNC == libc::O_SYNC;
        fs.sync_write(ino, if all { SyncKind::All } else { SyncKind::Data })?;
    }
    Ok(len)
}

/// Copies by reads and writes. Left to itself, the kernel would read through its cache.
pub fn copy<V: Volume>(
    fs: &mut Filesystem<V>,
    (from, from_offset): (Ino, u64),
    (to, to_offset): (Ino, u64),
    len: u64,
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
    Ok(done)
}
