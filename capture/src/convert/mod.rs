//! Writes a trace in another format. Whatever that format cannot hold is reported, or refused.

mod by_bytes;
mod by_pages;
mod conversion;
mod exporter;
mod target;

pub use conversion::{Conversion, convert};
pub use target::Target;
