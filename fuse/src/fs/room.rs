//! How much fits.
//!
//! A commit must never fail for want of space, or a full filesystem could not be emptied. So room
//! for two checkpoints is always kept: the current one and the next. Their size is estimated as if
//! every page were an extent of its own, so that no write can raise it: only new inodes and names.

use std::ffi::OsStr;

use super::Filesystem;
use crate::Volume;
use crate::disk::checkpoint::BYTES_PER_PAGE;
use crate::error::{Error, Result};
use crate::page::PAGE;
use crate::tree::{Kind, RUN_WEIGHT, inode_weight, name_weight};

/// Pages held back from file data, so that a few names can still be made when the data is full.
const KEPT_FOR_NAMES: u64 = 2;

/// What `statfs` says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The bytes of file data that an empty filesystem would take.
    pub total_bytes: u64,
    /// The bytes of file data that still fit.
    pub free_bytes: u64,
    /// How many inodes there are.
    pub inodes: u64,
    /// About how many more would fit.
    pub free_inodes: u64,
}

impl<V: Volume> Filesystem<V> {
    /// How full it is.
    pub fn usage(&self) -> Usage {
        let nothing = OsStr::new("");
        let when_empty = 2 * self.checkpoint_bound(inode_weight(Kind::Directory, nothing));
        let total = self.pool_pages().saturating_sub(when_empty + KEPT_FOR_NAMES);
        let typical = inode_weight(Kind::File, nothing) + name_weight(OsStr::new("a typical name"));
        let unclaimed = self.pages_after_commit().saturating_sub(2 * self.current_bound());
        Usage {
            total_bytes: total * PAGE,
            free_bytes: u64::from(self.available_pages()) * PAGE,
            inodes: self.tree.len() as u64,
            free_inodes: unclaimed / 2 * BYTES_PER_PAGE as u64 / typical,
        }
    }

    /// How many more pages files may have, if need be after a commit.
    pub(super) fn available_pages(&self) -> u32 {
        self.pages_after_commit().saturating_sub(2 * self.current_bound() + KEPT_FOR_NAMES) as u32
    }

    /// Whether, without a commit, files can take `pages` and the metadata grow by `weight` bytes.
    pub(super) fn has_room(&self, pages: u32, weight: u64) -> bool {
        let bound = self.checkpoint_bound(self.tree.weight() + weight);
        let outgrown = bound.saturating_sub(self.checkpoint_pages.len() as u64);
        u64::from(self.space.free_pages()) >= u64::from(pages) + bound + outgrown
    }

    /// Makes sure of `has_room`, by committing everything if that is what it takes.
    pub(super) fn make_room(&mut self, pages: u32, weight: u64) -> Result<()> {
        let bound = self.checkpoint_bound(self.tree.weight() + weight);
        if pages > self.available_pages() || 2 * bound > self.pages_after_commit() {
            return Err(Error::NoSpace);
        }
        if !self.has_room(pages, weight) {
            // After many deletions the current checkpoint is oversized, and only a new one frees it.
            self.uncommitted.needs_checkpoint |= self.checkpoint_pages.len() as u64 > bound;
            self.commit_everything()?;
        }
        Ok(())
    }

    fn pool_pages(&self) -> u64 {
        self.superblock.layout.pool().count.into()
    }

    /// The pages of the pool that hold no file data: free, waiting to be, or the checkpoint's.
    fn pages_after_commit(&self) -> u64 {
        u64::from(self.space.free_pages() + self.space.waiting_pages())
            + self.checkpoint_pages.len() as u64
    }

    fn current_bound(&self) -> u64 {
        self.checkpoint_bound(self.tree.weight())
    }

    /// The most pages that the checkpoint of a tree of this weight can need.
    fn checkpoint_bound(&self, weight: u64) -> u64 {
        (weight + RUN_WEIGHT * self.pool_pages()).div_ceil(BYTES_PER_PAGE as u64)
    }
}
