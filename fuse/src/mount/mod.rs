//! Serving a [`Filesystem`](crate::Filesystem) to the kernel through FUSE.

mod adapter;
mod data;
mod handle;
mod kernel_cache;
mod reply;
mod served;
mod server;
mod system;
mod table;
mod write_back;

pub use self::server::Mount;
pub use self::system::{probe, unmount};
