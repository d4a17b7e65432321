//! The native trace format: checksummed chunks, each holding some requests as packed columns.
//!
//! docs/trace-format.md describes the bytes.

mod column;
mod decoder;
mod folding;
mod header;
mod layout;
mod processes;
mod reader;
mod writer;

pub(crate) use column::greatest_common_divisor;
pub(crate) use layout::{MAGIC, NAME};
pub(crate) use reader::Reader;
pub use writer::Writer;
