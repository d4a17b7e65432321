//! The numbers of the NBD protocol, and the reading of its big-endian fields.

use std::io::{self, Read};

pub const GREETING_MAGIC: &[u8; 8] = b"NBDMAGIC";
pub const OPTION_MAGIC: u64 = u64::from_be_bytes(*b"IHAVEOPT");
pub const OPTION_REPLY_MAGIC: u64 = 0x0003_e889_0455_65a9;
pub const REQUEST_MAGIC: u32 = 0x2560_9513;
pub const REPLY_MAGIC: u32 = 0x6744_6698;

/// The most that one read or write may carry, which is also the most that clients assume.
pub const MAX_PAYLOAD: u32 = 32 << 20;

/// The flags that server and client exchange in the greeting.
pub mod greeting {
    pub const FIXED_NEWSTYLE: u16 = 1;
    pub const NO_ZEROES: u16 = 2;
}

/// What a client may ask before it opens the disk.
pub mod option {
    pub const EXPORT_NAME: u32 = 1;
    pub const ABORT: u32 = 2;
    pub const LIST: u32 = 3;
    pub const INFO: u32 = 6;
    pub const GO: u32 = 7;
}

/// The answers to options.
pub mod answer {
    pub const ACK: u32 = 1;
    pub const SERVER: u32 = 2;
    pub const INFO: u32 = 3;
    pub const UNSUPPORTED: u32 = 1 << 31 | 1;
    pub const INVALID: u32 = 1 << 31 | 3;
}

/// The subjects of an `INFO` answer.
pub mod info {
    pub const EXPORT: u16 = 0;
    pub const BLOCK_SIZE: u16 = 3;
}

/// What a disk can do.
pub mod feature {
    pub const HAS_FLAGS: u16 = 1;
    pub const FLUSH: u16 = 1 << 2;
    pub const FUA: u16 = 1 << 3;
    pub const TRIM: u16 = 1 << 5;
    pub const WRITE_ZEROES: u16 = 1 << 6;
    pub const MULTI_CONN: u16 = 1 << 8;
}

/// The kinds of request.
pub mod command {
    pub const READ: u16 = 0;
    pub const WRITE: u16 = 1;
    pub const DISCONNECT: u16 = 2;
    pub const FLUSH: u16 = 3;
    pub const TRIM: u16 = 4;
    pub const WRITE_ZEROES: u16 = 6;
}

/// A request's flags.
pub mod flag {
    /// Force unit access: the change is durable before it is answered.
    pub const FUA: u16 = 1;
    /// Zeros are to be written, not left as a hole.
    pub const NO_HOLE: u16 = 2;
}

/// The error number in the reply to a request that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    ReadOnly = 1,
    Io = 5,
    Invalid = 22,
    NoSpace = 28,
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Refusal {
        match error.kind() {
            io::ErrorKind::ReadOnlyFilesystem => Refusal::ReadOnly,
            io::ErrorKind::StorageFull => Refusal::NoSpace,
            _ => Refusal::Io,
        }
    }
}

/// Reads the next field, for `from_be_bytes`.
pub fn field<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The error for a breach of the protocol that must end the connection.
pub fn violation(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the client sent {what}"))
}
