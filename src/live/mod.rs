//! A testbed with real data, for a program or a guest that is running now.

mod mounted;
mod plan;
mod printed;
mod session;
mod signals;
mod ticker;
mod volume;

pub use mounted::{Mounted, Unmounted, open_filesystem, unmount};
pub use plan::{Plan, Taps};
pub use printed::Printed;
pub use session::Session;
pub use signals::Signals;
pub use ticker::Ticker;
pub use volume::Disk;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `shared` even after a panic elsewhere, since there is still a mount to take down.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
