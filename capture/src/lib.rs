//! Storage traces for nandbed: the request type, the native format, importers, generators and
//! memory capture.
//!
//! Whatever its origin, a trace is a [`Source`] of [`Request`]s. [`open`] reads one from a file,
//! [`generate`] makes one up and [`MemoryCapture`] takes one from a running program. [`Writer`]
//! stores one, [`convert`] exports one and [`summarize`] describes one.

mod blktrace;
mod convert;
mod error;
mod generate;
mod input;
mod limits;
mod memory;
mod native;
mod open;
mod options;
mod oracle;
mod page_batch;
mod paging;
mod process;
mod request;
mod source;
mod spool;
mod summary;
mod text;
mod zipf;

pub use convert::{Conversion, Target, convert};
pub use error::Error;
pub use generate::{Pattern, Workload, generate};
pub use memory::{MemoryCapture, MemoryOptions, MemoryTool};
pub use native::Writer;
pub use open::open;
pub use options::ReadOptions;
pub use page_batch::PageBatch;
pub use process::{ProcessId, ProcessNames};
pub use request::{
    ByteRange, CallKind, ChangedSectors, FileId, Op, Place, Request, SECTOR_BYTES, SyncScope,
};
pub use source::{Header, Provenance, Source};
pub use summary::{FileTraffic, LruPoint, SizeClass, Summary, Traffic, summarize};
pub use text::CAPTURE_SCRIPT;
