//! The library's face: what the commands do, with nothing parsed from a command line or printed.

mod error;
mod report;
mod run;
mod settings;

pub use error::Error;
pub use report::Report;
pub use run::{compare, lifetime, replay};
pub use settings::Settings;
