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
}

impl DirtyLog {
    pub fn push(&mut self, file: FileId, frame: Frame) {
        self.by_file.entry(file).or_default().push(frame);
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Removes and gives the frames that an fsync of `file` may cover, or all.
    pub fn take(&mut self, file: Option<FileId>) -> Vec<Frame> {
        let frames: Vec<_> = match file {
            Some(file) => {
                let files = [file, FileId::METADATA].into_iter();
                files.filter_map(|file| self.by_file.remove(&file)).flatten().collect()
            }
            None => std::mem::take(&mut self.by_file).into_values().flatten().collect(),
        };
        self.len -= frames.len();
        frames
    }
}
