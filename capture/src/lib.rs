//! Storage traces for nandbed: the request type, the native format, importers, generators and
//! memory capture.
//!
//! Whatever its origin, a trace is a [`Source`] of [`Request`]s. [`open`] reads one from a file,
//! and [`Writer`] stores one.

mod error;
mod generate;
mod input;
mod limits;
mod native;
mod open;
mod oracle;
mod request;
mod source;
mod text;

pub use error::Error;
pub use generate::{Pattern, Workload, generate};
pub use native::Writer;
pub use open::{ReadOptions, format_names, open};
pub use request::{
    ByteRange, CallKind, ChangedSectors, FileId, Op, Place, Request, SECTOR_BYTES, SyncScope,
};
pub use source::{Header, Source};
