//! Why a trace could not be read or written, and how a file's text is quoted in a message.

use std::io;

/// Why a trace could not be read or written. Each prints as one sentence.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened.
    #[error("cannot open {file}: {cause}")]
    Open {
        /// The file as the user named it.
        file: String,
        /// What the system said.
        cause: io::Error,
    },
    /// A line of a text trace is wrong.
    #[error("{file}, line {line}: {cause}")]
    Line {
        /// The file as the user named it.
        file: String,
        /// The line's number, from 1.
        line: u64,
        /// What is wrong with it.
        cause: String,
    },
    /// The file as a whole cannot be used.
    #[error("{file} {cause}")]
    Invalid {
        /// The file as the user named it.
        file: String,
        /// The rest of the sentence.
        cause: String,
    },
    /// The file is cut short or fails a checksum, but what came before that point is sound.
    #[error("{file} {cause}; --salvage uses the part before that")]
    Damaged {
        /// The file as the user named it.
        file: String,
        /// The rest of the sentence.
        cause: String,
    },
    /// An option is wrong, or asks for what cannot be done.
    #[error("{0}")]
    Usage(String),
    /// The system failed to read the file.
    #[error("cannot read {file}: {cause}")]
    Read {
        /// The file as the user named it.
        file: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The system failed to write the output.
    #[error("cannot write the trace: {0}")]
    Write(io::Error),
    /// Valgrind is missing or failed.
    #[error("{0}")]
    Capture(String),
}

impl Error {
    /// Whether the input or the options are at fault, rather than the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Error::Read { .. } | Error::Write(_) | Error::Capture(_))
    }
}

/// Bytes as text that is safe on a terminal: control characters and invalid UTF-8 are escaped.
pub(crate) fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() {
                text.extend(character.escape_default());
            } else {
                text.push(character);
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// The start of some of a file's text, in backquotes.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    const LONGEST: usize = 60;
    let more = if bytes.len() > LONGEST { "…" } else { "" };
    format!("`{}{more}`", printable(&bytes[..bytes.len().min(LONGEST)]))
}

/// Refuses `name`, offering the nearest of the `known` names and listing them.
pub(crate) fn unknown_name(kind: &str, name: &str, known: &[&str]) -> Error {
    let lower = name.to_lowercase();
    let distance =
        |known: &&&str| (!known.starts_with(&lower), strsim::damerau_levenshtein(&lower, known));
    let nearest = known.iter().min_by_key(distance).unwrap_or(&"");
    Error::Usage(format!(
        "unknown {kind} {} (did you mean `{nearest}`? valid: {})",
        quoted(name.as_bytes()),
        known.join(", ")
    ))
}
