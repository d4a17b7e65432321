//! The NAND chip: read, program, erase and bad-block marks, with their time, rules and faults.
//!
//! [`Chip`] is generic over where its bytes go: an [`Image`] file, or nowhere ([`NoData`]) for a
//! replay. It knows nothing of FTLs, beyond keeping a [`Tag`] for them in each spare area.

mod chip;
mod chip_file;
mod codec;
mod ecc;
mod error;
mod faults;
mod geometry;
mod header;
mod image;
mod journal;
mod meter;
mod spec;
mod store;
mod tear;

pub use chip::{Chip, Look};
pub use codec::{Kind, Tag};
pub use error::Error;
pub use faults::{Faults, Purpose};
pub use geometry::{Block, Geometry, Page};
pub use header::{Header, VERSION as IMAGE_VERSION};
pub use image::{Access, Image};
pub use journal::Journal;
pub use meter::{Cause, FlashCounts};
pub use spec::ChipSpec;
pub use store::{NoData, Store};

#[cfg(test)]
mod tests;
