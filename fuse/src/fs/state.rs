//! What a [`Filesystem`] holds. Its operations are in the files beside this one.

use super::announcer::Announcer;
use super::holders::Holders;
use super::known_paths::KnownPaths;
use super::uncommitted::Uncommitted;
use crate::disk::{Log, Superblock};
use crate::error::{Error, Result};
use crate::space::Space;
use crate::tree::Tree;
use crate::{Call, Span, Volume};

/// How much of a file is copied or checked at a time.
pub const CHUNK: usize = 1 << 20;

/// A POSIX filesystem on a [`Volume`].
///
/// Nothing is durable until [`fsync`](Self::fsync) or [`commit`](Self::commit) says so: dropping
/// the filesystem is like a power cut.
pub struct Filesystem<V: Volume> {
    pub(super) device: Announcer<V>,
    pub(super) tree: Tree,
    pub(super) space: Space,
    pub(super) superblock: Superblock,
    pub(super) checkpoint_pages: Vec<u32>,
    pub(super) log: Log,
    pub(super) uncommitted: Uncommitted,
    pub(super) holders: Holders,
    pub(super) known_paths: KnownPaths,
    /// A commit failed, so what the volume holds is unknown and no further change is safe.
    pub(super) commit_failed: bool,
    /// Kept between reads and writes, so that they need not allocate.
    pub(super) spans: Vec<Span>,
    pub(super) scratch: Vec<u8>,
}

impl<V: Volume> Filesystem<V> {
    /// The volume below.
    pub fn volume(&self) -> &V {
        &self.device.volume
    }

    /// The volume below, whose bytes the caller must leave alone.
    pub fn volume_mut(&mut self) -> &mut V {
        &mut self.device.volume
    }

    /// Gives the volume back, without committing.
    pub fn into_volume(self) -> V {
        self.device.volume
    }

    /// Whether changes are refused, because the volume is read-only or a commit has failed.
    fn is_read_only(&self) -> bool {
        self.commit_failed || self.device.volume.is_read_only()
    }

    pub(super) fn check_writable(&self) -> Result<()> {
        if self.is_read_only() { Err(Error::ReadOnly) } else { Ok(()) }
    }

    /// Starts a call that changes something, and is not a write.
    pub(super) fn begin_change(&mut self) -> Result<()> {
        self.device.begin_quietly(Call::Other);
        self.check_writable()
    }
}
