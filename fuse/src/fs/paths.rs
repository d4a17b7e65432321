//! Telling the volume each file's path, for its reports.
//!
//! A path is given when a file is first used, and again whenever it changes.

use std::path::{Path, PathBuf};

use super::Filesystem;
use crate::Volume;
use crate::tree::Ino;

impl<V: Volume> Filesystem<V> {
    /// Makes moving a directory cost the same however much it holds. [`Volume::name`] then gets the
    /// new path of a file below it only when that file is next used or removed, or at
    /// [`release_all`](Self::release_all), and may get the same path twice.
    pub fn defer_path_corrections(&mut self) {
        self.known_paths.deferred = true;
    }

    /// The path from the root by which reports know an inode.
    pub(crate) fn path(&self, ino: Ino) -> PathBuf {
        if self.tree.is_orphan(ino) { format!("#{}", ino.0).into() } else { self.tree.path(ino) }
    }

    /// Makes sure that the volume has the path of a file that is about to be used.
    pub(super) fn introduce(&mut self, ino: Ino) {
        match self.known_paths.files.get(&ino) {
            None => self.introduce_as(ino, &self.path(ino)),
            Some(&moves) if moves != self.known_paths.directory_moves => self.correct_path(ino),
            Some(_) => {}
        }
    }

    pub(super) fn introduce_as(&mut self, ino: Ino, path: &Path) {
        self.known_paths.files.insert(ino, self.known_paths.directory_moves);
        self.device.name(ino, path);
    }

    /// Gives a file's path while it still has one, if the file has been used or still can be.
    pub(super) fn before_losing_name(&mut self, ino: Ino) {
        if self.holders.open.contains_key(&ino) || self.known_paths.files.contains_key(&ino) {
            self.introduce(ino);
        }
    }

    /// Corrects the path of `moved` and, now or later, those of all files below it.
    pub(super) fn path_changed(&mut self, moved: Ino) {
        if self.tree.directory(moved).is_err() {
            self.correct_path(moved);
        } else if self.known_paths.deferred {
            self.known_paths.directory_moves += 1;
        } else {
            self.tree.entries_below(moved).into_iter().for_each(|(_, ino)| self.correct_path(ino));
        }
    }

    /// Makes every correction that has been put off.
    pub(super) fn correct_all_paths(&mut self) {
        let files: Vec<Ino> = self.known_paths.files.keys().copied().collect();
        files.into_iter().for_each(|ino| self.introduce(ino));
    }

    /// Gives a path again, if it was given before. A file with no name keeps its last path.
    fn correct_path(&mut self, ino: Ino) {
        if self.known_paths.files.contains_key(&ino) && !self.tree.is_orphan(ino) {
            self.introduce_as(ino, &self.tree.path(ino));
        }
    }
}
