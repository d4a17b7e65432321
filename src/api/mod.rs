//! The library's face: what the commands do, with nothing parsed from a command line or printed.

mod error;
mod report;
mod run;
mod settings;

pub use error::Error;
pub use report::Report;
pub use run::{compare, replay};
pub use settings::Settings;
