//! What can go wrong with a device.

use crate::nand;
use crate::progress::Cancelled;

/// A failure at or below the FTL.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Chip(#[from] nand::Error),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// Settings that cannot work.
    #[error("{0}")]
    Invalid(String),
    #[error("the flash has worn out: too few good blocks are left, so it is read-only")]
    WornOut,
    #[error("a block of the raw chip has worn out, and a recording cannot steer round it")]
    BlockWornOut,
    /// A collector from outside nandbed broke its contract.
    #[error("the collector `{name}` {what}")]
    Collector { name: &'static str, what: String },
    #[error("logical flash page {page} is past the device's {pages} pages")]
    OutOfRange { page: u64, pages: u32 },
}

impl Error {
    /// Whether the user's input is at fault, rather than the run.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Error::Chip(error) => error.is_bad_input(),
            Error::Invalid(_) | Error::OutOfRange { .. } => true,
            Error::WornOut
            | Error::BlockWornOut
            | Error::Cancelled(_)
            | Error::Collector { .. } => false,
        }
    }

    /// The error number that a program on the device should see.
    pub fn errno(&self) -> i32 {
        match self {
            Error::Chip(error) => error.errno(),
            Error::Invalid(_) | Error::OutOfRange { .. } => libc::EINVAL,
            Error::WornOut | Error::BlockWornOut => libc::EROFS,
            Error::Cancelled(_) => libc::EINTR,
            Error::Collector { .. } => libc::EIO,
        }
    }
}
