//! The rules for changing a [`Tree`]. A record that breaks one changes nothing.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::SystemTime;

use super::{
    Body, Directory, File, Ino, Inode, Kind, Record, Slot, Tree, inode_weight, name_weight,
};
use crate::error::{Error, Result};

const MAX_LINKS: usize = 65_000;
const MAX_TARGET: usize = 4095;

impl Tree {
    pub fn apply(&mut self, record: &Record) -> Result<()> {
        match *record {
            Record::Inode { ino, kind, device, attributes, ref target } => {
                let body = new_body(kind, target)?;
                if self.inodes.contains_key(&ino) {
                    return Err(Error::Exists);
                }
                let names = Default::default();
                self.inodes.insert(ino, Inode { kind, device, attributes, names, body });
                self.highest_ino = self.highest_ino.max(ino.0);
                self.weight += inode_weight(kind, target);
            }
            Record::Attributes { ino, attributes } => self.inode_mut(ino)?.attributes = attributes,
            Record::Link { ref slot, ino, time } => {
                self.check_link(slot, ino)?;
                self.attach(slot, ino, time)?;
            }
            Record::Unlink { ref slot, time } => {
                let ino = self.occupant(slot)?;
                self.check_removable(ino)?;
                self.detach(slot, ino, time)?;
                self.directory_mut(slot.directory)?.remove(&slot.name);
            }
            Record::Rename { ref from, ref to, exchange, time } => {
                self.rename(from, to, exchange, time)?;
            }
            Record::Contents { ino, size, modified, changed, ref runs } => {
                let file = self.file_mut(ino)?;
                file.size = size;
                runs.iter().for_each(|&run| file.extents.set(run));
                let attributes = &mut self.inode_mut(ino)?.attributes;
                (attributes.modified, attributes.changed) = (modified, changed);
            }
        }
        Ok(())
    }

    pub fn occupant(&self, slot: &Slot) -> Result<Ino> {
        self.find(slot.directory, &slot.name)?.ok_or(Error::NotFound)
    }

    pub fn check_vacant(&self, slot: &Slot) -> Result<()> {
        self.find(slot.directory, &slot.name)?.map_or(Ok(()), |_| Err(Error::Exists))
    }

    fn check_link(&self, slot: &Slot, ino: Ino) -> Result<()> {
        let inode = self.inode(ino)?;
        self.check_vacant(slot)?;
        if inode.is_directory() && !self.is_orphan(ino) {
            return Err(Error::LinkToDirectory);
        }
        if inode.names.len() >= MAX_LINKS {
            return Err(Error::TooManyLinks);
        }
        Ok(())
    }

    fn check_removable(&self, ino: Ino) -> Result<()> {
        match &self.inode(ino)?.body {
            Body::Directory(directory) if !directory.is_empty() => Err(Error::NotEmpty),
            _ => Ok(()),
        }
    }

    fn check_outside(&self, directory: Ino, moved: Ino) -> Result<()> {
        if directory == moved || self.ancestry(directory).any(|slot| slot.directory == moved) {
            return Err(Error::Invalid("a directory cannot be moved into itself"));
        }
        Ok(())
    }

    fn rename(&mut self, from: &Slot, to: &Slot, exchange: bool, time: SystemTime) -> Result<()> {
        let moved = self.occupant(from)?;
        let other = self.find(to.directory, &to.name)?;
        self.check_outside(to.directory, moved)?;
        match other {
            None if exchange => return Err(Error::NotFound),
            None => {}
            Some(other) if other == moved => return Ok(()),
            Some(other) if exchange => self.check_outside(from.directory, other)?,
            Some(other) => {
                match (self.inode(moved)?.is_directory(), self.inode(other)?.is_directory()) {
                    (true, false) => return Err(Error::NotADirectory),
                    (false, true) => return Err(Error::IsADirectory),
                    _ => self.check_removable(other)?,
                }
            }
        }
        self.detach(from, moved, time)?;
        if let Some(other) = other {
            self.detach(to, other, time)?;
        }
        match other {
            Some(other) if exchange => self.attach(from, other, Some(time))?,
            _ => self.directory_mut(from.directory)?.remove(&from.name),
        }
        self.attach(to, moved, Some(time))
    }

    fn attach(&mut self, slot: &Slot, ino: Ino, time: Option<SystemTime>) -> Result<()> {
        let inode = self.inode_mut(ino)?;
        inode.names.add(slot.clone());
        let subdirectories = u32::from(inode.is_directory());
        let directory = self.directory_mut(slot.directory)?;
        directory.set(&slot.name, ino);
        directory.subdirectories += subdirectories;
        self.weight += name_weight(&slot.name);
        time.map_or(Ok(()), |time| self.stamp(slot, ino, time))
    }

    /// Undoes `attach`, but leaves the entry for the caller to remove or to point elsewhere.
    fn detach(&mut self, slot: &Slot, ino: Ino, time: SystemTime) -> Result<()> {
        let inode = self.inode_mut(ino)?;
        inode.names.remove(slot);
        let subdirectories = u32::from(inode.is_directory());
        self.directory_mut(slot.directory)?.subdirectories -= subdirectories;
        self.weight -= name_weight(&slot.name);
        self.stamp(slot, ino, time)
    }

    fn stamp(&mut self, slot: &Slot, ino: Ino, time: SystemTime) -> Result<()> {
        self.inode_mut(slot.directory)?.touch(time);
        self.inode_mut(ino)?.attributes.changed = time;
        Ok(())
    }

    fn directory_mut(&mut self, ino: Ino) -> Result<&mut Directory> {
        match &mut self.inode_mut(ino)?.body {
            Body::Directory(directory) => Ok(directory),
            _ => Err(Error::NotADirectory),
        }
    }
}

fn new_body(kind: Kind, target: &OsStr) -> Result<Body> {
    if target.len() > MAX_TARGET {
        return Err(Error::NameTooLong);
    }
    if target.is_empty() == (kind == Kind::Symlink) || target.as_bytes().contains(&0) {
        return Err(Error::Invalid(
            "a symbolic link, and nothing else, needs a path as its target",
        ));
    }
    Ok(match kind {
        Kind::File => Body::File(File::default()),
        Kind::Directory => Body::Directory(Directory::default()),
        Kind::Symlink => Body::Symlink(target.into()),
        _ => Body::Special,
    })
}
