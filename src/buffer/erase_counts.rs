//! Unused: `Wear` has taken its place. It goes when `ftl/device.rs` no longer implements it.
#![allow(dead_code)]

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Due {
    Next,
}

pub(crate) trait EraseCounts {
    fn erase_count(&self, home: u32) -> u32;
    fn erase_range(&self) -> (u32, u32);
    fn moves(&self) -> u64;
    fn moved(&self, number: u64) -> Option<u32>;
    fn expect_write(&self, home: u32, due: Due);
}
