//! How long work tells its caller how far it has got, and learns that it should stop.

use std::ops::ControlFlow;

/// What long work is busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Filling or ageing a device, before its run.
    Ageing,
    /// Playing traces.
    Replaying,
    /// Cutting the power, and checking what is left.
    Cutting,
    /// Writing a dump into an image.
    Importing,
}

/// How far long work has got.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is busy with.
    pub stage: Stage,
    /// The share of that stage which is done, from 0 to 1; `None` where its length is unknown.
    pub share: Option<f64>,
}

/// The caller asked for the work to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled")]
pub struct Cancelled;

/// A caller's view of long work.
#[derive(Clone, Copy)]
pub struct Monitor<'a>(&'a (dyn Fn(Progress) -> ControlFlow<()> + Sync));

impl<'a> Monitor<'a> {
    /// Shows nothing, and never cancels.
    pub const NONE: Monitor<'static> = Monitor(&|_| ControlFlow::Continue(()));

    /// `watch` is called many times a second, from any thread. `Break` cancels the work.
    pub fn new(watch: &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync)) -> Monitor<'a> {
        Monitor(watch)
    }

    /// Says that `share` of `stage` is done, and fails if the work should stop.
    pub fn tell(self, stage: Stage, share: Option<f64>) -> Result<(), Cancelled> {
        match self.0(Progress { stage, share }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Cancelled),
        }
    }
}
