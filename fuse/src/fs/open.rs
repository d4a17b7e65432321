//! Formatting, and recovery. Every open is a recovery, and it writes nothing.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

use super::announcer::Announcer;
use super::{Filesystem, Node};
use crate::disk::checkpoint::Checkpoint;
use crate::disk::{Layout, Log, Reader, Superblock};
use crate::error::{Error, Result};
use crate::page::pages_for;
use crate::space::Space;
use crate::tree::{Body, Ino, Kind, Record, Tree};
use crate::{Call, Volume};

impl<V: Volume> Filesystem<V> {
    /// Makes an empty filesystem whose root belongs to the calling user, whatever the volume held.
    pub fn format(volume: V) -> Result<Self> {
        let layout = Layout::for_size(volume.size())?;
        let now = SystemTime::now();
        let id = RandomState::new().hash_one(now);
        let superblock = Superblock { id, epoch: 0, layout, checkpoint: Checkpoint::default() };
        let mut fs = Self::empty(volume, superblock);
        fs.check_writable()?;
        fs.tree.apply(&Node::new(Kind::Directory, 0o755).record(Ino::ROOT, now))?;
        fs.uncommitted.needs_checkpoint = true;
        fs.commit(Call::Housekeeping)?;
        Ok(fs)
    }

    /// Opens the filesystem as of its last commit. This only reads the volume.
    pub fn open(mut volume: V) -> Result<Self> {
        volume.begin(Call::Housekeeping);
        let superblock = Superblock::read(&mut volume)?;
        let mut fs = Self::empty(volume, superblock);
        let (records, pages) = superblock.checkpoint.read(fs.device.io(), &mut fs.space)?;
        fs.checkpoint_pages = pages;
        replay(&mut fs.tree, &records, "the checkpoint")?;
        while let Some(records) = fs.log.read_commit(fs.device.io())? {
            replay(&mut fs.tree, &records, "the log")?;
        }
        fs.tree.directory(Ino::ROOT).map_err(|_| Error::damaged("it has no root directory"))?;
        for orphan in fs.tree.orphans() {
            fs.tree.remove_orphan(orphan);
        }
        claim_extents(&fs.tree, &mut fs.space)?;
        tracing::debug!(epoch = superblock.epoch, log_pages = fs.log.used().count, "recovered");
        Ok(fs)
    }

    fn empty(volume: V, superblock: Superblock) -> Self {
        Self {
            device: Announcer::new(volume),
            tree: Tree::default(),
            space: Space::new(superblock.layout.pool()),
            superblock,
            checkpoint_pages: Vec::new(),
            log: Log::after(&superblock),
            uncommitted: Default::default(),
            holders: Default::default(),
            known_paths: Default::default(),
            commit_failed: false,
            spans: Vec::new(),
            scratch: Vec::new(),
        }
    }
}

fn replay(tree: &mut Tree, records: &[u8], source: &str) -> Result<()> {
    let mut input = Reader(records);
    while !input.0.is_empty() {
        let record = Record::decode(&mut input)
            .ok_or_else(|| Error::damaged(format!("{source} holds a malformed record")))?;
        tree.apply(&record).map_err(|error| {
            Error::damaged(format!("{source} holds an impossible change ({error})"))
        })?;
    }
    Ok(())
}

/// Takes every file's pages out of `space`, and refuses any that a file cannot have.
pub fn claim_extents(tree: &Tree, space: &mut Space) -> Result<()> {
    for (ino, inode) in tree.inodes() {
        let Body::File(file) = &inode.body else { continue };
        let fault = |what| Err(Error::damaged(format!("{:?} has {what}", tree.path(ino))));
        for run in file.extents.iter() {
            if run.is_written() && run.end() > pages_for(file.size) {
                return fault("data past its end");
            }
            if run.pages().is_some_and(|pages| !space.claim(pages)) {
                return fault("pages that are not its own");
            }
        }
    }
    Ok(())
}
