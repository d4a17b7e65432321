//! A virtual NAND flash testbed.
//!
//! nandbed is mostly used as a command. This library exists so that a program of your own can be
//! that command with one more replacement policy: implement [`Policy`], add an [`Entry`] to a
//! [`Registry`], and call [`main`].

mod buffer;
mod cli;
mod config;
mod crashtest;
mod error;
mod ftl;
mod live;
mod nand;
mod nbd;
mod policy;
#[cfg(test)]
mod power_cut_tests;
mod progress;
mod replay;
mod report;
mod results;
mod spec;
mod testbed;
mod text;
mod units;
mod vm;

pub use buffer::{Frame, PageAddress, PageId, View};
pub use cli::main;
pub use policy::{Entry, List, Policy, Registry, Rule, Setup, Violation, check_conformance};
pub use spec::{Parameter, Range, Spec};
