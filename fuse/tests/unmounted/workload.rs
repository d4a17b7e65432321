//! Random calls, each made on both the filesystem and the model, and what a power cut during each
//! must leave. The root crate's power-cut tests run this on the whole flash stack.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use nandbed_fuse::{Call, Changes, Error, Filesystem, Ino, Kind, Node, Rename, SyncKind, Volume};
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::model::{Model, Named, Outcome, Slot};

const PAGE: usize = 4096;

/// Every state that has not been superseded by a sync.
#[derive(Clone, Default)]
pub struct Promise {
    names: Vec<Rc<BTreeMap<Slot, Named>>>,
    files: BTreeMap<Ino, Vec<Rc<Vec<u8>>>>,
}

impl Promise {
    /// Checks a recovered filesystem: it is consistent, its names are those after some call since
    /// the last sync, and each file's size and bytes are ones that it has had since its own.
    pub fn verify(&self, fs: &mut Filesystem<impl Volume>) -> Result<(), String> {
        let found = fs.check().and_then(|_| Model::of(fs)).map_err(|error| error.to_string())?;
        if !self.names.iter().any(|names| **names == found.names) {
            return Err(format!("the names are not a prefix of what was done: {:?}", found.names));
        }
        for (ino, bytes) in &found.files {
            let versions = &self.files[ino];
            if !versions.iter().any(|version| version.len() == bytes.len()) {
                return Err(format!(
                    "{ino:?} has the size {}, not one since its sync",
                    bytes.len()
                ));
            }
            let is_own = |at: &usize| versions.iter().any(|old| old.get(*at) == Some(&bytes[*at]));
            if !versions.contains(bytes)
                && let Some(at) = (0..bytes.len()).find(|at| !is_own(at))
            {
                return Err(format!("byte {at} of {ino:?} is not one that it held since its sync"));
            }
        }
        Ok(())
    }

    fn allow(&mut self, model: &Model) {
        if self.names.last().is_none_or(|names| **names != model.names) {
            self.names.push(model.names.clone().into());
        }
        for (&ino, bytes) in &model.files {
            let versions = self.files.entry(ino).or_default();
            if versions.last().is_none_or(|last| !Rc::ptr_eq(last, bytes)) {
                versions.push(bytes.clone());
            }
        }
    }

    fn synced(&mut self, covers: impl Fn(Ino) -> bool) {
        self.names.drain(..self.names.len() - 1);
        for (_, versions) in self.files.iter_mut().filter(|(ino, _)| covers(**ino)) {
            versions.drain(..versions.len() - 1);
        }
    }
}

pub struct Workload {
    random: ChaCha8Rng,
    pub model: Model,
    promise: Promise,
    /// How many calls found the filesystem full.
    pub times_full: u32,
}

impl Workload {
    /// Carries on from whatever `fs` holds, all of which is durable.
    pub fn resume(fs: &mut Filesystem<impl Volume>, seed: u64) -> Self {
        let (model, mut promise) = (Model::of(fs).unwrap(), Promise::default());
        promise.allow(&model);
        Self { random: ChaCha8Rng::seed_from_u64(seed), model, promise, times_full: 0 }
    }

    /// Makes one call, and returns what must hold if the power fails during it.
    pub fn step(&mut self, fs: &mut Filesystem<impl Volume>) -> Promise {
        let file = self.model.files.keys().copied().choose(&mut self.random);
        match (self.random.random_range(0..100), file) {
            (0..40, Some(file)) => self.change_file(fs, file),
            (40..48, Some(file)) => self.read(fs, file),
            (48..52, Some(file)) => self.open_or_close(fs, file),
            (52..70, Some(file)) => return self.sync(fs, file),
            _ => self.change_names(fs),
        }
        self.model.drop_deleted_files();
        self.promise.allow(&self.model);
        self.promise.clone()
    }

    fn sync(&mut self, fs: &mut Filesystem<impl Volume>, file: Ino) -> Promise {
        let during = self.promise.clone();
        match self.random.random_range(0..10) {
            0 => fs.commit(Call::Timer).map(|()| self.promise.synced(|_| true)),
            1..3 => fs.fsync(Ino::ROOT, SyncKind::All).map(|()| self.promise.synced(|_| false)),
            choice => {
                let kind = if choice < 6 { SyncKind::Data } else { SyncKind::All };
                fs.fsync(file, kind).map(|()| self.promise.synced(|ino| ino == file))
            }
        }
        .unwrap();
        during
    }

    fn open_or_close(&mut self, fs: &mut Filesystem<impl Volume>, file: Ino) {
        if self.model.open.len() < 2 {
            self.model.open.push(file);
            fs.open_file(file).unwrap();
        } else {
            fs.close_file(self.model.open.remove(0)).unwrap();
        }
    }

    /// Some bytes of a file, often starting or ending at its end or at the edge of a page.
    fn range(&mut self, file: Ino) -> Range<usize> {
        let start = match self.random.random_range(0..4) {
            0 => self.model.files[&file].len().min(16 * PAGE),
            1 => self.random.random_range(0..8) * PAGE,
            2 => self.model.files[&file].len().saturating_sub(self.random.random_range(0..PAGE)),
            _ => self.random.random_range(0..8 * PAGE),
        };
        match self.random.random_range(0..3) {
            0 => start..start + self.random.random_range(1..600),
            1 => start..(start / PAGE + self.random.random_range(1..5)) * PAGE,
            _ => start..start + self.random.random_range(1..5 * PAGE),
        }
    }

