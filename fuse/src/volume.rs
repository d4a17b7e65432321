//! The device under the filesystem.

use std::io;
use std::path::Path;

use crate::change::Change;
use crate::tree::Stat;

/// Consecutive bytes of a [`Volume`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub offset: u64,
    /// How many bytes.
    pub len: u64,
}

/// Whose bytes a request moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    /// The filesystem's own records.
    Metadata,
    /// The file with this inode number. Numbers are not reused while the filesystem is mounted.
    File(u64),
}

/// Why the filesystem is about to use the volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// A program reads this many bytes, after clipping to the end of the file.
    Read(Owner, u64),
    /// A program writes this many bytes, after clipping to the free space.
    Write(Owner, u64),
    /// A program syncs a file or, with [`Owner::Metadata`], a directory or the whole filesystem.
    Sync(Owner),
    /// The timer commits everything.
    Timer,
    /// Formatting, recovery, or the commit that ends set-up or the run.
    Housekeeping,
    /// Any other call of a program.
    Other,
}

/// A disk with a volatile write cache.
///
/// A write is durable once a sync that covers it returns. Until then a power cut may keep any
/// subset of its 512-byte sectors, and spoils no byte that it did not write. After a cut, discarded
/// bytes may hold anything that they once held.
pub trait Volume {
    /// Its size in bytes.
    fn size(&self) -> u64;

    /// Says that the requests up to the next `begin` serve `call`.
    fn begin(&mut self, call: Call);

    /// Fills `out` from `spans`, which do not overlap and whose lengths add up to that of `out`.
    fn read(&mut self, owner: Owner, spans: &[Span], out: &mut [u8]) -> io::Result<()>;

    /// Writes `data` over `spans`, which do not overlap and whose lengths add up to that of `data`.
    fn write(&mut self, owner: Owner, spans: &[Span], data: &[u8]) -> io::Result<()>;

    /// Makes durable all metadata, and what `owner` has written.
    fn sync(&mut self, owner: Owner) -> io::Result<()>;

    /// Makes everything durable.
    fn sync_all(&mut self) -> io::Result<()>;

    /// Says that the bytes of `span` are no longer wanted.
    fn discard(&mut self, span: Span) -> io::Result<()>;

    /// Gives the path, relative to the root, by which reports should know `inode`.
    fn name(&mut self, inode: u64, path: &Path);

    /// Says which thread makes the calls from now on: 0 if it is the kernel. Only a mount knows.
    fn set_caller(&mut self, _thread: u32) {}

    /// Says what a call has done to `subject`, before the caller learns that it is done.
    fn changed(&mut self, _subject: &Stat, _change: Change) {}

    /// Whether every write would be refused, as by a worn-out device.
    fn is_read_only(&self) -> bool;
}
