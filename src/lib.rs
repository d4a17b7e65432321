//! A virtual NAND flash testbed.
//!
//! [`replay`], [`compare`] and [`lifetime`] do what the commands of those names do. To add a replacement policy,
//! implement [`Policy`] and add its [`Entry`] to a [`Registry`]. Then give that to [`Settings`], or
//! to [`main`] for the whole command line. A garbage [`Collector`] is added in the same way.
//!
//! ```no_run
//! let settings = nandbed::Settings::default().with("policy", "cflru").with("buffer", "1M");
//! let report = nandbed::replay("app.nbt", &settings)?;
//! println!("{:?} erases", report.figure("flash.erases")?);
//! # Ok::<(), nandbed::Error>(())
//! ```

mod api;
mod buffer;
mod cli;
mod config;
mod crashtest;
mod error;
mod ftl;
mod lifetime;
mod live;
mod nand;
mod nbd;
mod policy;
#[cfg(test)]
mod power_cut_tests;
mod progress;
mod queue;
mod raw;
mod replay;
mod report;
mod results;
mod spec;
mod testbed;
mod text;
mod units;
mod vm;

pub use api::{Error, Report, Settings, compare, lifetime, replay};
pub use buffer::{Frame, PageAddress, PageId, View};
pub use cli::{main, main_with};
pub use error::PolicyError;
pub use ftl::{ClosedBlock, Collector};
pub use policy::{Entry, List, Policy, Registry, Rule, Setup, Violation, check_conformance};
pub use progress::{Progress, Stage};
pub use spec::{Parameter, Range, Spec};

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