    fn read(&mut self, fs: &mut Filesystem<impl Volume>, file: Ino) {
        let range = self.range(file);
        let mut bytes = vec![0xEE; range.len()];
        let len = fs.read(file, range.start as u64, &mut bytes).unwrap();
        assert!(bytes[..len] == *self.model.part(file, range.clone()), "{range:?} of {file:?}");
    }

    fn change_file(&mut self, fs: &mut Filesystem<impl Volume>, file: Ino) {
        let range = self.range(file);
        let wide = range.start as u64..range.end as u64;
        match self.random.random_range(0..10) {
            0..2 => {
                fs.truncate(file, wide.start).unwrap();
                self.model.bytes(file).resize(range.start, 0);
            }
            2 => {
                fs.punch_hole(file, wide).unwrap();
                self.model.part(file, range).fill(0);
            }
            3 => {
                let keep_size = self.random.random();
                match fs.allocate(file, wide, keep_size) {
                    Err(Error::NoSpace) => self.confirm_full(fs, range.len() + 2 * PAGE),
                    result if keep_size => result.unwrap(),
                    result => result.map(|()| self.model.grow(file, range.end)).unwrap(),
                }
            }
            _ => self.write(fs, file, range),
        }
    }

    fn write(&mut self, fs: &mut Filesystem<impl Volume>, file: Ino, range: Range<usize>) {
        let mut data = vec![0; range.len()];
        self.random.fill_bytes(&mut data);
        let len = match fs.write(file, range.start as u64, &data) {
            Err(Error::NoSpace) => return self.confirm_full(fs, 1),
            result => result.unwrap(),
        };
        if len < data.len() {
            self.confirm_full(fs, 1);
        }
        self.model.grow(file, range.start + len);
        self.model.part(file, range.start..range.start + len).copy_from_slice(&data[..len]);
    }

    fn confirm_full(&mut self, fs: &Filesystem<impl Volume>, wanted: usize) {
        assert!(fs.usage().free_bytes < wanted as u64, "no space, with {:?}", fs.usage());
        self.times_full += 1;
    }

    /// Often a name that is in use.
    fn slot(&mut self) -> Slot {
        let in_use = self.model.names.keys().choose(&mut self.random);
        if let Some(slot) = in_use.filter(|_| self.random.random()) {
            return slot.clone();
        }
        let directories = self.model.names.values().filter(|named| named.kind == Kind::Directory);
        let directory = directories.map(|named| named.ino).chain([Ino::ROOT]);
        // Long names make commits and checkpoints of several pages.
        let name = ["a", "b", "c", "d"].choose(&mut self.random).unwrap();
        let len = if self.random.random() { 1 } else { 255 };
        (directory.choose(&mut self.random).unwrap(), name.repeat(len).into())
    }

    fn change_names(&mut self, fs: &mut Filesystem<impl Volume>) {
        let (slot, other) = (self.slot(), self.slot());
        let (at, mut model) = ((slot.0, &*slot.1), self.model.clone());
        let (result, expected) = match (self.random.random_range(0..20), model.names.get(&other)) {
            (0..2, Some(named)) if named.kind != Kind::Directory => {
                (fs.link(named.ino, at.0, at.1).map(drop), model.link(&slot, named.clone()))
            }
            (2, Some(&Named { ino, .. })) => {
                let permissions = self.random.random_range(0..0o1000);
                let names = model.names.values_mut().filter(|named| named.ino == ino);
                names.for_each(|named| named.permissions = permissions);
                let changes = Changes { permissions: Some(permissions), ..Changes::default() };
                (fs.set_attributes(ino, changes).map(drop), Ok(()))
            }
            (3..7, _) => (fs.unlink(at.0, at.1), model.remove(&slot, false)),
            (7..9, _) => (fs.remove_directory(at.0, at.1), model.remove(&slot, true)),
            (9..13, _) => {
                let ways = [Rename::Replace, Rename::Replace, Rename::NoReplace, Rename::Exchange];
                let how = *ways.choose(&mut self.random).unwrap();
                (fs.rename(at, (other.0, &other.1), how), model.rename(&slot, &other, how))
            }
            _ => self.create(fs, &mut model, &slot),
        };
        match result {
            // A long link with a long name can add two pages to each of two checkpoints.
            Err(Error::NoSpace) => self.confirm_full(fs, 2 * PAGE),
            result => {
                assert_eq!(result.map_err(|error| error.errno()), expected, "{slot:?}, {other:?}");
                self.model = model;
            }
        }
    }

    fn create(
        &mut self,
        fs: &mut Filesystem<impl Volume>,
        model: &mut Model,
        slot: &Slot,
    ) -> (Result<(), Error>, Outcome) {
        let (kind, node) = match self.random.random_range(0..8) {
            0 => (Kind::Directory, Node::new(Kind::Directory, 0o777)),
            1 => (Kind::Symlink, Node::symlink("far/".repeat(1000))),
            _ => (Kind::File, Node::new(Kind::File, 0o777)),
        };
        let made = fs.create(slot.0, &slot.1, node);
        let ino = made.as_ref().map_or(Ino(0), |stat| stat.ino);
        assert!(!self.promise.files.contains_key(&ino), "{ino:?} is used twice");
        (made.map(drop), model.link(slot, Named { ino, kind, permissions: 0o777 }))
    }
}
