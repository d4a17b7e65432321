//! The page buffer between requests and the device.
//!
//! It owns the page table and the dirty masks, and asks a [`Policy`] only which frame to give up.
//! `pool` holds that state, `policy` has the trait, and `calls` the order of the calls to it. Above
//! them, `requests` serves reads and writes, and `flush` serves syncs and discards.

mod bare;
mod batch;
mod calls;
mod changes;
mod counts;
mod device_view;
mod dirty_log;
mod events;
mod flush;
mod footprint;
mod frames;
mod ids;
mod inner_loops;
mod layout;
mod loaded_runs;
mod lookahead;
mod modes;
mod policy;
mod pool;
mod prefetch;
mod reference;
mod requests;
mod setup;
mod single_page;
mod split;
mod steps;
mod table;
mod tape;
mod view;

pub(crate) use counts::{BufferCounts, FileCounts};
pub(crate) use device_view::DeviceView;
pub(crate) use events::EventLog;
pub(crate) use footprint::{Census, Footprint};
pub(crate) use frames::Frames;
pub use ids::{Frame, PageAddress, PageId};
pub(crate) use lookahead::Lookahead;
pub(crate) use modes::{BufferConfig, Dirtying, Discard, FetchOnWrite, Map, WriteBack};
pub use policy::Policy;
pub(crate) use policy::{Absent, PolicyMaker};
pub(crate) use prefetch::{IndexedBy, Listing};
pub(crate) use reference::Payload;
pub(crate) use requests::Buffer;
pub use setup::Setup;
pub(crate) use single_page::Served;
pub(crate) use steps::{Step, StepLog};
pub(crate) use tape::Tape;
pub(crate) use view::CurrentReference;
pub use view::View;
