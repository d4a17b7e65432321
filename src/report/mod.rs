//! Results: their data model, and their renderings for terminals, spreadsheets and browsers.
//!
//! A report may come from a file, so no rendering trusts its figures to be consistent or its
//! strings to be short or harmless.

mod chart;
mod digest;
pub mod html;
mod load;
mod metric;
mod model;
mod settings;
mod spreadsheet;
mod summary;
mod sweep;
pub mod terminal;
#[cfg(test)]
mod tests;
mod text;

pub use load::{LoadError, load};
pub use model::*;
pub use settings::labels;
pub use spreadsheet::to_csv;
pub use text::{counted, percent_to, printable};
