//! The lists, heaps and ghost queues that the policies are made of.
//!
//! All are arrays indexed by frame or page. They grow to the highest index in use, and then
//! allocate no more.

mod clean_first;
mod heap;
mod links;
mod list;
mod lists;
mod table;

pub(super) use clean_first::CleanFirst;
pub(super) use heap::Heap;
pub use list::List;
pub(super) use lists::{ListId, Lists};
pub(super) use table::Table;

/// Why an eviction always finds a page, for `expect`.
pub(super) const FULL: &str = "the buffer is full during an eviction";
