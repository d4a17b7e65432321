//! What a call did to the files, as the [`Volume`](crate::Volume) is told of it.

use std::ffi::OsStr;
use std::ops::Range;

use crate::tree::Ino;

/// A directory, and a name within it.
pub type Name<'a> = (Ino, &'a OsStr);

/// A change to one inode, its *subject*, or a sync of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change<'a> {
    /// It is made.
    Create {
        /// `None` for `O_TMPFILE`.
        name: Option<Name<'a>>,
        /// Empty unless it is a symbolic link.
        target: &'a OsStr,
    },
    /// It gains this name.
    Link(Name<'a>),
    /// It loses this name.
    Remove(Name<'a>),
    /// It moves.
    Rename {
        /// Its old name.
        from: Name<'a>,
        /// Its new name.
        to: Name<'a>,
        /// Whether what had the new name gets the old one, instead of being removed.
        exchange: bool,
    },
    /// Its mode, owners or times are set.
    SetAttributes {
        /// Whether `mtime` is among them.
        sets_modified: bool,
    },
    /// Its size is set.
    Resize,
    /// It is written to.
    Write {
        /// Where.
        offset: u64,
        /// What.
        data: &'a [u8],
    },
    /// These bytes of it become zeros. The size stays.
    Zero(Range<u64>),
    /// `fsync`.
    Sync,
    /// `fdatasync`.
    SyncData,
    /// The sync that `O_SYNC` or `O_DSYNC` adds to a change of these bytes.
    SyncWritten(Range<u64>),
    /// `sync` or `syncfs`. The subject is the root.
    SyncEverything,
}
