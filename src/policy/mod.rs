//! Replacement policies: the registry, the shared parts, and one file for each policy.
//!
//! To add one, write its file in `classic/` or `flash/`, list its `ENTRY` in that folder's `mod.rs`,
//! and give it a naive model in `models/`.

mod classic;
mod conformance;
mod entry;
mod flash;
#[cfg(test)]
mod models;
mod parts;
mod registry;

pub use crate::buffer::{Policy, Setup};
pub use conformance::{Rule, Violation, check_conformance};
pub use entry::Entry;
pub use parts::List;
pub(crate) use registry::ChosenPolicy;
pub use registry::Registry;
