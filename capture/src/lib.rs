//! Storage traces for nandbed: the request type, the native format, importers, generators and
//! memory capture.

mod request;
mod source;

pub use request::{
    ByteRange, CallKind, ChangedSectors, FileId, Op, Place, Request, SECTOR_BYTES, SyncScope,
};
pub use source::{Header, Source};

/// Why a trace could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {}
