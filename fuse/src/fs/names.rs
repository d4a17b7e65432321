//! Making, finding, listing, moving and removing names.

use std::ffi::{OsStr, OsString};
use std::time::SystemTime;

use super::Filesystem;
use crate::error::{Error, Result};
use crate::tree::{
    Attributes, Body, Ino, Kind, PERMISSIONS, Record, Rename, Slot, Stat, inode_weight, name_weight,
};
use crate::{Change, Volume};

/// An inode to be made.
#[derive(Clone, Debug)]
pub struct Node {
    pub(crate) kind: Kind,
    pub(crate) permissions: u32,
    pub(crate) uid: u32,
    pub(crate) gid: u32,
    pub(crate) device: u32,
    pub(crate) target: OsString,
}

impl Node {
    /// Anything but a symbolic link, owned by the calling user.
    pub fn new(kind: Kind, permissions: u32) -> Self {
        let (uid, gid) = (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
        Self { kind, permissions, uid, gid, device: 0, target: OsString::new() }
    }

    /// A symbolic link, owned by the calling user.
    pub fn symlink(target: impl Into<OsString>) -> Self {
        Self { target: target.into(), ..Self::new(Kind::Symlink, 0o777) }
    }

    pub(super) fn record(self, ino: Ino, now: SystemTime) -> Record {
        let Self { kind, permissions, uid, gid, device, target } = self;
        let permissions = permissions & PERMISSIONS;
        let attributes =
            Attributes { permissions, uid, gid, accessed: now, modified: now, changed: now };
        Record::Inode { ino, kind, device, attributes, target }
    }
}

/// One entry of a directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry<'a> {
    /// Where a listing resumes to get the entries after this one.
    pub position: u64,
    /// Its name.
    pub name: &'a OsStr,
    /// The inode that it names.
    pub ino: Ino,
    /// What that is.
    pub kind: Kind,
}

impl<V: Volume> Filesystem<V> {
    /// Finds a name in a directory.
    pub fn lookup(&self, directory: Ino, name: &OsStr) -> Result<Stat> {
        self.stat(self.tree.find(directory, name)?.ok_or(Error::NotFound)?)
    }

    /// The entries past `position`, oldest first, without `.` and `..`. Position 0 gives them all.
    pub fn list(&self, directory: Ino, position: u64) -> Result<impl Iterator<Item = Entry<'_>>> {
        Ok(self.tree.directory(directory)?.after(position).filter_map(|(position, name, ino)| {
            Some(Entry { position, name, ino, kind: self.tree.inode(ino).ok()?.kind })
        }))
    }

    /// What `..` names.
    pub(crate) fn parent(&self, directory: Ino) -> Ino {
        self.tree.ancestry(directory).next().map_or(directory, |slot| slot.directory)
    }

    /// The target of a symbolic link.
    pub fn read_link(&self, ino: Ino) -> Result<&OsStr> {
        match &self.tree.inode(ino)?.body {
            Body::Symlink(target) => Ok(target),
            _ => Err(Error::Invalid("not a symbolic link")),
        }
    }

    /// Makes an inode and gives it a name.
    pub fn create(&mut self, directory: Ino, name: &OsStr, node: Node) -> Result<Stat> {
        self.begin_change()?;
        let (slot, now) = (Slot::new(directory, name), SystemTime::now());
        self.tree.check_vacant(&slot)?;
        self.make_room(0, inode_weight(node.kind, &node.target) + name_weight(name))?;
        let target = node.target.clone();
        let ino = self.make_inode(directory, node, now)?;
        self.record(&Record::Link { slot, ino, time: Some(now) })?;
        self.tell(ino, Change::Create { name: Some((directory, name)), target: &target })?;
        self.stat(ino)
    }

    /// Makes a file with no name, as for `O_TMPFILE`. The caller must open it.
    pub(crate) fn create_unnamed(&mut self, directory: Ino, node: Node) -> Result<Stat> {
        self.begin_change()?;
        self.tree.directory(directory)?;
        self.make_room(0, inode_weight(node.kind, &node.target))?;
        let ino = self.make_inode(directory, node, SystemTime::now())?;
        self.introduce_as(ino, &self.tree.path(directory).join(format!("#{}", ino.0)));
        self.tell(ino, Change::Create { name: None, target: OsStr::new("") })?;
        self.stat(ino)
    }

    fn make_inode(&mut self, directory: Ino, mut node: Node, now: SystemTime) -> Result<Ino> {
        let parent = self.tree.inode(directory)?.attributes;
        if parent.permissions & libc::S_ISGID != 0 {
            node.gid = parent.gid;
            if node.kind == Kind::Directory {
                node.permissions |= libc::S_ISGID;
            }
        }
        let ino = self.tree.next_ino();
        self.record(&node.record(ino, now))?;
        Ok(ino)
    }

    /// Gives an inode another name.
    pub fn link(&mut self, ino: Ino, directory: Ino, name: &OsStr) -> Result<Stat> {
        self.begin_change()?;
        let slot = Slot::new(directory, name);
        self.tree.check_vacant(&slot)?;
        if self.tree.inode(ino)?.is_directory() {
            return Err(Error::LinkToDirectory);
        }
        self.make_room(0, name_weight(name))?;
        let was_orphan = self.tree.is_orphan(ino);
        self.record(&Record::Link { slot, ino, time: Some(SystemTime::now()) })?;
        if was_orphan {
            self.path_changed(ino);
        }
        self.tell(ino, Change::Link((directory, name)))?;
        self.stat(ino)
    }

    /// Removes a name that is not a directory's.
    pub fn unlink(&mut self, directory: Ino, name: &OsStr) -> Result<()> {
        match self.lookup(directory, name)?.kind {
            Kind::Directory => Err(Error::IsADirectory),
            _ => self.remove(directory, name),
        }
    }

    /// Removes an empty directory.
    pub fn remove_directory(&mut self, directory: Ino, name: &OsStr) -> Result<()> {
        match self.lookup(directory, name)?.kind {
            Kind::Directory => self.remove(directory, name),
            _ => Err(Error::NotADirectory),
        }
    }

    fn remove(&mut self, directory: Ino, name: &OsStr) -> Result<()> {
        self.begin_change()?;
        let slot = Slot::new(directory, name);
        let ino = self.tree.occupant(&slot)?;
        self.before_losing_name(ino);
        self.record(&Record::Unlink { slot, time: SystemTime::now() })?;
        self.tell(ino, Change::Remove((directory, name)))?;
        self.path_changed(ino);
        self.reap(ino)
    }

    /// Moves a name. Each place is a directory and a name within it.
    pub fn rename(&mut self, from: (Ino, &OsStr), to: (Ino, &OsStr), how: Rename) -> Result<()> {
        self.begin_change()?;
        let exchange = how == Rename::Exchange;
        let change = Change::Rename { from, to, exchange };
        let (from, to) = (Slot::new(from.0, from.1), Slot::new(to.0, to.1));
        let moved = self.tree.occupant(&from)?;
        let other = self.tree.find(to.directory, &to.name)?;
        match other {
            Some(_) if how == Rename::NoReplace => return Err(Error::Exists),
            Some(other) => self.before_losing_name(other),
            None => self.make_room(0, to.name.len().saturating_sub(from.name.len()) as u64)?,
        }
        self.record(&Record::Rename { from, to, exchange, time: SystemTime::now() })?;
        // A rename between two names of one file does nothing.
        if other != Some(moved) {
            self.tell(moved, change)?;
        }
        self.path_changed(moved);
        other.map_or(Ok(()), |other| {
            self.path_changed(other);
            self.reap(other)
        })
    }
}
