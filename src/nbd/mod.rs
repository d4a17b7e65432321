//! A block device served over NBD, the protocol by which QEMU reaches a disk in another process.
//!
//! A `connection` has two phases, `handshake` and `transmission`, and `server` accepts connections
//! on a Unix socket. They see the device only as an [`Export`]; [`LiveExport`] is the flash as one,
//! and a raw chip lies behind its `windows`.

mod attendance;
mod connection;
mod export;
mod handshake;
mod live_export;
mod server;
#[cfg(test)]
mod tests;
mod transmission;
mod windows;
mod wire;

pub use connection::serve;
pub use export::Export;
pub use live_export::{Clock, LiveExport};
pub use server::Server;
