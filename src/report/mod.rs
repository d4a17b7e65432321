//! Renders results for terminals, spreadsheets and browsers.
//!
//! A report may come from a file, so no rendering trusts its figures to be consistent or its
//! strings to be short or harmless.

mod chart;
mod digest;
pub mod html;
mod metric;
mod settings;
mod spreadsheet;
mod summary;
mod sweep;
pub mod terminal;
#[cfg(test)]
mod tests;

pub use settings::labels;
pub use spreadsheet::to_csv;
