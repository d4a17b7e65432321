//! Replacement policies.

mod contract;

pub use contract::{Policy, Setup};
