//! The page buffer.

mod view;

pub(crate) use view::{EraseCounts, Moment, Resident};
pub use view::{Frame, PageAddress, PageId, View};
