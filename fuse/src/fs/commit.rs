//! Making changes durable.
//!
//! **What is assumed of the volume:** a write is durable once a sync that covers it returns. Until
//! then a power cut keeps any subset of its sectors, and spoils nothing else.
//!
//! **What a commit guarantees:** it takes effect wholly or not at all. It holds every change to
//! names and attributes so far, and the size and extents of the files in its scope. Their data is
//! durable before any record points to it, and the pages that they gave up are used again only
//! once the commit is durable. So no file ever shows another's bytes.

use std::mem::take;
use std::ops::Range;

use super::Filesystem;
use crate::disk::checkpoint::{BYTES_PER_PAGE, Checkpoint};
use crate::disk::{Log, Superblock};
use crate::error::{Error, Result};
use crate::page::Pages;
use crate::ranges::RangeSet;
use crate::tree::{Ino, Record, Run, Tail};
use crate::{Call, Change, Owner, Volume};

/// How much of a file [`Filesystem::fsync`] makes durable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncKind {
    /// All of it, as `fsync` does.
    All,
    /// All but the times that writes have changed, as `fdatasync` does.
    Data,
}

/// What a commit covers besides names and attributes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    NoFile,
    File(Ino, SyncKind),
    Everything,
}

impl<V: Volume> Filesystem<V> {
    /// Makes durable every change to names and attributes and, if `ino` is a file, its contents.
    pub fn fsync(&mut self, ino: Ino, kind: SyncKind) -> Result<()> {
        if self.tree.file(ino).is_ok() {
            self.introduce(ino);
            self.device.begin(Call::Sync(ino.into()));
            self.commit_scope(Scope::File(ino, kind))?;
        } else {
            self.device.begin(Call::Sync(Owner::Metadata));
            self.commit_scope(Scope::NoFile)?;
        }
        // A directory that is open may have been deleted.
        if let Ok(subject) = self.stat_remembered(ino) {
            let change = if kind == SyncKind::All { Change::Sync } else { Change::SyncData };
            self.device.volume.changed(&subject, change);
        }
        Ok(())
    }

    /// An [`fsync`](Self::fsync) that is part of the change just made to `bytes`, as for `O_SYNC`.
    pub fn sync_write(&mut self, ino: Ino, bytes: Range<u64>, kind: SyncKind) -> Result<()> {
        self.commit_scope(Scope::File(ino, kind))?;
        self.tell(ino, Change::SyncWritten(bytes))
    }

    /// Makes everything durable. `call` tells the volume why.
    pub fn commit(&mut self, call: Call) -> Result<()> {
        self.device.begin(call);
        self.commit_everything()?;
        match call {
            Call::Sync(_) => self.tell(Ino::ROOT, Change::SyncEverything),
            _ => Ok(()),
        }
    }

    pub(super) fn commit_everything(&mut self) -> Result<()> {
        self.commit_scope(Scope::Everything)
    }

    /// Makes a change to names or attributes, and keeps it for the next commit.
    pub(super) fn record(&mut self, record: &Record) -> Result<()> {
        self.tree.apply(record)?;
        let pending = &mut self.uncommitted;
        record.encode(&mut pending.records);
        if pending.needs_checkpoint || !self.log.has_room_for(pending.records.len()) {
            pending.needs_checkpoint = true;
            pending.records.clear();
        }
        Ok(())
    }

    fn commit_scope(&mut self, scope: Scope) -> Result<()> {
        if self.commit_failed {
            return Err(Error::ReadOnly);
        }
        let result = self.try_commit(scope);
        self.commit_failed = result.is_err();
        result
    }

