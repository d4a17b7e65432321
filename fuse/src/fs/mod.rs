//! The filesystem's operations, by inode number. Permissions are the caller's business.

mod announcer;
mod attributes;
mod check;
mod commit;
mod copy_in;
mod copy_out;
mod describe;
mod handles;
mod holders;
mod known_paths;
mod names;
mod open;
mod paths;
mod read;
mod resize;
mod room;
mod state;
mod uncommitted;
mod write;

pub use self::attributes::Changes;
pub use self::check::Summary;
pub use self::commit::SyncKind;
pub use self::names::{Entry, Node};
pub use self::room::Usage;
pub use self::state::Filesystem;
