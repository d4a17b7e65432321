//! Why a run could not start or go on.

use std::io;
use std::sync::Arc;

use crate::progress::Cancelled;
use crate::spec::SpecError;
use crate::{ftl, nand};

/// The result of anything from the buffer up.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run could not start or go on. Each prints as one sentence.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's flags or files are at fault.
    #[error("{0}")]
    BadInput(String),
    /// A page lies beyond the logical device. Replay turns this into advice.
    #[error("the request is past the end of the device")]
    PastTheEnd,
    /// The device failed a write earlier, so the buffer takes no more.
    #[error("the device is read-only")]
    ReadOnly,
    /// The panic's own message has been printed.
    #[error("the policy, the collector or nandbed itself crashed")]
    Panicked,
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// A policy from outside nandbed ended the run.
    #[error(transparent)]
    Policy(#[from] PolicyError),
    #[error(transparent)]
    Device(Box<ftl::Error>),
    #[error(transparent)]
    Trace(Box<nandbed_capture::Error>),
    #[error(transparent)]
    Filesystem(Box<nandbed_fuse::Error>),
    /// A guest failed. This says how, with the end of its console.
    #[error("{0}")]
    Guest(String),
    #[error("cannot {action}: {cause}")]
    Io { action: String, cause: io::Error },
}

/// Why a policy could not be added, or how it ended a run.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PolicyError {
    /// Its name is taken or malformed.
    #[error("{0}")]
    BadName(String),
    /// It could not be built, or it reported a failure. This is its own error, to downcast.
    #[error("the policy failed: {0}")]
    Failed(Arc<dyn std::error::Error + Send + Sync>),
    /// It named as its victim the frame of this index, which holds no page.
    #[error("the policy evicted frame {0}, which holds no page")]
    EmptyVictim(usize),
}

impl Error {
    /// A refusal of the user's input.
    pub fn bad_input(sentence: impl ToString) -> Error {
        Error::BadInput(sentence.to_string())
    }

    /// For `map_err`: what could not be done, as in "write the recording".
    pub fn io(action: impl Into<String>) -> impl FnOnce(io::Error) -> Error {
        |cause| Error::Io { action: action.into(), cause }
    }

    /// Whether the user can fix it by changing a flag or a file.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Error::BadInput(_) | Error::PastTheEnd => true,
            Error::Device(error) => error.is_bad_input(),
            Error::Trace(error) => error.is_bad_input(),
            Error::Filesystem(error) => is_refusal(error),
            Error::ReadOnly
            | Error::Panicked
            | Error::Policy(_)
            | Error::Cancelled(_)
            | Error::Guest(_)
            | Error::Io { .. } => false,
        }
    }

    /// Whether the simulated device refused a request, which is a result rather than a failure.
    pub fn is_device_fault(&self) -> bool {
        match self {
            Error::Device(error) => !matches!(**error, ftl::Error::Collector { .. }),
            other => matches!(other, Error::ReadOnly),
        }
    }

    /// Whether the user's flash software broke a rule of a raw chip.
    pub fn is_broken_rule(&self) -> bool {
        let Error::Device(error) = self else { return false };
        matches!(**error, ftl::Error::Chip(nand::Error::BrokenRule { .. }))
    }

    /// What a program on the device is told.
    pub fn errno(&self) -> i32 {
        match self {
            Error::Device(error) => error.errno(),
            Error::ReadOnly => libc::EROFS,
            Error::PastTheEnd => libc::EINVAL,
            _ => libc::EIO,
        }
    }
}

/// Whether the filesystem refused a device or a folder that it was given.
pub fn is_refusal(error: &nandbed_fuse::Error) -> bool {
    error.is_damage() || error.errno() == libc::EINVAL
}

impl From<SpecError> for Error {
    fn from(error: SpecError) -> Error {
        Error::bad_input(error)
    }
}

impl From<ftl::Error> for Error {
    #[cold]
    fn from(error: ftl::Error) -> Error {
        match error {
            ftl::Error::Cancelled(cancelled) => cancelled.into(),
            error => Error::Device(Box::new(error)),
        }
    }
}

impl From<nand::Error> for Error {
    fn from(error: nand::Error) -> Error {
        ftl::Error::from(error).into()
    }
}

impl From<nandbed_capture::Error> for Error {
    fn from(error: nandbed_capture::Error) -> Error {
        Error::Trace(Box::new(error))
    }
}

impl From<nandbed_fuse::Error> for Error {
    fn from(error: nandbed_fuse::Error) -> Error {
        Error::Filesystem(Box::new(error))
    }
}
