//! Renders results for terminals, spreadsheets and browsers.
//!
//! A report may come from a file, so no rendering trusts its figures to be consistent or its
//! strings to be short or harmless.

mod chart;
mod comparison;
mod crash;
mod digest;
mod grouping;
pub mod html;
mod leaves;
mod metric;
mod settings;
mod spreadsheet;
mod summary;
pub mod terminal;
#[cfg(test)]
mod tests;

pub use settings::labels;
pub use spreadsheet::write_csv;
