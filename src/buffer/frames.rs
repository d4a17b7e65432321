//! The frames: which page each holds, which of its subpages are dirty, and who made them so.
//!
//! A replay's speed is set by cache misses. So all that a reference needs of a frame lies in 16
//! bytes, and a read that hits needs none of it until the page table is large.

use std::ops::RangeInclusive;

use nandbed_capture::FileId;
use prefetch_index::prefetch_index;

use super::dirty_log::DirtyLog;
use super::ids::{Frame, PageAddress, PageId};
use super::loaded_runs::LoadedRuns;
use super::prefetch::PolicyArrays;
use super::table::{PageEntry, PageKey, PageTable};

/// A range of fewer pages than this is searched by looking up each of them.
const FEW_PAGES: u64 = 64;

#[derive(Clone, Copy)]
struct Resident {
    key: PageKey,
    page: PageId,
    /// Bit i is set if subpage i is dirty.
    dirty: u64,
}

/// Who dirtied a page since it was last clean.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writers {
    /// The latest, which is charged for the write-back.
    pub last: FileId,
    several: bool,
}

impl Writers {
    /// The file whose fsync covers the page. For [`FileId::METADATA`], any file's does.
    pub fn owner(self) -> FileId {
        if self.several { FileId::METADATA } else { self.last }
    }
}

/// Frames are made as they are first needed, so a buffer larger than the workload costs nothing.
pub struct Frames {
    pub table: PageTable,
    /// The free frames. The last one is taken next.
    pub free: Vec<Frame>,
    pub policy_arrays: PolicyArrays,
    capacity: usize,
    residents: Vec<Resident>,
    /// A bit for each dirty frame: small enough to stay in the processor's cache.
    is_dirty: Vec<u64>,
    has_been_written: bool,
    /// These two stay empty while all their values are 0, as they are in many replays.
    homes: Vec<u32>,
    writers: Vec<Writers>,
    /// Whether writes by file 0 must be noted too. Until another file writes or a sync comes, they
    /// need not be.
    tracks_writers: bool,
    has_other_files: bool,
    /// Made at the first sync, as `loaded_runs` is at the first large discard, so that other
    /// workloads pay for neither.
    dirty_log: Option<Box<DirtyLog>>,
    loaded_runs: Option<LoadedRuns>,
    data: Vec<u8>,
    /// Bytes of data in a frame: 0 in a replay.
    data_size: usize,
}

impl Frames {
    pub fn new(capacity: usize, data_size: usize) -> Frames {
        Frames {
            table: PageTable::new(),
            free: Vec::new(),
            policy_arrays: PolicyArrays::default(),
            capacity,
            residents: Vec::new(),
            is_dirty: Vec::new(),
            has_been_written: false,
            homes: Vec::new(),
            writers: Vec::new(),
            tracks_writers: false,
            has_other_files: false,
            dirty_log: None,
            loaded_runs: None,
            data: Vec::new(),
            data_size,
        }
    }

    /// The frame that holds the page of `key`, if one does.
    #[inline]
    pub fn holding(&self, key: PageKey) -> Option<Frame> {
        let frame = self.table.get(key).frame()?;
        (!self.table.is_large() || self.residents[frame.index()].key == key).then_some(frame)
    }

    /// The frame that holds `address`, if one does.
    pub fn find(&self, address: PageAddress) -> Option<Frame> {
        self.holding(self.table.find(address)?)
    }

    /// How many frames have been made.
    fn made(&self) -> usize {
        self.residents.len()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.residents.len() - self.free.len() >= self.capacity
    }

    /// False only if no frame has ever been dirty.
    pub fn has_been_written(&self) -> bool {
        self.has_been_written
    }

    #[inline]
    pub fn is_in_use(&self, frame: Frame) -> bool {
        self.residents.get(frame.index()).is_some_and(|resident| resident.key != PageKey::NONE)
    }

