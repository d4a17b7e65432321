//! The system calls that FUSE hides from a mount, caught with a seccomp filter on the program.
//!
//! The kernel tells a FUSE filesystem nothing of `sync` and `syncfs`. And it answers read-ahead hints
//! by reading into its own cache, which the program's `read` then bypasses, so that the same bytes
//! would be counted twice. The filter stops the calling thread at each of these, in static programs
//! too, until the supervisor has dealt with it.

mod caller;
mod calls;
mod filter;
mod listener;
mod supervisor;

pub use supervisor::{Supervised, supervise};
