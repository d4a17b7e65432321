//! What is remembered of a page: a little while it is resident, and less once it has been evicted.
//!
//! A *use* of a page is a tick in which it was referenced, however often.

use crate::{Frame, PageId, Setup, View};

/// Misses so far. A page keeps only the low 32 bits, which is enough to tell its age.
pub type Tick = u64;

/// The part that outlives an eviction.
#[derive(Clone, Copy)]
pub struct History {
    pub page: PageId,
    pub last_use: u32,
    /// log2 of a count of its uses in which old ones fade, as of the last use.
    pub heat: f32,
    /// The last two gaps between its uses in half-octaves, newest first.
    pub gaps: [u8; 2],
    /// Counted up to [`History::MANY_USES`]. 0 stands for no page at all.
    pub uses: u8,
    /// A bit for each use, newest lowest, which is set if it included a write.
    pub writes: u8,
}

impl History {
    pub const MANY_USES: u8 = 4;
    pub const NO_GAP: u8 = 63;

    pub fn new(page: PageId) -> History {
        History { page, last_use: 0, heat: 0.0, gaps: [History::NO_GAP; 2], uses: 0, writes: 0 }
    }

    #[inline(always)]
    pub fn age(&self, now: Tick) -> u32 {
        (now as u32).wrapping_sub(self.last_use)
    }

    pub fn was_last_written(&self) -> bool {
        self.writes & 1 == 1
    }
}

impl Default for History {
    fn default() -> History {
        History::new(PageId(0))
    }
}

/// How much of its page a write covered. One that stops short of the end is often continued.
#[derive(Clone, Copy, Default)]
pub enum Extent {
    #[default]
    NoWrite,
    Whole,
    ToTheEnd,
    Short,
}

/// A resident page. It is aligned so that a look at it costs one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Page {
    pub history: History,
    pub last_write: u32,
    /// On the clock of [`View::now`].
    pub last_reference: u32,
    /// A hash of its neighbourhood in the address space.
    pub region: u16,
    /// How many loads of consecutive pages led up to its own, in octaves.
    pub streak: u8,
    /// That of the last write in its last use.
    pub extent: Extent,
    /// What evicting it would write back.
    pub subpages_to_program: u8,
    /// If this is false, the watchlist need not be asked.
    pub may_be_watched: bool,
    /// Whether it is to follow an earlier victim. A reference or a sync cancels that.
    pub is_queued: bool,
}

impl Page {
    /// Notes that the current reference is a write to this page, which is in `frame`.
    #[inline]
    pub fn note_write(&mut self, frame: Frame, now: Tick, view: &View, setup: &Setup) {
        self.last_write = now as u32;
        self.history.writes |= 1;
        self.extent = match view.written() >> (setup.subpages - 1) {
            _ if view.overwrites_page() => Extent::Whole,
            0 => Extent::Short,
            _ => Extent::ToTheEnd,
        };
        let dirty = view.dirty_mask(frame).count_ones();
        let is_all = setup.writes_back_whole_pages && dirty > 0;
        self.subpages_to_program = if is_all { setup.subpages } else { dirty } as u8;
    }
}
