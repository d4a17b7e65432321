//! Locking what the threads of a live run share.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `shared` even after a panic elsewhere, since there is still a mount to take down.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
