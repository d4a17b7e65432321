//! The frames: which page each holds, which of its subpages are dirty, and who made them so.
//!
//! A replay's speed is set by trips to memory, which explains two things here. What a reference
//! needs of a frame lies in 16 bytes. And an eviction does not visit the victim's entry in the page
//! table: an entry counts only while its frame still bears its key.

use nandbed_capture::FileId;
use prefetch_index::prefetch_index;

use super::table::{Entry, Key, PageTable};
use super::{Frame, PageAddress, PageId};

#[derive(Clone, Copy)]
struct Resident {
    key: Key,
    page: PageId,
    /// Bit i is set if subpage i is dirty.
    dirty: u64,
}

/// Who dirtied a page since it was last clean.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writers {
    /// The latest, which is charged for the write-back.
    pub last: FileId,
    pub several: bool,
}

/// Frames are made as they are first needed, so a buffer larger than the workload costs nothing.
pub struct Frames {
    pub table: PageTable,
    /// Taken from the end.
    pub free: Vec<Frame>,
    capacity: usize,
    residents: Vec<Resident>,
    /// A bit for each dirty frame: small enough to stay in the processor's cache.
    is_dirty: Vec<u64>,
    /// These two stay empty while all their values are 0, as they are in many replays.
    homes: Vec<u32>,
    writers: Vec<Writers>,
    data: Vec<u8>,
    /// Bytes of data in a frame: 0 in a replay.
    data_size: usize,
}

impl Frames {
    pub fn new(capacity: usize, data_size: usize) -> Frames {
        Frames {
            table: PageTable::new(),
            free: Vec::new(),
            capacity,
            residents: Vec::new(),
            is_dirty: Vec::new(),
            homes: Vec::new(),
            writers: Vec::new(),
            data: Vec::new(),
            data_size,
        }
    }

    /// The frame that holds the page of `key`, if one does.
    #[inline]
    pub fn holding(&self, key: Key) -> Option<Frame> {
        let frame = self.table.get(key).frame();
        (self.residents.get(frame.index())?.key == key).then_some(frame)
    }

    /// The frame that holds `address`, if one does.
    pub fn find(&self, address: PageAddress) -> Option<Frame> {
        self.holding(self.table.find(address)?)
    }

    /// How many frames have been made.
    pub fn made(&self) -> usize {
        self.residents.len()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.residents.len() - self.free.len() >= self.capacity
    }

    #[inline]
    pub fn is_in_use(&self, frame: Frame) -> bool {
        self.residents.get(frame.index()).is_some_and(|resident| resident.key != Key::NONE)
    }

    /// The frames that hold a page.
    pub fn in_use(&self) -> impl Iterator<Item = Frame> {
        (0..self.made() as u32).map(Frame).filter(|&frame| self.is_in_use(frame))
    }

    #[inline]
    pub fn page(&self, frame: Frame) -> PageId {
        self.residents[frame.index()].page
    }

    #[inline]
    pub fn address(&self, frame: Frame) -> PageAddress {
        self.table.address(self.residents[frame.index()].key)
    }

    /// The logical flash page of the first subpage.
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

    /// Asks the processor for what is known of `frame`, which need not exist, ahead of its use.
    #[inline]
    pub fn prefetch(&self, frame: Frame) {
        prefetch_index(&self.residents, frame.index());
    }

    /// The same for an eviction. Says whether the frame has a home on a device.
    #[inline]
    pub fn prefetch_victim(&self, frame: Frame) -> bool {
        self.prefetch(frame);
        let has_home = frame.index() < self.homes.len();
        if has_home {
            prefetch_index(&self.homes, frame.index());
        }
        has_home
    }

    /// Puts a clean page in a free frame. A full buffer lends one more, which must be given back.
    #[inline(always)]
    pub fn take(&mut self, key: Key, page: PageId, home: u32) -> Frame {
        let frame = self.free.pop().unwrap_or_else(|| self.make());
        self.residents[frame.index()] = Resident { key, page, dirty: 0 };
        self.table.set(key, Entry::new(page, frame));
        if home != 0 || frame.index() < self.homes.len() {
            *grown(&mut self.homes, frame) = home;
        }
        frame
    }

    #[inline(never)]
    fn make(&mut self) -> Frame {
        self.residents.push(Resident { key: Key::NONE, page: PageId(0), dirty: 0 });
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

    /// Frees a frame, which must be clean.
    #[inline]
    pub fn give_back(&mut self, frame: Frame) {
        self.residents[frame.index()].key = Key::NONE;
        self.free.push(frame);
    }

    /// Adds `subpages` to the dirty ones, and gives those that were dirty before.
    #[inline(always)]
    pub fn mark_dirty(&mut self, frame: Frame, subpages: u64) -> u64 {
        let index = frame.index();
        let before = self.residents[index].dirty;
        self.residents[index].dirty |= subpages;
        self.is_dirty[index / 64] |= u64::from(subpages != 0) << (index % 64);
        before
    }

    /// Whether [`note_writer`](Frames::note_writer) would have anything to do.
    #[inline(always)]
    pub fn tracks_writer(&self, frame: Frame, file: FileId) -> bool {
        file != FileId::default() || frame.index() < self.writers.len()
    }

    /// Notes a write by `file`. One that changes nothing still counts: its fsync must cover the
    /// bytes that it relies on.
    #[inline]
    pub fn note_writer(&mut self, frame: Frame, file: FileId, was_dirty: bool) {
        let writers = grown(&mut self.writers, frame);
        let several = was_dirty & (writers.several | (writers.last != file));
        *writers = Writers { last: file, several };
    }

    #[inline]
    pub fn mark_clean(&mut self, frame: Frame) {
        self.residents[frame.index()].dirty = 0;
        self.is_dirty[frame.index() / 64] &= !(1 << (frame.index() % 64));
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
