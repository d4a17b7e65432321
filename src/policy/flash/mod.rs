//! Policies made for flash, where evicting a dirty page costs far more than evicting a clean one.

mod cflru;

pub(super) const ENTRIES: &[super::Entry] = &[cflru::ENTRY];
