//! The frames themselves: which are free, what each holds, and who made it dirty.

use nandbed_capture::FileId;

use super::{Frame, Resident};

/// Who dirtied a page since it was last clean.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writers {
    /// The latest, which is charged for the write-back.
    pub last: FileId,
    pub several: bool,
}

/// Frames are made as they are first needed, so a buffer larger than the workload costs nothing.
pub struct Frames {
    capacity: usize,
    /// Bytes of data in a frame: 0 in a replay.
    data_size: usize,
    residents: Vec<Resident>,
    writers: Vec<Writers>,
    data: Vec<u8>,
    free: Vec<Frame>,
    /// A bit for each dirty frame, so that a sync need not look at clean ones.
    dirty: Vec<u64>,
}

impl Frames {
    pub fn new(capacity: usize, data_size: usize) -> Frames {
        Frames {
            capacity,
            data_size,
            residents: Vec::new(),
            writers: Vec::new(),
            data: Vec::new(),
            free: Vec::new(),
            dirty: Vec::new(),
        }
    }

    /// What every frame holds or, if it is free, last held.
    #[inline]
    pub fn residents(&self) -> &[Resident] {
        &self.residents
    }

    #[inline]
    pub fn get(&self, frame: Frame) -> &Resident {
        &self.residents[frame.index()]
    }

    #[inline]
    pub fn writers(&self, frame: Frame) -> Writers {
        self.writers[frame.index()]
    }

    #[inline]
    pub fn data(&self, frame: Frame) -> &[u8] {
        &self.data[frame.index() * self.data_size..][..self.data_size]
    }

    #[inline]
    pub fn data_mut(&mut self, frame: Frame) -> &mut [u8] {
        &mut self.data[frame.index() * self.data_size..][..self.data_size]
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.residents.len() - self.free.len() >= self.capacity
    }

    /// Puts a clean page in a free frame. A full buffer lends one more, which must be given back.
    #[inline]
    pub fn take(&mut self, resident: Resident) -> Frame {
        let Some(frame) = self.free.pop() else { return self.grow(resident) };
        self.residents[frame.index()] = resident;
        frame
    }

    fn grow(&mut self, resident: Resident) -> Frame {
        self.residents.push(resident);
        let made = self.residents.len();
        self.writers.push(Writers::default());
        self.data.resize(made * self.data_size, 0);
        self.dirty.resize(made.div_ceil(64), 0);
        Frame(made as u32 - 1)
    }

    /// Frees a frame, which must be clean.
    #[inline]
    pub fn give_back(&mut self, frame: Frame) {
        self.free.push(frame);
    }

    /// Adds `subpages` to the dirty ones, and gives those that were dirty before.
    #[inline]
    pub fn mark_dirty(&mut self, frame: Frame, subpages: u64, file: FileId) -> u64 {
        let index = frame.index();
        let before = self.residents[index].dirty;
        self.residents[index].dirty |= subpages;
        let writers = &mut self.writers[index];
        // A write that changes nothing still counts: its fsync must cover the bytes it relies on.
        let several = (before != 0) & (writers.several | (writers.last != file));
        *writers = Writers { last: file, several };
        self.dirty[index / 64] |= u64::from(subpages != 0) << (index % 64);
        before
    }

    #[inline]
    pub fn mark_clean(&mut self, frame: Frame) {
        self.residents[frame.index()].dirty = 0;
        self.dirty[frame.index() / 64] &= !(1 << (frame.index() % 64));
    }

    /// The dirty frames, in no order.
    pub fn dirty(&self) -> impl Iterator<Item = Frame> {
        self.dirty.iter().zip((0..).step_by(64)).flat_map(|(&word, base)| {
            let without_lowest = |&rest: &u64| Some(rest & (rest - 1)).filter(|&rest| rest != 0);
            std::iter::successors(Some(word).filter(|&word| word != 0), without_lowest)
                .map(move |rest| Frame(base + rest.trailing_zeros()))
        })
    }
}
