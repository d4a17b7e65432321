//! Verifying a whole filesystem.

use super::open::claim_extents;
use super::state::{CHUNK, Filesystem};
use crate::error::{At, Error, Result};
use crate::page::Pages;
use crate::space::Space;
use crate::tree::{Ino, Kind};
use crate::{Call, Volume};

/// What a sound filesystem holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// How many inodes are not directories.
    pub files: u64,
    /// How many are, the root included.
    pub directories: u64,
    /// The bytes of the volume that file data takes.
    pub used_bytes: u64,
    /// The bytes of file data that still fit.
    pub free_bytes: u64,
}

impl<V: Volume> Filesystem<V> {
    /// Verifies that names and pages add up, and that all file data can be read.
    pub fn check(&mut self) -> Result<Summary> {
        self.check_pages()?;
        self.check_names()?;
        self.device.begin(Call::Housekeeping);
        let stats: Vec<_> = self.tree.inodes().iter().map(|(ino, node)| node.stat(*ino)).collect();
        let mut summary = Summary { free_bytes: self.usage().free_bytes, ..Summary::default() };
        let mut buffer = Vec::new();
        for stat in stats {
            summary.used_bytes += stat.allocated;
            match stat.kind {
                Kind::Directory => summary.directories += 1,
                _ => summary.files += 1,
            }
            if stat.kind == Kind::File {
                self.read_through(stat.ino, &mut buffer).at("read", &self.path(stat.ino))?;
            }
        }
        Ok(summary)
    }

    fn check_pages(&self) -> Result<()> {
        let mut space = Space::new(self.superblock.layout.pool());
        claim_extents(&self.tree, &mut space)?;
        let apart = self.checkpoint_pages.iter().all(|&page| space.claim(Pages::one(page)));
        if !apart || space.free_pages() != self.space.free_pages() + self.space.waiting_pages() {
            return Err(Error::damaged("its used and free pages do not add up"));
        }
        Ok(())
    }

    fn check_names(&self) -> Result<()> {
        let names: usize = self.tree.inodes().iter().map(|(_, inode)| inode.names.len()).sum();
        if names != self.tree.entries_below(Ino::ROOT).len() {
            return Err(Error::damaged("some names cannot be reached from the root"));
        }
        Ok(())
    }

    fn read_through(&mut self, ino: Ino, buffer: &mut Vec<u8>) -> Result<()> {
        for range in self.data_ranges(ino, CHUNK)? {
            buffer.resize((range.end - range.start) as usize, 0);
            self.introduce(ino);
            self.read_within(ino, range.start, buffer)?;
        }
        Ok(())
    }
}
