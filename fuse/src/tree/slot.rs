//! The two ways to refer to an inode: by its number, and by a name in a directory.

use std::ffi::OsStr;
use std::sync::Arc;

/// An inode number. None is used twice while the filesystem is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ino(pub u64);

impl Ino {
    /// The root directory.
    pub const ROOT: Self = Self(1);
}

pub type Name = Arc<OsStr>;

/// A name within a directory.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub directory: Ino,
    pub name: Name,
}

impl Slot {
    pub fn new(directory: Ino, name: &OsStr) -> Self {
        Self { directory, name: name.into() }
    }
}
