//! The page-mapped FTLs, `page` and `dftl`, with their garbage collectors.

mod collector;
mod collectors;
mod dftl;
mod levelling;
mod map_cache;
mod mapping;
mod ring;

pub use dftl::entry as dftl_entry;
#[cfg(test)]
pub use dftl::stale_map_pages;
pub use mapping::entry as page_entry;
