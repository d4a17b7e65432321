//! Results: their data model, and their renderings for terminals, spreadsheets and browsers.

mod model;

pub use model::*;
