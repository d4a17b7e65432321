//! A number for every frame, and the lowest of them at once.
//!
//! Unlike a heap's, the numbers stay in the order of their frames, with the lowest of every eight in
//! a level above. So changing neighbouring frames touches the same few cache lines.

use prefetch_index::prefetch_index;

use crate::buffer::Frame;

const FAN_OUT: usize = 8;

/// A number's bits above its frame's. Floats from 0 up are in the same order as their bits.
type Packed = u64;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Group([Packed; FAN_OUT]);

/// Numbers from 0 up. Of equal ones, the lowest frame's comes first.
#[derive(Default)]
pub struct Minima {
    /// From the frames' own numbers up to one group, whose first entry is the lowest of all.
    levels: Vec<Vec<Group>>,
}

impl Minima {
    /// No frame has a number yet.
    pub fn new(frames: usize) -> Minima {
        let above = |&entries: &usize| (entries > 1).then(|| entries.div_ceil(FAN_OUT));
        let level = |entries: usize| vec![Group([Packed::MAX; FAN_OUT]); entries.div_ceil(FAN_OUT)];
        Minima { levels: std::iter::successors(Some(frames), above).map(level).collect() }
    }

    /// Whether it is the default, which has no frames.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    #[inline]
    pub fn set(&mut self, frame: Frame, number: f32) {
        let mut entry = Packed::from(number.to_bits()) << 32 | Packed::from(frame.0);
        let mut index = frame.index();
        for level in &mut self.levels {
            let Group(entries) = &mut level[index / FAN_OUT];
            if std::mem::replace(&mut entries[index % FAN_OUT], entry) == entry {
                return;
            }
            entry = entries.iter().copied().fold(Packed::MAX, Packed::min);
            index /= FAN_OUT;
        }
    }

    /// Prefetches what setting the number of `frame` reads first.
    #[inline]
    pub fn prefetch(&self, frame: Frame) {
        prefetch_index(&self.levels[0], frame.index() / FAN_OUT);
    }

    /// The lowest number, and its frame.
    #[inline]
    pub fn lowest(&self) -> (f32, Frame) {
        let entry = self.levels[self.levels.len() - 1][0].0[0];
        (f32::from_bits((entry >> 32) as u32), Frame(entry as u32))
    }
}
