//! What can go wrong with a chip, its file or its image.

use std::io;

use super::{Block, Page};

/// A failure at or below the chip.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A chip, a chip file or a fault setting that is out of range.
    #[error("{0}")]
    Invalid(String),
    #[error("cannot open {file}: {cause}")]
    Open { file: String, cause: io::Error },
    #[error("{0} is not a nandbed image")]
    NotAnImage(String),
    #[error("{0} is an unfinished image; a run with it as --image makes it afresh")]
    Unfinished(String),
    #[error("{file} was made by a newer release of nandbed: {what}")]
    Newer { file: String, what: String },
    #[error("{file} is damaged: {what}")]
    Damaged { file: String, what: String },
    #[error("{0} is in use by another process")]
    InUse(String),
    /// The host could not write, as when its disk is full.
    #[error("cannot write {file}: {cause}")]
    Host { file: String, cause: io::Error },
    #[error(
        "flash page {} had more bit flips than ECC corrects, in every retry; lower --bit-flips",
        .0.0
    )]
    Unreadable(Page),
    /// One of our FTLs broke a rule of NAND, which is a bug.
    #[error("illegal operation on flash block {}: {rule}", block.0)]
    Illegal { block: Block, rule: &'static str },
    /// The user's flash software broke a rule of a raw chip.
    #[error("the {operation} breaks a rule of the chip: {rule}")]
    BrokenRule { operation: String, rule: &'static str },
}

impl Error {
    /// Whether the user's input is at fault, rather than the run.
    pub fn is_bad_input(&self) -> bool {
        use Error::*;
        matches!(self, Invalid(_) | Open { .. } | NotAnImage(_) | Unfinished(_))
            || matches!(self, Newer { .. } | Damaged { .. })
    }

    /// The error number that a program on the device should see.
    pub fn errno(&self) -> i32 {
        match self {
            Error::Host { cause, .. } => match cause.raw_os_error() {
                Some(libc::ENOSPC | libc::EDQUOT) => libc::ENOSPC,
                _ => libc::EIO,
            },
            _ => libc::EIO,
        }
    }
}
