//! The one engine. A mount, an NBD client and a replay all hand their requests to
//! [`Testbed::apply`], which is why a recording replays with exactly the counts of its live run.
//! `batch` holds a replay's one shortcut, and `queued` its way into the queues of `--arrivals`.

mod batch;
mod engine;
mod latency;
mod processes;
mod queued;
mod raw;
mod summary;
#[cfg(test)]
mod tests;
mod timeline;
mod warnings;
mod wear;

pub use engine::Testbed;
pub use processes::ProcessMeter;
pub use warnings::is_on_wear;
