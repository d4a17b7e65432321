//! Policies that count misses alone, and treat clean and dirty pages alike.

mod belady;
mod lru;

pub(super) const ENTRIES: &[super::Entry] = &[lru::ENTRY, belady::ENTRY];
