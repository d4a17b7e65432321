//! The results of a run as data: what `--json` writes, how it is read back, and `--expect`.
//!
//! A figure that is undefined is `None`. Keys are only ever added, and each new one reads with a
//! default that is true of the reports made before it.

mod config;
mod counts;
mod crash;
mod device;
mod distribution;
mod expect;
mod figure_key;
mod latency;
mod lifetime;
mod load;
mod report;
mod response;
mod snapshot;
mod wear;

pub use config::*;
pub use counts::*;
pub use crash::*;
pub use device::DeviceSection;
pub use distribution::Distribution;
pub use expect::{Expectation, unmet};
pub use figure_key::FigureKey;
pub use latency::*;
pub use lifetime::*;
pub use load::{LoadError, load};
pub use report::{REPORT_VERSION, Report};
pub use response::*;
pub use snapshot::Snapshot;
pub use wear::*;
