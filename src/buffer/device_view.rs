//! What a policy can learn of the device under the buffer.

use crate::ftl::Device;
use crate::nand::Store;

/// Erase counts by logical flash page, and flash time. A [`Device`] has them, and a conformance
/// trial makes them up.
pub(crate) trait DeviceView {
    /// The erase count of the block that holds `page`, or the device's lowest if no block does.
    fn erase_count(&self, page: u32) -> u32;

    /// The lowest and the highest erase count among the good blocks.
    fn erase_range(&self) -> (u32, u32);

    /// How many times any page has been programmed, copied or unmapped. Only such a move changes
    /// a page's erase count.
    fn moves(&self) -> u64;

    /// The page of move `number`, from 0, if that move is recent enough to be remembered.
    fn moved(&self, number: u64) -> Option<u32>;

    /// The sum of the times of the flash operations so far. It may restart between requests, as it
    /// does after a warm-up, so only a difference within one reference means anything.
    fn busy_ns(&self) -> u64;

    /// Prefetches the FTL's map entry for `page`, which is likely to be written soon.
    fn prefetch_map_entry(&self, _page: u32) {}

    /// Prefetches what the FTL knows of the physical page that such a write would make stale.
    fn prefetch_old_copy(&self, _page: u32) {}
}

impl<S: Store> DeviceView for Device<S> {
    #[inline]
    fn erase_count(&self, page: u32) -> u32 {
        Device::erase_count(self, page)
    }

    #[inline]
    fn erase_range(&self) -> (u32, u32) {
        Device::erase_range(self)
    }

    #[inline]
    fn moves(&self) -> u64 {
        Device::moves(self)
    }

    #[inline]
    fn moved(&self, number: u64) -> Option<u32> {
        Device::moved(self, number)
    }

    #[inline]
    fn busy_ns(&self) -> u64 {
        self.time_ns()
    }

    #[inline]
    fn prefetch_map_entry(&self, page: u32) {
        Device::prefetch_map_entry(self, page);
    }

    #[inline]
    fn prefetch_old_copy(&self, page: u32) {
        Device::prefetch_old_copy(self, page);
    }
}
