//! All metadata, held in memory. It does no I/O.
//!
//! [`Tree::apply`] checks and makes each change, both live and in recovery, so the two cannot
//! drift apart, and no stored bytes can build a tree that live calls could not.

mod apply;
mod codec;
mod directory;
mod extents;
mod inode;
mod links;
mod metadata;
mod record;
mod slot;

pub use self::codec::{RUN_WEIGHT, inode_weight, name_weight, split_time};
pub use self::directory::{Directory, MAX_NAME, check_name};
pub use self::extents::{Backing, Run};
pub use self::inode::{
    Attributes, Body, File, Inode, Kind, MAX_FILE_SIZE, PERMISSIONS, Stat, Tail,
};
pub use self::metadata::Tree;
pub use self::record::{Record, Rename};
pub use self::slot::{Ino, Name, Slot};
