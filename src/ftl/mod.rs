//! Flash translation layers, and the [`Device`] that they make of a chip.
//!
//! Every FTL works on one [`Flash`](flash::Flash), which knows where each logical page is and is
//! rebuilt from the spare areas at mount. To add one, implement [`Ftl`](interface::Ftl) and list its
//! entry in `registry`.

mod address;
mod collector;
mod config;
mod device;
mod die_layout;
mod dies;
mod entry;
mod error;
mod flash;
mod hybrid;
mod inspect;
mod interface;
mod mount;
mod moves;
mod occupancy;
mod page;
mod power_cut;
mod raw;
mod recovery;
mod registry;
mod score;
mod spare;
mod start;
mod survey;
mod unmount;
mod wearing;

pub use collector::{ClosedBlock, Collector, CollectorEntry};
pub use config::{DeviceConfig, Start};
pub use device::{Device, DieOperation};
pub use die_layout::{DieLayout, MOST_PER_LEVEL};
pub use entry::ChosenFtl;
pub use error::Error;
pub use inspect::Inspection;
#[cfg(test)]
pub use power_cut::Cut;
pub use power_cut::Journal;
pub use registry::{Collectors, RAW, parse};
pub use wearing::DieWear;

#[cfg(test)]
mod tests;
