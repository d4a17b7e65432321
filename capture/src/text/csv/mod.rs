//! Any table with an operation, an offset and a size.
//!
//! `layout.rs` finds those columns, `time_columns.rs` and `timing.rs` settle where the time is and
//! how it is spelled, and `rows.rs` reads the rows.

mod choices;
mod clock;
mod headings;
mod layout;
mod operations;
mod rows;
mod survey;
mod time_columns;
mod timing;
mod vocabulary;

pub(super) use layout::{has_header, header_fault};
pub(super) use rows::Csv;
