//! The chip as other people's flash software sees it: a page at a time, behind an ECC.
//!
//! The ECC is modelled, not computed, so the whole spare area is the software's. What it would
//! find in a page is kept beside the page, in a `record`. Counts never depend on data, so a replay,
//! which has none, gets those of the live run.

mod command;
mod ecc;
mod execute;
mod record;
mod rules;
mod tear;

pub use command::{Area, Command, Status};
pub use ecc::Ecc;
pub use execute::Controller;
pub(super) use record::{RECORD_BYTES, RECORD_OF_A_KILLED_PROGRAM};
pub use tear::Tear;
pub(super) use tear::tear;
