//! The histories of evicted pages, in a table of fixed size. A page's hash picks a small set of
//! places, and a new ghost replaces the coldest in its set.
//!
//! The shared `Ghosts` will not do, since it has an index that grows with every page ever seen.

use prefetch_index::prefetch_index;

use super::features::Context;
use super::history::History;
use crate::PageId;

const GHOSTS_PER_FRAME: usize = 8;
const LEAST_GHOSTS: usize = 4096;
pub const GHOSTS_PER_SET: usize = 4;

/// One cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Set([History; GHOSTS_PER_SET]);

/// The default has no room.
#[derive(Default)]
pub struct GhostTable {
    sets: Vec<Set>,
}

/// How many sets a buffer of `frames` has.
pub fn ghost_sets(frames: usize) -> usize {
    (GHOSTS_PER_FRAME * frames).max(LEAST_GHOSTS) / GHOSTS_PER_SET
}

/// Which of that many `sets` is that of `page`.
#[inline]
pub fn set_of(page: PageId, sets: usize) -> usize {
    ((u64::from(page.0.wrapping_mul(0x9e37_79b9)) * sets as u64) >> 32) as usize
}

impl GhostTable {
    pub fn new(frames: usize) -> GhostTable {
        GhostTable { sets: vec![Set::default(); ghost_sets(frames)] }
    }

    #[inline]
    pub fn prefetch(&self, page: PageId) {
        prefetch_index(&self.sets, set_of(page, self.sets.len()));
    }

    #[inline]
    pub fn add(&mut self, ghost: History, context: &Context) {
        let set = set_of(ghost.page, self.sets.len());
        let Set(places) = &mut self.sets[set];
        let heats = places.map(|old| if old.uses == 0 { f32::MIN } else { context.heat(&old) });
        let colder = |one: usize, other: usize| if heats[other] < heats[one] { other } else { one };
        places[(1..GHOSTS_PER_SET).fold(0, colder)] = ghost;
    }

    /// Removes the ghost of `page`, if it has one, and gives it.
    #[inline]
    pub fn take(&mut self, page: PageId) -> Option<History> {
        let set = set_of(page, self.sets.len());
        let Set(places) = self.sets.get_mut(set)?;
        places.iter_mut().find(|ghost| ghost.page == page && ghost.uses > 0).map(std::mem::take)
    }
}
