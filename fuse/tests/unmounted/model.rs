//! The reference model: POSIX at its plainest, with one map of names and a vector for each file.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::Range;
use std::rc::Rc;

use nandbed_fuse::{Error, Filesystem, Ino, Kind, Rename, Volume};

/// A directory, and a name within it.
pub type Slot = (Ino, OsString);
/// An error number, if the call is refused.
pub type Outcome = Result<(), i32>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Named {
    pub ino: Ino,
    pub kind: Kind,
    pub permissions: u32,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Model {
    pub names: BTreeMap<Slot, Named>,
    /// The bytes of every file that has a name or is open.
    pub files: BTreeMap<Ino, Rc<Vec<u8>>>,
    pub open: Vec<Ino>,
}

pub fn read_whole(fs: &mut Filesystem<impl Volume>, ino: Ino) -> Result<Vec<u8>, Error> {
    let mut bytes = vec![0xEE; fs.stat(ino)?.size as usize + 1];
    let len = fs.read(ino, 0, &mut bytes)?;
    bytes.truncate(len);
    Ok(bytes)
}

impl Model {
    /// Reads all that has a name, checking link counts on the way.
    pub fn of(fs: &mut Filesystem<impl Volume>) -> Result<Self, Error> {
        let (mut model, mut unvisited) = (Self::default(), vec![Ino::ROOT]);
        while let Some(directory) = unvisited.pop() {
            let names: Vec<_> = fs.list(directory, 0)?.map(|entry| entry.name.to_owned()).collect();
            for name in names {
                let stat = fs.lookup(directory, &name)?;
                let (ino, kind, permissions) = (stat.ino, stat.kind, stat.permissions);
                model.names.insert((directory, name), Named { ino, kind, permissions });
                match kind {
                    Kind::Directory => unvisited.push(ino),
                    Kind::File => drop(model.files.insert(ino, read_whole(fs, ino)?.into())),
                    _ => {}
                }
            }
        }
        for named in model.names.values() {
            assert_eq!(fs.stat(named.ino)?.links as usize, model.links(named), "{named:?}");
        }
        Ok(model)
    }

    fn links(&self, of: &Named) -> usize {
        match of.kind {
            Kind::Directory => 2 + self.children(of.ino).filter(|c| c.kind == of.kind).count(),
            _ => self.names.values().filter(|named| named.ino == of.ino).count(),
        }
    }

    fn children(&self, of: Ino) -> impl Iterator<Item = &Named> {
        self.names.iter().filter(move |((directory, _), _)| *directory == of).map(|(_, c)| c)
    }

    fn holds(&self, top: Ino, directory: Ino) -> bool {
        top == directory || self.children(top).any(|child| self.holds(child.ino, directory))
    }

    pub fn link(&mut self, slot: &Slot, named: Named) -> Outcome {
        if self.names.contains_key(slot) {
            return Err(libc::EEXIST);
        }
        if named.kind == Kind::File {
            self.files.entry(named.ino).or_default();
        }
        self.names.insert(slot.clone(), named);
        Ok(())
    }

    /// `rmdir` if `directory`, or else `unlink`.
    pub fn remove(&mut self, slot: &Slot, directory: bool) -> Outcome {
        let named = self.names.get(slot).ok_or(libc::ENOENT)?;
        match (directory, named.kind == Kind::Directory) {
            (true, false) => Err(libc::ENOTDIR),
            (false, true) => Err(libc::EISDIR),
            _ if self.children(named.ino).next().is_some() => Err(libc::ENOTEMPTY),
            _ => self.names.remove(slot).map(drop).ok_or(libc::ENOENT),
        }
    }

    pub fn rename(&mut self, from: &Slot, to: &Slot, how: Rename) -> Outcome {
        let moved = self.names.get(from).cloned().ok_or(libc::ENOENT)?;
        match (how, self.names.get(to).cloned()) {
            (Rename::NoReplace, Some(_)) => return Err(libc::EEXIST),
            _ if self.holds(moved.ino, to.0) => return Err(libc::EINVAL),
            (Rename::Exchange, None) => return Err(libc::ENOENT),
            (_, Some(other)) if other.ino == moved.ino => return Ok(()),
            (Rename::Exchange, Some(other)) if self.holds(other.ino, from.0) => {
                return Err(libc::EINVAL);
            }
            (Rename::Exchange, Some(other)) => self.names.insert(from.clone(), other),
            (_, Some(_)) => {
                self.remove(to, moved.kind == Kind::Directory)?;
                self.names.remove(from)
            }
            (_, None) => self.names.remove(from),
        };
        self.names.insert(to.clone(), moved);
        Ok(())
    }

    pub fn bytes(&mut self, ino: Ino) -> &mut Vec<u8> {
        Rc::make_mut(self.files.get_mut(&ino).unwrap())
    }

    pub fn grow(&mut self, ino: Ino, size: usize) {
        let bytes = self.bytes(ino);
        bytes.resize(bytes.len().max(size), 0);
    }

    /// The part of `range` that is within the file.
    pub fn part(&mut self, ino: Ino, range: Range<usize>) -> &mut [u8] {
        let bytes = self.bytes(ino);
        let len = bytes.len();
        &mut bytes[range.start.min(len)..range.end.min(len)]
    }

    pub fn drop_deleted_files(&mut self) {
        let is_named = |ino| self.names.values().any(|named| named.ino == ino);
        self.files.retain(|&ino, _| self.open.contains(&ino) || is_named(ino));
    }
}