    /// Replaces `frames` with those that hold any of `pages`, which lie in one volume, in ascending
    /// order of page. The caller must free them all.
    pub fn find_to_discard(&mut self, pages: RangeInclusive<PageAddress>, frames: &mut Vec<Frame>) {
        let (&first, &last) = (pages.start(), pages.end());
        frames.clear();
        if last.number - first.number < FEW_PAGES {
            let frame_of = |number| self.find(PageAddress { number, ..first });
            return frames.extend((first.number..=last.number).filter_map(frame_of));
        }
        let mut runs = self.loaded_runs.take().unwrap_or_else(|| {
            let mut runs = LoadedRuns::default();
            let keys = self.residents.iter().map(|resident| resident.key);
            keys.filter(|&key| key != PageKey::NONE).for_each(|key| runs.insert(key, &self.table));
            runs
        });
        for key in runs.take(first, last) {
            match self.holding(key) {
                Some(frame) if pages.contains(&self.address(frame)) => frames.push(frame),
                Some(_) => runs.insert(key, &self.table),
                None => {}
            }
        }
        self.loaded_runs = Some(runs);
    }

    #[inline]
    pub fn page(&self, frame: Frame) -> PageId {
        self.residents[frame.index()].page
    }

    #[inline]
    pub fn address(&self, frame: Frame) -> PageAddress {
        self.table.address(self.residents[frame.index()].key)
    }

    /// The page's *home*: the logical flash page of its first subpage.
    #[inline]
    pub fn home(&self, frame: Frame) -> u32 {
        self.homes.get(frame.index()).copied().unwrap_or(0)
    }

    #[inline]
    pub fn dirty_mask(&self, frame: Frame) -> u64 {
        self.residents[frame.index()].dirty
    }

    #[inline]
    pub fn is_dirty(&self, frame: Frame) -> bool {
        self.is_dirty[frame.index() / 64] >> (frame.index() % 64) & 1 == 1
    }

    #[inline]
    pub fn writers(&self, frame: Frame) -> Writers {
        self.writers.get(frame.index()).copied().unwrap_or_default()
    }

    #[inline]
    pub fn data(&self, frame: Frame) -> &[u8] {
        &self.data[frame.index() * self.data_size..][..self.data_size]
    }

    #[inline]
    pub fn data_mut(&mut self, frame: Frame) -> &mut [u8] {
        &mut self.data[frame.index() * self.data_size..][..self.data_size]
    }

    /// False where [`home`](Frames::home) is sure to be 0, as it is without a device.
    #[inline]
    pub fn has_home(&self, frame: Frame) -> bool {
        frame.index() < self.homes.len()
    }

    /// Prefetches what the buffer and its policy know of the page of `key`.
    #[inline(always)]
    pub fn prefetch(&self, key: PageKey, may_write: bool) {
        let (page, frame) = self.table.get(key).to_prefetch();
        if may_write || self.table.is_large() {
            prefetch_index(&self.residents, frame.index());
        }
        self.policy_arrays.prefetch_frame(frame);
        self.policy_arrays.prefetch_page(page);
    }

    /// Prefetches what the buffer reads of `frame` to evict it.
    #[inline]
    pub fn prefetch_victim(&self, frame: Frame) {
        prefetch_index(&self.residents, frame.index());
        if self.has_home(frame) {
            prefetch_index(&self.homes, frame.index());
        }
    }

    /// Prefetches what is kept for the page in `frame`: its entry, and the place for its ghost.
    #[inline]
    pub fn prefetch_page_of(&self, frame: Frame) {
        let Resident { key, page, .. } = self.residents[frame.index()];
        if !self.table.is_large() {
            self.table.prefetch(key);
        }
        self.policy_arrays.prefetch_page(page);
    }

    /// Takes a free frame. A full buffer lends one more, which must be given back.
    #[inline(always)]
    pub fn take_free(&mut self) -> Frame {
        self.free.pop().unwrap_or_else(|| self.make())
    }

    /// Puts a clean page in `frame`, which is empty and not among the free ones.
    #[inline(always)]
    pub fn load(&mut self, frame: Frame, key: PageKey, page: PageId, home: u32) {
        self.residents[frame.index()] = Resident { key, page, dirty: 0 };
        self.table.set(key, PageEntry::new(page, frame));
        if home != 0 || self.has_home(frame) {
            *grown(&mut self.homes, frame) = home;
        }
        if let Some(runs) = &mut self.loaded_runs {
            runs.insert(key, &self.table);
        }
    }

