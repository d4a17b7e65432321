//! A virtual NAND flash testbed.

mod buffer;
mod ftl;
mod nand;
mod nbd;
mod policy;
mod report;
mod spec;
mod units;
mod vm;

pub use buffer::{Frame, PageAddress, PageId, View};
pub use policy::{Policy, Setup};
pub use spec::{Parameter, Range, Spec, SpecError};
