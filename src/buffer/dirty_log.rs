//! The dirty frames by file, so that an fsync costs only as much as the pages that it writes back.

use nandbed_capture::FileId;
use rustc_hash::FxHashMap;

use super::ids::Frame;

/// The frames that were made dirty since their file's last sync. An eviction does not update it, so
/// a frame may be logged twice, be clean by now, or hold another file's page. Those that every fsync
/// covers are logged for [`FileId::METADATA`].
#[derive(Default)]
pub struct DirtyLog {
    /// Those since the latest sync. The next one usually covers them all, so they are sorted by
    /// file only if it does not.
    recent: Vec<(FileId, Frame)>,
    by_file: FxHashMap<FileId, Vec<Frame>>,
    sorted: usize,
}

impl DirtyLog {
    #[inline]
    pub fn push(&mut self, file: FileId, frame: Frame) {
        self.recent.push((file, frame));
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.recent.len() + self.sorted
    }

    /// Removes the frames that an fsync of `file` may cover, or all, and hands them to `take`.
    #[inline(always)]
    pub fn drain(&mut self, file: Option<FileId>, mut take: impl FnMut(Frame)) {
        for run in self.recent.chunk_by(|a, b| a.0 == b.0) {
            let (owner, frames) = (run[0].0, run.iter().map(|&(_, frame)| frame));
            if file.is_none_or(|file| owner == file || owner == FileId::METADATA) {
                for frame in frames {
                    take(frame);
                }
            } else {
                self.by_file.entry(owner).or_default().extend(frames);
                self.sorted += run.len();
            }
        }
        self.recent.clear();
        if self.sorted == 0 {
            return;
        }
        let take_all = |frames: Vec<Frame>| {
            self.sorted -= frames.len();
            frames.into_iter().for_each(&mut take);
        };
        match file {
            Some(file) => self.by_file.remove(&file).into_iter().for_each(take_all),
            None => std::mem::take(&mut self.by_file).into_values().for_each(take_all),
        }
    }
}
