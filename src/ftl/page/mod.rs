//! The page-mapped FTLs, `page` and `dftl`, with their garbage collectors.

mod collectors;
mod dftl;
mod entry;
mod levelling;
mod map_cache;
mod mapping;
mod own_collector;
mod ring;
mod victim_order;

pub use dftl::entry as dftl_entry;
#[cfg(test)]
pub use dftl::stale_map_pages;
pub use entry::{BUILT_IN_COLLECTORS, NAME, entry as page_entry, parameters};
