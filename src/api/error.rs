//! The failures that a caller may want to tell apart.

use crate::error::{self, PolicyError};

/// Why a run could not start or go on. Each prints as one sentence.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a file is at fault. The command exits with status 2 for these.
    #[error("{0}")]
    BadInput(String),
    /// A policy of your own ended the run.
    #[error(transparent)]
    Policy(PolicyError),
    /// The closure of [`Settings::with_progress`](crate::Settings::with_progress) asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// `error`, with `context` before its sentence.
    pub(super) fn of(error: error::Error, context: &str) -> Error {
        match error {
            error::Error::Cancelled(_) => Error::Cancelled,
            error::Error::Policy(error) => Error::Policy(error),
            error if error.is_bad_input() => Error::BadInput(format!("{context}{error}")),
            error => Error::Failed(format!("{context}{error}")),
        }
    }
}
