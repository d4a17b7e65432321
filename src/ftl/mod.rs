//! Flash translation layers, and the [`Device`] that they make of a chip.
//!
//! Every FTL works on one [`Flash`](flash::Flash), which knows where each logical page is and is
//! rebuilt from the spare areas at mount. An FTL is the rule for where pages go, and for what must
//! be moved to make room.

mod config;
mod device;
mod dftl;
mod error;
mod fast;
mod flash;
mod hybrid;
mod inspect;
mod layer;
mod levelling;
mod log_block;
mod map_cache;
mod mount;
mod moves;
mod note;
mod page;
mod power_cut;
mod recovery;
mod ring;
mod victims;

pub use config::{DeviceConfig, Start, parse};
pub use device::Device;
pub use error::Error;
pub use inspect::Inspection;
#[cfg(test)]
pub use power_cut::Cut;
pub use power_cut::Journal;

#[cfg(test)]
mod tests;
