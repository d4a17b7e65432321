//! Response times under load.
//!
//! Counts never depend on time. The buffer and the FTL serve calls in the trace's order, and a
//! [`Queue`] then works out when each flash operation would have run:
//!
//! - `host` admits calls as their [`Arrivals`] say;
//! - `ordering` turns the buffer's steps into jobs, and says which must follow which;
//! - `jobs` holds each job back until those have finished, and ends a call with its last job;
//! - `scheduler` runs their operations on the dies and channels;
//! - `responses` and `call_log` take note of each call that ends.
//!
//! [`Pace`] needs none of that: it tells from the counts alone whether a device can keep up.

mod arrivals;
mod call;
mod call_log;
mod host;
mod jobs;
mod ordering;
mod pace;
mod responses;
mod scheduler;
mod slab;
mod timing;

pub use arrivals::Arrivals;
pub use call::Call;
pub use call_log::CallLog;
pub use host::Queue;
pub use pace::Pace;
pub use timing::Timing;
