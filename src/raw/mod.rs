//! A raw chip for programs on the host: the C header, running `firmware` that uses it, and filling
//! an image from a dump (`import`).
//!
//! The chip itself is `nand`'s controller, which a guest reaches through the same NBD server.

mod dump;
mod firmware;
mod import;
mod socket;

pub use dump::Spare;
pub use firmware::Firmware;
pub use import::{Import, Imported};
pub use socket::{ChipSocket, SOCKET_VARIABLE};

/// What `nandbed header` prints.
pub const C_HEADER: &str = include_str!("nandbed.h");
