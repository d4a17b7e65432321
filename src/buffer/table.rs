//! The page table: for every page ever referenced, its identity and the frame that holds it.

use rustc_hash::FxHashMap;

use super::{Frame, PageAddress, PageId};

/// Pages of volume 0 below this are found by their number. The array is only reserved, so it
/// costs memory where it is touched.
const LOW_PAGES: u64 = 1 << 24;

/// Other pages are hashed in runs of this many, which is thrifty for disks and bearable for
/// scattered ids.
const RUN: u64 = 8;

/// One page's entry. Both halves are stored plus one, so that zeroed memory is a page never seen.
#[derive(Clone, Copy, Default, bytemuck::Zeroable)]
pub struct Slot {
    page: u32,
    frame: u32,
}

impl Slot {
    #[inline]
    pub fn page(self) -> Option<PageId> {
        self.page.checked_sub(1).map(PageId)
    }

    #[inline]
    pub fn frame(self) -> Option<Frame> {
        self.frame.checked_sub(1).map(Frame)
    }

    #[inline]
    pub fn set_page(&mut self, page: PageId) {
        self.page = page.0 + 1;
    }

    #[inline]
    pub fn set_frame(&mut self, frame: Option<Frame>) {
        self.frame = frame.map_or(0, |frame| frame.0 + 1);
    }
}

pub struct PageTable {
    low: Box<[Slot; LOW_PAGES as usize]>,
    runs: Vec<[Slot; RUN as usize]>,
    run_of: FxHashMap<PageAddress, u32>,
}

impl PageTable {
    pub fn new() -> PageTable {
        PageTable { low: bytemuck::zeroed_box(), runs: Vec::new(), run_of: FxHashMap::default() }
    }

    /// The entry of `address`, which is made if need be.
    #[inline]
    pub fn slot(&mut self, address: PageAddress) -> &mut Slot {
        if is_low(address) { &mut self.low[address.number as usize] } else { self.hashed(address) }
    }

    fn hashed(&mut self, address: PageAddress) -> &mut Slot {
        let run = *self.run_of.entry(run_address(address)).or_insert_with(|| {
            self.runs.push(Default::default());
            (self.runs.len() - 1) as u32
        });
        &mut self.runs[run as usize][(address.number % RUN) as usize]
    }

    /// The frame that holds `address`, if one does.
    pub fn frame(&self, address: PageAddress) -> Option<Frame> {
        if is_low(address) {
            return self.low[address.number as usize].frame();
        }
        let run = *self.run_of.get(&run_address(address))?;
        self.runs[run as usize][(address.number % RUN) as usize].frame()
    }

    /// Asks the processor for the entry of a page of volume 0, ahead of its use.
    #[inline]
    pub fn prefetch(&self, number: u64) {
        prefetch_index::prefetch_index(&self.low[..], (number % LOW_PAGES) as usize);
    }
}

#[inline]
fn is_low(address: PageAddress) -> bool {
    address.volume == 0 && address.number < LOW_PAGES
}

fn run_address(address: PageAddress) -> PageAddress {
    PageAddress { number: address.number / RUN, ..address }
}
