//! The bare NAND chip: read, program, erase and bad-block marks, with their time, rules and faults.
//!
//! [`Chip`] is generic over where its bytes go: an [`Image`] file, or nowhere ([`NoData`]) for a
//! replay. What its pages and spare areas mean is up to the flash software above it.

mod chip;
pub mod chip_file;
mod controller;
mod error;
mod faults;
mod geometry;
mod header;
mod history;
mod image;
mod meter;
mod presets;
mod spec;
mod spool;
mod store;
mod tear;

pub use chip::Chip;
pub use controller::{Area, Command, Controller, Ecc, Status, Tear};
pub use error::Error;
pub use faults::{Faults, Purpose};
pub use geometry::{Block, Geometry, Page};
pub use header::ImageHeader;
pub use history::History;
pub use image::{Access, Image};
pub use meter::{Cause, FlashCounts, Operation, OperationKind};
pub use spec::{ChipSpec, MAX_PAGES};
pub use store::{ERASED, NoData, Store};

#[cfg(test)]
mod tests;
