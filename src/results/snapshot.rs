//! The figures of a run that is still under way.

use super::{Sample, WearMap};

/// A live device at one instant, for the live view.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub read_bytes: u64,
    pub write_bytes: u64,
    pub totals: Sample,
    pub dirty_pages: u64,
    pub frames: u64,
    pub flash_time_us: f64,
    pub wear: WearMap,
}
