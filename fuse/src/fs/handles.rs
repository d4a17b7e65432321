//! Opening and closing files, and deleting those that nothing holds any longer.
//!
//! A file is deleted when its last name and its last handle are gone. The kernel may remember it
//! for longer, but when the kernel forgets is a matter of timing, and waiting for that would make
//! the same program allocate differently from run to run. So only its attributes stay until then.

use rustc_hash::FxHashMap;

use super::Filesystem;
use super::holders::Holders;
use crate::error::Result;
use crate::tree::{Ino, Stat};
use crate::{Call, Volume};

impl<V: Volume> Filesystem<V> {
    /// Keeps a file, even if it loses its last name, until [`close_file`](Self::close_file).
    pub fn open_file(&mut self, ino: Ino) -> Result<()> {
        self.tree.file(ino)?;
        *self.holders.open.entry(ino).or_default() += 1;
        Ok(())
    }

    /// Undoes one [`open_file`](Self::open_file).
    pub fn close_file(&mut self, ino: Ino) -> Result<()> {
        self.device.begin_quietly(Call::Other);
        count_down(&mut self.holders.open, ino, 1);
        self.reap(ino)
    }

    /// Closes every file, as after unmounting. Those that have no name are deleted.
    pub fn release_all(&mut self) {
        self.device.begin_quietly(Call::Other);
        self.holders = Holders::default();
        self.correct_all_paths();
        for orphan in self.tree.orphans() {
            self.reap(orphan).expect("an orphan exists");
        }
    }

    /// Counts that the kernel has been told of an inode.
    pub(crate) fn remember(&mut self, ino: Ino) {
        *self.holders.lookups.entry(ino).or_default() += 1;
    }

    pub(crate) fn forget(&mut self, ino: Ino, lookups: u64) -> Result<()> {
        self.device.begin_quietly(Call::Other);
        if count_down(&mut self.holders.lookups, ino, lookups) {
            self.holders.deleted.remove(&ino);
        }
        self.reap(ino)
    }

    /// Describes an inode that the kernel remembers, deleted or not.
    pub(crate) fn stat_remembered(&self, ino: Ino) -> Result<Stat> {
        self.stat(ino).or_else(|error| self.holders.deleted.get(&ino).copied().ok_or(error))
    }

    /// From now on, keeps files until the kernel forgets them. It is called when an open fails
    /// because another program has just deleted the file. The kernel retries such an open only
    /// once, so the retry must not be able to fail in the same way.
    pub(crate) fn wait_for_kernel(&mut self) {
        self.holders.wait_for_kernel = true;
    }

    /// Deletes the inode if nothing keeps it.
    pub(super) fn reap(&mut self, ino: Ino) -> Result<()> {
        let remembered = self.holders.lookups.contains_key(&ino);
        let held =
            self.holders.open.contains_key(&ino) || remembered && self.holders.wait_for_kernel;
        if held || !self.tree.is_orphan(ino) {
            return Ok(());
        }
        if remembered {
            self.holders.deleted.insert(ino, self.stat(ino)?);
        }
        if self.tree.file(ino).is_ok() {
            self.unmap(ino, 0..u32::MAX)?;
        }
        if let Some(changes) = self.uncommitted.files.remove(&ino) {
            self.uncommitted.deleted.extend(&changes.given_up);
        }
        self.known_paths.files.remove(&ino);
        self.tree.remove_orphan(ino);
        Ok(())
    }
}

/// Lowers a count, and says whether none is left.
fn count_down(counts: &mut FxHashMap<Ino, u64>, ino: Ino, by: u64) -> bool {
    match counts.get_mut(&ino) {
        Some(count) if *count > by => {
            *count -= by;
            false
        }
        _ => {
            counts.remove(&ino);
            true
        }
    }
}
