//! Plays traces through a testbed that holds no data: one [`Replay`], or a [`Sweep`] of many.

mod axes;
mod batching;
mod feed;
mod fit;
mod floors;
mod future;
mod jobs;
mod measure;
mod optimum;
mod passes;
mod plan;
mod play;
mod spread;
mod started;
mod sweep;
mod trace;
mod usable;

pub use axes::{Axes, Combination};
pub use jobs::Jobs;
pub use plan::Replay;
pub use play::Logs;
pub use started::StartedDevices;
pub use sweep::{FailedRun, Sweep};
pub use trace::Trace;