    /// Puts a clean page in a free frame.
    pub fn take(&mut self, key: PageKey, page: PageId, home: u32) -> Frame {
        let frame = self.take_free();
        self.load(frame, key, page, home);
        frame
    }

    #[cold]
    fn make(&mut self) -> Frame {
        self.residents.push(Resident { key: PageKey::NONE, page: PageId(0), dirty: 0 });
        self.data.resize(self.made() * self.data_size, 0);
        self.is_dirty.resize(self.made().div_ceil(64), 0);
        Frame(self.made() as u32 - 1)
    }

    /// Makes every frame now, so that any may be the next one taken.
    pub fn make_all(&mut self) {
        while self.made() < self.capacity {
            let frame = self.make();
            self.free.push(frame);
        }
    }

    /// Takes the page out of `frame`, which must be clean.
    #[inline]
    pub fn unload(&mut self, frame: Frame) {
        let key = std::mem::replace(&mut self.residents[frame.index()].key, PageKey::NONE);
        self.table.clear_frame(key);
    }

    /// Frees a frame, which must be clean.
    #[inline]
    pub fn give_back(&mut self, frame: Frame) {
        self.unload(frame);
        self.free.push(frame);
    }

    /// Adds `subpages` to the dirty ones, and gives those that were dirty before.
    #[inline(always)]
    pub fn mark_dirty(&mut self, frame: Frame, subpages: u64) -> u64 {
        let index = frame.index();
        let before = self.residents[index].dirty;
        self.has_been_written = true;
        self.residents[index].dirty |= subpages;
        self.is_dirty[index / 64] |= u64::from(subpages != 0) << (index % 64);
        before
    }

    /// Whether [`note_writer`](Frames::note_writer) would have anything to do.
    #[inline(always)]
    pub fn tracks_writer(&self, file: FileId) -> bool {
        file != FileId::default() || self.tracks_writers
    }

    /// Notes a write by `file`, after [`mark_dirty`](Frames::mark_dirty). A write that changes
    /// nothing still counts, since the file's fsync must cover the bytes that it relies on.
    #[inline(always)]
    pub fn note_writer(&mut self, frame: Frame, file: FileId, was_dirty: bool) {
        let writers = grown(&mut self.writers, frame);
        let before = *writers;
        if was_dirty && before.last == file {
            return;
        }
        *writers = Writers { last: file, several: was_dirty };
        let owner = writers.owner();
        if file != FileId::default() {
            (self.has_other_files, self.tracks_writers) = (true, true);
        }
        let needs_entry = if was_dirty { owner != before.owner() } else { self.is_dirty(frame) };
        if needs_entry && let Some(log) = &mut self.dirty_log {
            log.push(owner, frame);
            // A log this long is mostly outdated, so drop it. The next sync builds a new one.
            if log.len() > 2 * self.residents.len() {
                (self.dirty_log, self.tracks_writers) = (None, self.has_other_files);
            }
        }
    }

    #[inline]
    pub fn mark_clean(&mut self, frame: Frame) {
        self.residents[frame.index()].dirty = 0;
        self.is_dirty[frame.index() / 64] &= !(1 << (frame.index() % 64));
    }

    /// Whether an fsync of `file` must write back `frame`. `None` stands for a sync of all files.
    #[inline]
    pub fn is_covered(&self, frame: Frame, file: Option<FileId>) -> bool {
        let owner = self.writers(frame).owner();
        self.is_dirty(frame) && file.is_none_or(|file| [file, FileId::METADATA].contains(&owner))
    }

    /// Replaces `pages` with those that such a sync covers, in ascending order. The caller must
    /// clean them all, or never ask again.
    pub fn find_to_sync(&mut self, file: Option<FileId>, pages: &mut Vec<(PageAddress, Frame)>) {
        let mut log = self.dirty_log.take().unwrap_or_else(|| {
            let mut log = Box::<DirtyLog>::default();
            self.dirty().for_each(|frame| log.push(self.writers(frame).owner(), frame));
            log
        });
        pages.clear();
        log.drain(
            file,
            #[inline(always)]
            |frame| {
                if self.is_covered(frame, file) {
                    pages.push((self.address(frame), frame));
                }
            },
        );
        (self.dirty_log, self.tracks_writers) = (Some(log), true);
        pages.sort_unstable_by_key(|&(address, _)| address);
        pages.dedup_by_key(|&mut (_, frame)| frame);
    }

