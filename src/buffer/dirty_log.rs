//! The dirty frames by file, so that an fsync costs only as much as the pages that it writes back.

use nandbed_capture::FileId;
use rustc_hash::FxHashMap;

use super::ids::Frame;

/// The frames that were made dirty since their file's last sync. An eviction does not update it, so
/// a frame may be logged twice, be clean by now, or hold another file's page.
#[derive(Default)]
pub struct DirtyLog {
    /// The frames that every fsync covers are under [`FileId::METADATA`].
    by_file: FxHashMap<FileId, Vec<Frame>>,
    len: usize,
    /// Emptied lists, which spare a program that syncs often an allocation for each sync.
    spare: Vec<Vec<Frame>>,
}

impl DirtyLog {
    pub fn push(&mut self, file: FileId, frame: Frame) {
        self.by_file
            .entry(file)
            .or_insert_with(|| self.spare.pop().unwrap_or_default())
            .push(frame);
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Removes the frames that an fsync of `file` may cover, or all, and hands them to `take`.
    pub fn drain(&mut self, file: Option<FileId>, mut take: impl FnMut(Frame)) {
        let Some(file) = file else {
            return std::mem::take(self).by_file.into_values().flatten().for_each(take);
        };
        for file in [file, FileId::METADATA] {
            if let Some(mut frames) = self.by_file.remove(&file) {
                self.len -= frames.len();
                frames.drain(..).for_each(&mut take);
                self.spare.push(frames);
            }
        }
    }
}
