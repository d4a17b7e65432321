//! What holds on to inodes besides their names: programs' handles, and the kernel's cache.

use rustc_hash::FxHashMap;

use crate::tree::{Ino, Stat};

#[derive(Default)]
pub struct Holders {
    /// How many handles each open file has.
    pub open: FxHashMap<Ino, u64>,
    /// How often the kernel has been told of each inode, less what it has forgotten.
    pub lookups: FxHashMap<Ino, u64>,
    /// The last attributes of deleted inodes that the kernel still remembers.
    pub deleted: FxHashMap<Ino, Stat>,
    /// Whether a file with no name and no handle is kept whole until the kernel forgets it.
    pub wait_for_kernel: bool,
}
