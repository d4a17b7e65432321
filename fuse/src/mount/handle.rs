//! What a FUSE file handle says about how its file was opened.
//!
//! Requests name their inode, so a handle needs no table behind it: it is just these bits.

use fuser::FileHandle;

use crate::SyncKind;

/// The flags of `open` in the low half, and `OWN`.
#[derive(Clone, Copy)]
pub struct Handle(pub FileHandle);

/// The file was opened by the mount itself, to write its mappings back.
const OWN: u64 = 1 << 32;

impl Handle {
    pub fn new(flags: i32, is_own: bool) -> Self {
        Self(FileHandle(u64::from(flags.cast_unsigned()) | if is_own { OWN } else { 0 }))
    }

    pub fn is_own(self) -> bool {
        self.0.0 & OWN != 0
    }

    /// Whether a shared mapping of it may be stored into, which takes `O_RDWR`.
    pub fn allows_stores(self) -> bool {
        self.flags() & libc::O_ACCMODE == libc::O_RDWR
    }

    /// The sync that each change through it includes.
    pub fn sync(self) -> Option<SyncKind> {
        sync_asked_by(self.flags())
    }

    fn flags(self) -> i32 {
        self.0.0 as i32
    }
}

/// The sync that `O_SYNC` or `O_DSYNC` among `flags` asks for.
pub fn sync_asked_by(flags: i32) -> Option<SyncKind> {
    match flags & libc::O_SYNC {
        0 => None,
        libc::O_DSYNC => Some(SyncKind::Data),
        _ => Some(SyncKind::All),
    }
}
