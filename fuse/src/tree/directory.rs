//! The entries of one directory.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use rustc_hash::FxHashMap;

use super::{Ino, Name};
use crate::error::{Error, Result};

pub const MAX_NAME: usize = 255;

pub fn check_name(name: &OsStr) -> Result<()> {
    match name.as_bytes() {
        bytes if bytes.len() > MAX_NAME => Err(Error::NameTooLong),
        b"" | b"." | b".." => Err(Error::Invalid("a name cannot be empty, \".\" or \"..\"")),
        bytes if bytes.contains(&b'/') || bytes.contains(&0) => {
            Err(Error::Invalid("a name cannot hold a slash or a zero byte"))
        }
        _ => Ok(()),
    }
}

/// An entry keeps its position for as long as it exists, and positions are never used again, so
/// a listing that resumes after one sees each surviving entry exactly once.
#[derive(Debug, Default)]
pub struct Directory {
    by_name: FxHashMap<Name, (u64, Ino)>,
    by_position: BTreeMap<u64, (Name, Ino)>,
    last_position: u64,
    pub subdirectories: u32,
}

impl Directory {
    pub fn is_empty(&self) -> bool {
        self.by_name.is_empty()
    }

    pub fn get(&self, name: &OsStr) -> Option<Ino> {
        self.by_name.get(name).map(|&(_, ino)| ino)
    }

    /// Adds an entry, or points one that exists at `ino`.
    pub fn set(&mut self, name: &Name, ino: Ino) {
        let entry = self.by_name.entry(name.clone()).or_insert_with(|| {
            self.last_position += 1;
            (self.last_position, ino)
        });
        entry.1 = ino;
        self.by_position.insert(entry.0, (name.clone(), ino));
    }

    pub fn remove(&mut self, name: &OsStr) {
        if let Some((position, _)) = self.by_name.remove(name) {
            self.by_position.remove(&position);
        }
    }

    /// The entries past `position`, oldest first. Positions start at 1.
    pub fn after(&self, position: u64) -> impl Iterator<Item = (u64, &Name, Ino)> {
        let entries = self.by_position.range(position.saturating_add(1)..);
        entries.map(|(&position, (name, ino))| (position, name, *ino))
    }
}
