//! How metadata is stored: superblocks, checkpoints and the log.
//!
//! These modules move bytes. When each is written, and what is synced in between, is decided in
//! `fs/commit.rs`. `docs/filesystem-format.md` has the layout.

mod bytes;
pub mod checkpoint;
mod log;
mod requests;
mod superblock;

pub use self::bytes::Reader;
pub use self::log::Log;
pub use self::superblock::{Layout, Superblock};
