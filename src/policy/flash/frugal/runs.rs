//! Runs of consecutive pages that were written one after another, for an FTL that maps pages.
//!
//! Such pages tend to be overwritten together too. Written back together, they fill erase blocks that
//! later die whole. Scattered among other pages, they would have to be copied by garbage collection.

use crate::policy::parts::Table;
use crate::{Frame, PageAddress, View};

const BEFORE: usize = 0;
const AFTER: usize = 1;

/// Links between the frames of such pages.
#[derive(Default)]
pub struct Runs {
    /// The frames that were written just before and after each. They may hold other pages by now.
    neighbours: Table<Frame, [Option<Frame>; 2], false>,
    last_written: Option<(Frame, PageAddress)>,
}

fn next_to(address: PageAddress, side: usize) -> PageAddress {
    PageAddress { number: address.number.wrapping_add_signed([-1, 1][side]), ..address }
}

impl Runs {
    #[inline]
    pub fn note_write(&mut self, frame: Frame, address: PageAddress) {
        if let Some((last, last_address)) = self.last_written.replace((frame, address))
            && next_to(last_address, AFTER) == address
        {
            self.neighbours.slot(last)[AFTER] = Some(frame);
            self.neighbours.slot(frame)[BEFORE] = Some(last);
        }
    }

    /// The dirty pages of the run on each side of `frame`, nearest first.
    pub fn sides(&self, frame: Frame, view: &View) -> [impl Iterator<Item = Frame>; 2] {
        [BEFORE, AFTER].map(|side| {
            let next = move |&frame: &Frame| {
                let next = self.neighbours.get(frame)?[side]?;
                let is_neighbour = || view.address(next) == next_to(view.address(frame), side);
                (view.is_dirty(next) && is_neighbour()).then_some(next)
            };
            std::iter::successors(next(&frame), next)
        })
    }
}
