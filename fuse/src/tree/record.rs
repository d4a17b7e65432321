//! The changes that can be made to a [`Tree`](super::Tree). The log and checkpoints hold nothing else.

use std::ffi::OsString;
use std::time::SystemTime;

use super::{Attributes, Ino, Kind, Run, Slot};

/// What a rename does about an entry that already has the new name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rename {
    /// Replaces it.
    Replace,
    /// Fails.
    NoReplace,
    /// Swaps the two, and fails if there is none.
    Exchange,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    /// Makes an inode that has no name yet. Only a symbolic link has a target.
    Inode { ino: Ino, kind: Kind, device: u32, attributes: Attributes, target: OsString },
    /// Replaces an inode's attributes.
    Attributes { ino: Ino, attributes: Attributes },
    /// Gives an inode a name. A checkpoint gives no time, and so leaves the inodes' times alone.
    Link { slot: Slot, ino: Ino, time: Option<SystemTime> },
    /// Takes a name away. The inode stays.
    Unlink { slot: Slot, time: SystemTime },
    /// Moves a name, or swaps two.
    Rename { from: Slot, to: Slot, exchange: bool, time: SystemTime },
    /// Sets a file's size, and what backs some of its pages.
    Contents { ino: Ino, size: u64, modified: SystemTime, changed: SystemTime, runs: Vec<Run> },
}
