//! Replacement policies: the contract, the registry, and one file for each policy.
//!
//! To add one, write its file in `classic/` or `flash/`, list its `ENTRY` in that folder's `mod.rs`,
//! and give it a naive model in `models/`.

mod classic;
mod conformance;
mod contract;
mod entry;
mod flash;
#[cfg(test)]
mod models;
mod parts;
mod registry;

pub(crate) use contract::Coming;

pub use conformance::{Rule, Violation, check_conformance};
pub use contract::{Policy, Setup};
pub use entry::Entry;
pub use parts::List;
pub(crate) use registry::ChosenPolicy;
pub use registry::Registry;
