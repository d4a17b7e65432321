//! Which files' paths the volume has been given, and which of those may be out of date.

use std::collections::BTreeMap;

use crate::tree::Ino;

#[derive(Default)]
pub struct KnownPaths {
    /// Each file whose path was given, with the value of `directory_moves` at that time.
    pub files: BTreeMap<Ino, u64>,
    /// How many times a directory has moved without the paths below it being corrected.
    pub directory_moves: u64,
    /// Whether such corrections are put off.
    pub deferred: bool,
}
