//! Telling of changes to the files, and of all the files as if they had just been made.

use rustc_hash::FxHashSet;

use super::state::{CHUNK, Filesystem};
use crate::error::Result;
use crate::tree::{Ino, Kind, Stat};
use crate::{Change, Volume};

impl<V: Volume> Filesystem<V> {
    /// Tells the volume of a change to `ino` that has just been made.
    pub(super) fn tell(&mut self, ino: Ino, change: Change) -> Result<()> {
        let subject = self.stat(ino)?;
        self.device.volume.changed(&subject, change);
        Ok(())
    }

    /// Gives `listen` the changes that would make the present files from an empty root, in the
    /// form of [`Volume::changed`]. It stops early when `listen` returns false.
    pub fn describe(&mut self, mut listen: impl FnMut(&Stat, Change) -> bool) -> Result<()> {
        let mut seen = FxHashSet::default();
        let mut buffer = Vec::new();
        let mut is_wanted =
            listen(&self.stat(Ino::ROOT)?, Change::SetAttributes { sets_modified: true });
        for (slot, ino) in self.tree.entries_below(Ino::ROOT) {
            let (stat, name) = (self.stat(ino)?, (slot.directory, &*slot.name));
            if !is_wanted {
                break;
            }
            if !seen.insert(ino) {
                is_wanted = listen(&stat, Change::Link(name));
                continue;
            }
            let target = self.read_link(ino).unwrap_or_default();
            is_wanted = listen(&stat, Change::Create { name: Some(name), target });
            if stat.kind != Kind::File {
                continue;
            }
            listen(&stat, Change::Resize);
            for range in self.data_ranges(ino, CHUNK)? {
                buffer.resize((range.end - range.start) as usize, 0);
                self.read(ino, range.start, &mut buffer)?;
                if !listen(&stat, Change::Write { offset: range.start, data: &buffer }) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
