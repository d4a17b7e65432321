//! The changes that the next commit has to store.

use std::collections::BTreeMap;

use crate::ranges::RangeSet;
use crate::tree::Ino;

/// How memory differs from the last commit.
#[derive(Default)]
pub struct Uncommitted {
    /// The encoded changes to names and attributes, in order.
    pub records: Vec<u8>,
    /// The next commit is a checkpoint, so there is no need to keep records.
    pub needs_checkpoint: bool,
    /// Files that have been written or resized.
    pub files: BTreeMap<Ino, FileChanges>,
    /// The pages of deleted files, which any commit frees.
    pub deleted: RangeSet,
}

#[derive(Default)]
pub struct FileChanges {
    /// Its size or extents changed, and not just its times.
    pub reshaped: bool,
    /// The pages of the file whose backing changed.
    pub moved: RangeSet,
    /// The pages of the volume that it gave up, which its own commit frees.
    pub given_up: RangeSet,
}
