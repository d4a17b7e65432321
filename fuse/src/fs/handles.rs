//! Who still knows of an inode: programs that have it open, the kernel, and the volume's reports.
//!
//! A file is deleted when its last name and its last handle are gone. The kernel may remember it
//! for longer, but when the kernel forgets is a matter of timing, and waiting for that would make
//! the same program allocate differently from run to run. So only its attributes stay until then.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Filesystem;
use crate::error::Result;
use crate::tree::{Ino, Stat};
use crate::{Call, Volume};

#[derive(Default)]
pub struct Handles {
    open: FxHashMap<Ino, u64>,
    /// How often the kernel has been told of each inode, less what it has forgotten.
    lookups: FxHashMap<Ino, u64>,
    /// Deleted inodes that the kernel remembers.
    ghosts: FxHashMap<Ino, Stat>,
    /// Keep whole files until the kernel forgets them.
    wait_for_kernel: bool,
    /// The files whose path the volume has been given.
    introduced: FxHashSet<Ino>,
}

impl<V: Volume> Filesystem<V> {
    /// Keeps a file, even if it loses its last name, until [`close_file`](Self::close_file).
    pub fn open_file(&mut self, ino: Ino) -> Result<()> {
        self.tree.file(ino)?;
        *self.handles.open.entry(ino).or_default() += 1;
        Ok(())
    }

    /// Undoes one [`open_file`](Self::open_file).
    pub fn close_file(&mut self, ino: Ino) -> Result<()> {
        self.device.begin_quietly(Call::Other);
        count_down(&mut self.handles.open, ino, 1);
        self.reap(ino)
    }

    /// Closes every file, as after unmounting. Those that have no name are deleted.
    pub fn release_all(&mut self) {
        self.device.begin_quietly(Call::Other);
        let introduced = std::mem::take(&mut self.handles.introduced);
        self.handles = Handles { introduced, ..Handles::default() };
        for orphan in self.tree.orphans() {
            self.reap(orphan).expect("an orphan exists");
        }
    }

    pub(crate) fn remember(&mut self, ino: Ino) {
        *self.handles.lookups.entry(ino).or_default() += 1;
    }

    pub(crate) fn forget(&mut self, ino: Ino, lookups: u64) -> Result<()> {
        self.device.begin_quietly(Call::Other);
        if count_down(&mut self.handles.lookups, ino, lookups) {
            self.handles.ghosts.remove(&ino);
        }
        self.reap(ino)
    }

    /// Describes an inode that the kernel remembers, deleted or not.
    pub(crate) fn stat_remembered(&self, ino: Ino) -> Result<Stat> {
        self.stat(ino).or_else(|error| self.handles.ghosts.get(&ino).copied().ok_or(error))
    }

    /// From now on, keeps files until the kernel forgets them. This is for when one program has
    /// deleted a file just as another was opening it. The kernel then looks the path up once more,
    /// and that attempt must not lose the same race.
    pub(crate) fn wait_for_kernel(&mut self) {
        self.handles.wait_for_kernel = true;
    }

    /// Deletes the inode if nothing keeps it.
    pub(super) fn reap(&mut self, ino: Ino) -> Result<()> {
        let remembered = self.handles.lookups.contains_key(&ino);
        let held =
            self.handles.open.contains_key(&ino) || remembered && self.handles.wait_for_kernel;
        if held || !self.tree.is_orphan(ino) {
            return Ok(());
        }
        if remembered {
            self.handles.ghosts.insert(ino, self.stat(ino)?);
        }
        if self.tree.file(ino).is_ok() {
            self.unmap(ino, 0..u32::MAX)?;
        }
        if let Some(changes) = self.uncommitted.files.remove(&ino) {
            self.uncommitted.deleted.extend(&changes.given_up);
        }
        self.handles.introduced.remove(&ino);
        self.tree.remove_orphan(ino);
        Ok(())
    }

    /// The path from the root by which reports know an inode.
    pub(crate) fn path(&self, ino: Ino) -> PathBuf {
        if self.tree.is_orphan(ino) { format!("#{}", ino.0).into() } else { self.tree.path(ino) }
    }

    /// Gives the volume a file's path, unless it has it.
    pub(super) fn introduce(&mut self, ino: Ino) {
        if !self.handles.introduced.contains(&ino) {
            self.introduce_as(ino, &self.path(ino));
        }
    }

    pub(super) fn introduce_as(&mut self, ino: Ino, path: &Path) {
        self.handles.introduced.insert(ino);
        self.device.name(ino, path);
    }

    /// For a file that is about to lose a name, and might be used afterwards.
    pub(super) fn introduce_if_open(&mut self, ino: Ino) {
        if self.handles.open.contains_key(&ino) {
            self.introduce(ino);
        }
    }

    /// Corrects the paths that the volume has for `moved` and for all below it.
    pub(super) fn announce_paths(&mut self, moved: Ino) {
        let below = self.tree.entries_below(moved).into_iter().map(|(_, ino)| ino);
        for ino in below.chain([moved]) {
            if self.handles.introduced.contains(&ino) && !self.tree.is_orphan(ino) {
                self.device.name(ino, &self.tree.path(ino));
            }
        }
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
