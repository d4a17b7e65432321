//! Renders results for terminals, spreadsheets and browsers.
//!
//! A report may come from a file, so no rendering trusts its figures to be consistent or its
//! strings to be short or harmless.

mod baseline;
mod chart;
mod comparison;
mod crash;
mod differences;
mod digest;
#[cfg(test)]
mod fixtures;
mod grouping;
pub mod html;
mod leaves;
pub mod lifetime;
mod load;
mod metric;
mod settings;
mod specs;
mod spreadsheet;
mod summary;
pub mod terminal;
#[cfg(test)]
mod tests;

pub use baseline::Baseline;
pub use comparison::{Focus, PolicyPattern, RankBy, RunSet};
pub use differences::labels;
pub use spreadsheet::write_csv;
