//! One file, directory or other node, as it is held in memory.

use std::ffi::OsString;
use std::time::SystemTime;

use super::Ino;
use super::directory::Directory;
use super::extents::Extents;
use super::links::Links;
use crate::page::{PAGE, start_of};

pub const MAX_FILE_SIZE: u64 = u32::MAX as u64 * PAGE;
/// The bits of a mode that are not the kind.
pub const PERMISSIONS: u32 = 0o7777;

/// What an inode is. The values are those of `st_mode`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Kind {
    /// A named pipe.
    Fifo = 0o010_000,
    /// A character device.
    CharDevice = 0o020_000,
    /// A directory.
    Directory = 0o040_000,
    /// A block device.
    BlockDevice = 0o060_000,
    /// A regular file.
    File = 0o100_000,
    /// A symbolic link.
    Symlink = 0o120_000,
    /// A Unix socket.
    Socket = 0o140_000,
}

impl Kind {
    pub(crate) fn of_mode(mode: u32) -> Option<Self> {
        use Kind::*;
        let kinds = [Fifo, CharDevice, Directory, BlockDevice, File, Symlink, Socket];
        kinds.into_iter().find(|&kind| kind as u32 == mode & !PERMISSIONS)
    }
}

/// What `chmod`, `chown` and `utimensat` change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attributes {
    pub permissions: u32,
    pub uid: u32,
    pub gid: u32,
    pub accessed: SystemTime,
    pub modified: SystemTime,
    pub changed: SystemTime,
}

/// What `stat` says of an inode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stat {
    /// Its number.
    pub ino: Ino,
    /// What it is.
    pub kind: Kind,
    /// The low twelve bits of its mode.
    pub permissions: u32,
    /// Its owner.
    pub uid: u32,
    /// Its group.
    pub gid: u32,
    /// The device number, if it is a device.
    pub device: u32,
    /// Its link count.
    pub links: u32,
    /// Its length in bytes.
    pub size: u64,
    /// How many bytes of the volume its data takes.
    pub allocated: u64,
    /// `atime`. Reading does not change it.
    pub accessed: SystemTime,
    /// `mtime`.
    pub modified: SystemTime,
    /// `ctime`.
    pub changed: SystemTime,
}

/// What the volume holds between the end of a file and the end of its last page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tail {
    Zeros,
    /// Perhaps stale bytes, left by a truncation or by an append that a power cut undid.
    #[default]
    Unknown,
    /// Bytes removed by a truncation that is not committed yet. A power cut would give them back
    /// to the file, so they must not be overwritten.
    Committed,
}

#[derive(Debug, Default)]
pub struct File {
    pub size: u64,
    pub extents: Extents,
    pub tail: Tail,
}

#[derive(Debug)]
pub enum Body {
    File(File),
    Directory(Directory),
    Symlink(OsString),
    Special,
}

#[derive(Debug)]
pub struct Inode {
    pub kind: Kind,
    pub device: u32,
    pub attributes: Attributes,
    pub names: Links,
    pub body: Body,
}

impl Inode {
    pub fn is_directory(&self) -> bool {
        self.kind == Kind::Directory
    }

    /// Notes that its contents changed.
    pub fn touch(&mut self, time: SystemTime) {
        self.attributes.modified = time;
        self.attributes.changed = time;
    }

    pub fn target(&self) -> OsString {
        match &self.body {
            Body::Symlink(target) => target.clone(),
            _ => OsString::new(),
        }
    }

    pub fn stat(&self, ino: Ino) -> Stat {
        let names = self.names.len() as u32;
        let (links, size, allocated) = match &self.body {
            Body::File(file) => (names, file.size, start_of(file.extents.page_count())),
            Body::Directory(_) if names == 0 && ino != Ino::ROOT => (0, 0, 0),
            Body::Directory(directory) => (2 + directory.subdirectories, PAGE, 0),
            Body::Symlink(target) => (names, target.len() as u64, 0),
            Body::Special => (names, 0, 0),
        };
        let Attributes { permissions, uid, gid, accessed, modified, changed } = self.attributes;
        let Self { kind, device, .. } = *self;
        Stat {
            ino,
            kind,
            permissions,
            uid,
            gid,
            device,
            links,
            size,
            allocated,
            accessed,
            modified,
            changed,
        }
    }
}
