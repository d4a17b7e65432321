//! The filesystem's operations, by inode number. Permissions are the caller's business.

mod attributes;
mod check;
mod commit;
mod copy_in;
mod copy_out;
mod device;
mod handles;
mod names;
mod open;
mod read;
mod resize;
mod room;
mod write;

pub use self::attributes::Changes;
pub use self::check::Summary;
pub use self::commit::SyncKind;
use self::commit::Uncommitted;
use self::device::Device;
use self::handles::Handles;
pub use self::names::{Entry, Node};
pub use self::room::Usage;
use crate::disk::{Log, Superblock};
use crate::error::{Error, Result};
use crate::space::Space;
use crate::tree::Tree;
use crate::{Call, Span, Volume};

/// How much of a file is copied or checked at a time.
const CHUNK: usize = 1 << 20;

/// A POSIX filesystem on a [`Volume`].
///
/// Nothing is durable until [`fsync`](Self::fsync) or [`commit`](Self::commit) says so: dropping
/// the filesystem is like a power cut.
pub struct Filesystem<V: Volume> {
    device: Device<V>,
    tree: Tree,
    space: Space,
    superblock: Superblock,
    checkpoint_pages: Vec<u32>,
    log: Log,
    uncommitted: Uncommitted,
    handles: Handles,
    /// A commit failed, so what the volume holds is unknown and no further change is safe.
    commit_failed: bool,
    /// Kept between reads and writes, so that they need not allocate.
    spans: Vec<Span>,
    scratch: Vec<u8>,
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

    fn check_writable(&self) -> Result<()> {
        if self.is_read_only() { Err(Error::ReadOnly) } else { Ok(()) }
    }

    /// Starts a call that changes something, and is not a write.
    fn begin_change(&mut self) -> Result<()> {
        self.device.begin_quietly(Call::Other);
        self.check_writable()
    }
}
