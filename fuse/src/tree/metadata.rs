//! The [`Tree`] of inodes, and the questions that can be asked of it.

use std::ffi::OsStr;
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::{
    Attributes, Body, Directory, File, Ino, Inode, Record, Run, Slot, check_name, inode_weight,
};
use crate::error::{Error, Result};

#[derive(Debug, Default)]
pub struct Tree {
    pub(super) inodes: FxHashMap<Ino, Inode>,
    pub(super) highest_ino: u64,
    pub(super) weight: u64,
}

impl Tree {
    pub fn len(&self) -> usize {
        self.inodes.len()
    }

    /// The tree's *weight*: the most bytes that its checkpoint takes, not counting files' extents.
    pub fn weight(&self) -> u64 {
        self.weight
    }

    pub fn next_ino(&self) -> Ino {
        Ino(self.highest_ino + 1)
    }

    pub fn inode(&self, ino: Ino) -> Result<&Inode> {
        self.inodes.get(&ino).ok_or(Error::Stale)
    }

    pub fn inode_mut(&mut self, ino: Ino) -> Result<&mut Inode> {
        self.inodes.get_mut(&ino).ok_or(Error::Stale)
    }

    pub fn file(&self, ino: Ino) -> Result<&File> {
        match &self.inode(ino)?.body {
            Body::File(file) => Ok(file),
            body => Err(not_a_file(body)),
        }
    }

    pub fn file_mut(&mut self, ino: Ino) -> Result<&mut File> {
        match &mut self.inode_mut(ino)?.body {
            Body::File(file) => Ok(file),
            body => Err(not_a_file(body)),
        }
    }

    /// A directory that has not been removed.
    pub fn directory(&self, ino: Ino) -> Result<&Directory> {
        match &self.inode(ino)?.body {
            Body::Directory(_) if self.is_orphan(ino) => Err(Error::NotFound),
            Body::Directory(directory) => Ok(directory),
            _ => Err(Error::NotADirectory),
        }
    }

    pub fn find(&self, directory: Ino, name: &OsStr) -> Result<Option<Ino>> {
        let directory = self.directory(directory)?;
        check_name(name)?;
        Ok(directory.get(name))
    }

    /// Whether the inode exists, but no name leads to it.
    pub fn is_orphan(&self, ino: Ino) -> bool {
        ino != Ino::ROOT && self.inodes.get(&ino).is_some_and(|inode| inode.names.is_empty())
    }

    /// Every inode, by number.
    pub fn inodes(&self) -> Vec<(Ino, &Inode)> {
        let mut inodes: Vec<_> = self.inodes.iter().map(|(&ino, inode)| (ino, inode)).collect();
        inodes.sort_unstable_by_key(|&(ino, _)| ino);
        inodes
    }

    pub fn orphans(&self) -> Vec<Ino> {
        self.inodes().into_iter().map(|(ino, _)| ino).filter(|&ino| self.is_orphan(ino)).collect()
    }

    /// Drops an orphan. This needs no record, since recovery drops them all.
    pub fn remove_orphan(&mut self, ino: Ino) {
        if let Some(inode) = self.inodes.remove(&ino) {
            self.weight -= inode_weight(inode.kind, &inode.target());
        }
    }

    /// The oldest name of `ino`, then that of its directory, and so on up to the root.
    pub fn ancestry(&self, ino: Ino) -> impl Iterator<Item = &Slot> {
        let oldest_name = |ino| self.inodes.get(&ino)?.names.oldest();
        std::iter::successors(oldest_name(ino), move |slot| oldest_name(slot.directory))
    }

    /// The path from the root by oldest names. Empty for the root and for orphans.
    pub fn path(&self, ino: Ino) -> PathBuf {
        let names: Vec<&OsStr> = self.ancestry(ino).map(|slot| &*slot.name).collect();
        names.into_iter().rev().collect()
    }

    /// Every entry at any depth below `top`, each after that of its directory.
    pub fn entries_below(&self, top: Ino) -> Vec<(Slot, Ino)> {
        let (mut entries, mut unvisited) = (Vec::new(), vec![top]);
        while let Some(directory) = unvisited.pop() {
            for (_, name, ino) in self.directory(directory).into_iter().flat_map(|d| d.after(0)) {
                entries.push((Slot { directory, name: name.clone() }, ino));
                unvisited.push(ino);
            }
        }
        entries
    }

    /// The record that commits a file's size and times, and `runs`.
    pub fn contents(&self, ino: Ino, runs: Vec<Run>) -> Result<Record> {
        let Attributes { modified, changed, .. } = self.inode(ino)?.attributes;
        Ok(Record::Contents { ino, size: self.file(ino)?.size, modified, changed, runs })
    }

    /// The encoded records that build this tree from nothing.
    pub fn snapshot(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (ino, inode) in self.inodes() {
            let Inode { kind, device, attributes, .. } = *inode;
            Record::Inode { ino, kind, device, attributes, target: inode.target() }
                .encode(&mut bytes);
            if let Body::File(file) = &inode.body {
                self.contents(ino, file.extents.iter().collect())?.encode(&mut bytes);
            }
        }
        for (slot, ino) in self.entries_below(Ino::ROOT) {
            Record::Link { slot, ino, time: None }.encode(&mut bytes);
        }
        Ok(bytes)
    }
}

fn not_a_file(body: &Body) -> Error {
    match body {
        Body::Directory(_) => Error::IsADirectory,
        _ => Error::Invalid("not a regular file"),
    }
}
