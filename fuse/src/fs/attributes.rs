//! Modes, owners and times.

use std::time::SystemTime;

use super::Filesystem;
use crate::error::Result;
use crate::tree::{Attributes, Ino, PERMISSIONS, Record, Stat};
use crate::{Change, Volume};

/// The attributes to change. `None` leaves one as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Changes {
    /// The low twelve bits of the mode.
    pub permissions: Option<u32>,
    /// The owner.
    pub uid: Option<u32>,
    /// The group.
    pub gid: Option<u32>,
    /// `atime`.
    pub accessed: Option<SystemTime>,
    /// `mtime`.
    pub modified: Option<SystemTime>,
}

impl<V: Volume> Filesystem<V> {
    /// Describes an inode.
    pub fn stat(&self, ino: Ino) -> Result<Stat> {
        Ok(self.tree.inode(ino)?.stat(ino))
    }

    /// Changes attributes, and sets `ctime` to now.
    pub fn set_attributes(&mut self, ino: Ino, changes: Changes) -> Result<Stat> {
        self.begin_change()?;
        let old = self.tree.inode(ino)?.attributes;
        let attributes = Attributes {
            permissions: changes.permissions.unwrap_or(old.permissions) & PERMISSIONS,
            uid: changes.uid.unwrap_or(old.uid),
            gid: changes.gid.unwrap_or(old.gid),
            accessed: changes.accessed.unwrap_or(old.accessed),
            modified: changes.modified.unwrap_or(old.modified),
            changed: SystemTime::now(),
        };
        self.record(&Record::Attributes { ino, attributes })?;
        self.tell(ino, Change::SetAttributes { sets_modified: changes.modified.is_some() })?;
        self.stat(ino)
    }

    /// Clears the set-user-ID and set-group-ID bits, as a write by an ordinary user must.
    pub(crate) fn drop_privileges(&mut self, ino: Ino) -> Result<()> {
        let old = self.tree.inode(ino)?.attributes.permissions;
        let group_bit = if old & libc::S_IXGRP != 0 { libc::S_ISGID } else { 0 };
        let new = old & !(libc::S_ISUID | group_bit);
        if new != old {
            self.set_attributes(ino, Changes { permissions: Some(new), ..Changes::default() })?;
        }
        Ok(())
    }
}
