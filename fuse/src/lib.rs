//! A crash-safe POSIX filesystem over a [`Volume`], and a FUSE adapter for it.
//!
//! [`Filesystem`] does all the work, and can be used without mounting. [`Mount`] hands it to the
//! kernel. Neither knows anything of flash.

mod change;
mod disk;
mod error;
mod fs;
mod mount;
mod page;
mod ranges;
mod space;
mod tree;
mod volume;

pub use change::Change;
pub use error::Error;
pub use fs::{Changes, Entry, Filesystem, Node, Summary, SyncKind, Usage};
pub use mount::{Mount, probe, unmount};
pub use tree::{Ino, Kind, Rename, Stat};
pub use volume::{Call, Owner, Span, Volume};