    fn try_commit(&mut self, scope: Scope) -> Result<()> {
        let files = self.files_in(scope);
        let mut records = take(&mut self.uncommitted.records);
        for &ino in &files {
            self.tree.contents(ino, self.moved_runs(ino)?)?.encode(&mut records);
        }
        if self.uncommitted.needs_checkpoint || !self.log.has_room_for(records.len()) {
            return self.checkpoint(scope);
        }
        self.sync_data(scope)?;
        if !records.is_empty() {
            self.check_writable()?;
            self.log.append(self.device.io(), &records)?;
            self.device.io().sync(Owner::Metadata)?;
        }
        self.settle(&files)
    }

    /// Commits by writing all metadata afresh, which empties the log. A checkpoint holds every
    /// file's size and extents, so the data of files outside `scope` may have to be synced too.
    fn checkpoint(&mut self, scope: Scope) -> Result<()> {
        self.check_writable()?;
        let is_outside = |ino| !matches!(scope, Scope::File(own, _) if own == ino);
        let files = &self.uncommitted.files;
        let widen = files.iter().any(|(&ino, changes)| changes.reshaped && is_outside(ino));
        self.sync_data(if widen { Scope::Everything } else { scope })?;

        let records = self.tree.snapshot()?;
        let pages = (0..records.len().div_ceil(BYTES_PER_PAGE))
            .map(|_| self.space.take(None, 1).map(|page| page.first).ok_or(Error::NoSpace))
            .collect::<Result<Vec<_>>>()?;
        let checkpoint = Checkpoint::write(self.device.io(), &pages, &records)?;
        self.device.io().sync(Owner::Metadata)?;
        self.superblock =
            Superblock { epoch: self.superblock.epoch + 1, checkpoint, ..self.superblock };
        self.superblock.write(self.device.io())?;
        self.device.io().sync(Owner::Metadata)?;

        let mut obsolete = RangeSet::default();
        obsolete.insert(self.log.used().range());
        for page in std::mem::replace(&mut self.checkpoint_pages, pages) {
            self.space.put_back(Pages::one(page));
            obsolete.insert(Pages::one(page).range());
        }
        self.device.discard(&obsolete);
        self.log = Log::after(&self.superblock);
        self.uncommitted.needs_checkpoint = false;
        self.space.commit_all();
        self.settle(&self.files_in(Scope::Everything))
    }

    fn sync_data(&mut self, scope: Scope) -> Result<()> {
        Ok(match scope {
            Scope::NoFile => self.device.io().sync(Owner::Metadata),
            Scope::File(ino, _) => self.device.io().sync(ino.into()),
            Scope::Everything => self.device.io().sync_all(),
        }?)
    }

    /// The files that need a record.
    fn files_in(&self, scope: Scope) -> Vec<Ino> {
        let files = &self.uncommitted.files;
        match scope {
            Scope::NoFile => vec![],
            Scope::File(ino, kind) => match files.get(&ino) {
                Some(changes) if changes.reshaped || kind == SyncKind::All => vec![ino],
                _ => vec![],
            },
            Scope::Everything => files.keys().copied().collect(),
        }
    }

    fn moved_runs(&self, ino: Ino) -> Result<Vec<Run>> {
        let extents = &self.tree.file(ino)?.extents;
        let moved = self.uncommitted.files[&ino].moved.iter();
        Ok(moved.flat_map(|range| extents.cover(range)).collect())
    }

    /// Notes that a commit of `files` is durable, and frees the pages that waited for it.
    fn settle(&mut self, files: &[Ino]) -> Result<()> {
        let mut freed = take(&mut self.uncommitted.deleted);
        for &ino in files {
            for pages in self.moved_runs(ino)?.into_iter().filter_map(Run::pages) {
                self.space.commit(pages);
            }
            freed.extend(&self.uncommitted.files.remove(&ino).unwrap_or_default().given_up);
            let tail = &mut self.tree.file_mut(ino)?.tail;
            if *tail == Tail::Committed {
                *tail = Tail::Unknown;
            }
        }
        self.release(&freed);
        Ok(())
    }

    pub(super) fn release(&mut self, pages: &RangeSet) {
        self.space.release(pages);
        self.device.discard(pages);
    }
}