    /// The dirty frames, in no order.
    pub fn dirty(&self) -> impl Iterator<Item = Frame> {
        self.is_dirty.iter().zip((0..).step_by(64)).flat_map(|(&word, base)| {
            let without_lowest = |&rest: &u64| Some(rest & (rest - 1)).filter(|&rest| rest != 0);
            std::iter::successors(Some(word).filter(|&word| word != 0), without_lowest)
                .map(move |rest| Frame(base + rest.trailing_zeros()))
        })
    }
}

/// The value of `frame`, in a list that grows to reach it.
#[inline]
fn grown<T: Clone + Default>(values: &mut Vec<T>, frame: Frame) -> &mut T {
    if frame.index() >= values.len() {
        grow(values, frame);
    }
    &mut values[frame.index()]
}

#[cold]
#[inline(never)]
fn grow<T: Clone + Default>(values: &mut Vec<T>, frame: Frame) {
    values.resize(frame.index() + 1, T::default());
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The frames that are `wanted`, in ascending order of page, found by looking at every one.
    fn scan(frames: &Frames, wanted: impl Fn(Frame) -> bool) -> Vec<Frame> {
        let all = (0..frames.made() as u32).map(Frame);
        let mut found: Vec<_> = all.filter(|&it| frames.is_in_use(it) && wanted(it)).collect();
        found.sort_by_key(|&frame| frames.address(frame));
        found
    }

    fn free(frames: &mut Frames, frame: Frame) {
        frames.mark_clean(frame);
        frames.give_back(frame);
    }

    /// Loads `address`, evicting any page, and writes to it as the buffer would.
    fn write(frames: &mut Frames, address: PageAddress, file: FileId, random: &mut ChaCha8Rng) {
        let key = frames.table.key(address).unwrap();
        let frame = frames.holding(key).unwrap_or_else(|| {
            if frames.is_full() {
                free(frames, Frame(random.random_range(0..frames.made() as u32)));
            }
            frames.take(key, PageId(0), 0)
        });
        let before = frames.mark_dirty(frame, random.random_range(0..4));
        if frames.tracks_writer(file) {
            frames.note_writer(frame, file, before != 0);
        }
    }

    #[test]
    fn references_syncs_and_discards_find_the_frames_that_a_scan_finds() {
        for seed in 0..40 {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let mut frames = Frames::new(random.random_range(1..200), 0);
            let files = &[FileId(0), FileId(1), FileId::METADATA][..1 + seed as usize % 3];
            let (lowest, steps_apart) = (seed % 2 * (u64::MAX - 399), [8, 400][seed as usize / 20]);
            for step in 0..3000 {
                if step == 1500 {
                    frames.table.pretend_to_be_large();
                }
                let number = lowest + random.random_range(0..400);
                let address = PageAddress { volume: random.random_range(0..2), number };
                let file = files[random.random_range(0..files.len())];
                let holders = scan(&frames, |frame| frames.address(frame) == address);
                assert_eq!(Vec::from_iter(frames.find(address)), holders, "seed {seed}");
                match random.random_range(0..steps_apart) {
                    0 => {
                        let file = random.random_bool(0.8).then_some(file);
                        let expected = scan(&frames, |frame| frames.is_covered(frame, file));
                        let mut pages = Vec::new();
                        frames.find_to_sync(file, &mut pages);
                        let found: Vec<_> = pages.iter().map(|&(_, frame)| frame).collect();
                        assert_eq!(found, expected, "seed {seed}");
                        expected.into_iter().for_each(|frame| frames.mark_clean(frame));
                    }
                    1 => {
                        let number = number.saturating_add(random.random_range(0..150));
                        let pages = address..=PageAddress { number, ..address };
                        let expected = scan(&frames, |it| pages.contains(&frames.address(it)));
                        let mut found = Vec::new();
                        frames.find_to_discard(pages, &mut found);
                        assert_eq!(found, expected, "seed {seed}");
                        expected.into_iter().for_each(|frame| free(&mut frames, frame));
                    }
                    _ => write(&mut frames, address, file, random),
                }
            }
        }
    }
}
