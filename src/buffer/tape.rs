//! A note of what the buffer asked of its device, to be played again without the buffer.

use std::ops::Range;

use crate::ftl::{self, Device};
use crate::nand::NoData;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Fetch,
    Store,
    Discard,
}

/// One action on consecutive logical flash pages.
#[derive(Clone, Copy)]
pub struct Step {
    first: u32,
    count: u16,
    action: Action,
}

impl Step {
    /// The pages that it stores, if it stores any.
    pub fn stored(self) -> Option<Range<u32>> {
        (self.action == Action::Store).then(|| self.first..self.first + u32::from(self.count))
    }

    #[inline]
    pub fn play(self, device: &mut Device<NoData>) -> Result<(), ftl::Error> {
        let mask = || u64::MAX >> (u64::BITS - u32::from(self.count));
        match self.action {
            Action::Fetch => device.fetch(self.first, mask(), &mut []),
            Action::Store => device.store(self.first, mask(), &[]),
            Action::Discard => device.discard(self.first, self.count.into()),
        }
    }

    /// Prefetches what playing it will look up first.
    #[inline]
    pub fn prefetch(self, device: &Device<NoData>) {
        device.prefetch_map_entry(self.first);
    }
}

/// The steps that can wear a device, in order.
pub struct Tape {
    steps: Vec<Step>,
    keeps_fetches: bool,
}

impl Tape {
    /// An empty tape. Fetches matter only to a device that may write when it is read.
    pub fn new(keeps_fetches: bool) -> Tape {
        Tape { steps: Vec::new(), keeps_fetches }
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The runs of logical flash pages that it stores, in order.
    pub fn stores(&self) -> impl Iterator<Item = Range<u32>> {
        self.steps.iter().filter_map(|step| step.stored())
    }

    pub fn stored_pages(&self) -> u64 {
        self.stores().map(|pages| pages.len() as u64).sum()
    }

    #[inline(never)]
    pub fn fetch(&mut self, first: u32, mask: u64) {
        if self.keeps_fetches {
            self.push_masked(Action::Fetch, first, mask);
        }
    }

    #[inline(never)]
    pub fn store(&mut self, first: u32, mask: u64) {
        self.push_masked(Action::Store, first, mask);
    }

    pub fn discard(&mut self, pages: Range<u32>) {
        for first in pages.clone().step_by(u16::MAX.into()) {
            let count = (pages.end - first).try_into().unwrap_or(u16::MAX);
            self.steps.push(Step { first, count, action: Action::Discard });
        }
    }

    fn push_masked(&mut self, action: Action, first: u32, mask: u64) {
        let bits = (0..u64::BITS - mask.leading_zeros()).filter(|bit| mask >> bit & 1 == 1);
        for page in bits.map(|bit| first + bit) {
            let is_continued = |last: &&mut Step| {
                let count = u32::from(last.count);
                last.action == action && last.first + count == page && count < u64::BITS
            };
            match self.steps.last_mut().filter(is_continued) {
                Some(last) => last.count += 1,
                None => self.steps.push(Step { first: page, count: 1, action }),
            }
        }
    }
}
