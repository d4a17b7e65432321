//! What a parser says of one line: that it is bad, or what kind of good line it is.

use crate::Error;
use crate::input::Input;

/// Why a line was refused. It is boxed so that a parser's results fit in registers.
pub(crate) struct BadLine(pub Box<Fault>);

pub(crate) struct Fault {
    pub cause: String,
    /// Whether `--skip-bad-lines` may pass over it.
    pub skippable: bool,
}

impl BadLine {
    #[cold]
    pub fn new(cause: impl Into<String>) -> BadLine {
        BadLine(Box::new(Fault { cause: cause.into(), skippable: true }))
    }

    /// A fault after which the rest of the trace cannot be read correctly.
    #[cold]
    pub fn fatal(cause: impl Into<String>) -> BadLine {
        BadLine(Box::new(Fault { cause: cause.into(), skippable: false }))
    }

    pub fn too_long() -> BadLine {
        BadLine::fatal("the line is longer than the limit of 64 KiB")
    }

    /// The error for line `number` of `input`.
    pub fn at(self, input: &Input, number: u64) -> Error {
        Error::Line { file: input.name().to_owned(), line: number, cause: self.0.cause }
    }
}

/// What a good line was, as evidence of the format.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Seen {
    /// A line that is typical of the format, whether or not it is a request.
    Record,
    /// A valid line, but one that real traces in this format do not have.
    Unusual,
    /// A blank line, a comment, or other text that the format passes over.
    Filler,
}
