//! The lists, heaps and ghost queues that the policies are made of.
//!
//! All are arrays, most of them indexed by frame or page. They grow to what is in use, and then
//! allocate no more. They also do the prefetching, so that a policy's file holds only its rule.

mod clean_first;
mod cluster_names;
mod clusters;
mod ghosts;
mod heap;
mod histories;
mod least_worn;
mod links;
mod list;
mod lists;
mod minima;
mod ranking;
mod table;
mod tournament;

pub(super) use clean_first::CleanFirst;
pub(super) use cluster_names::{Cluster, ClusterNames};
pub(super) use clusters::Clusters;
pub(super) use ghosts::Ghosts;
pub(super) use heap::Heap;
pub(super) use histories::Histories;
pub(super) use least_worn::LeastWorn;
pub use list::List;
pub(super) use lists::{ListId, Lists};
pub(super) use minima::Minima;
pub(super) use ranking::Ranking;
pub(super) use table::Table;
pub(super) use tournament::{Line, Tournament};

/// Why an eviction always finds a page, for `expect`.
pub(super) const FULL: &str = "the buffer is full during an eviction";

/// The first of the items with the lowest score.
#[inline]
pub(super) fn lowest<S: PartialOrd, T>(scored: impl Iterator<Item = (S, T)>) -> Option<T> {
    scored.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|(_, item)| item)
}
