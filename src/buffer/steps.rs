//! What the buffer did for a request, and the flash operations of each step, for a timing model.

use nandbed_capture::FileId;

use super::ids::Frame;
use crate::ftl::{Device, DieOperation};
use crate::nand::Store;

/// One thing that the buffer did. A frame is `None` for a page that only passed through.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Hit(Frame),
    /// It put a page in a frame, and fetched it if need be.
    Miss(Option<Frame>),
    /// A sync of `owner` covers the page. Any sync covers that of [`FileId::METADATA`].
    WriteBack {
        frame: Option<Frame>,
        owner: FileId,
    },
    /// It ended a sync of one file, or of all.
    Sync(Option<FileId>),
    /// Anything else that may reach the flash, such as a discard.
    Other,
}

/// Steps in their order.
pub(crate) struct StepLog {
    /// Each with the end of its part of `operations`.
    steps: Vec<(Step, usize)>,
    operations: Vec<DieOperation>,
}

impl StepLog {
    /// Has `device` keep its operations from now on.
    pub fn of<S: Store>(device: &mut Device<S>) -> StepLog {
        device.log_operations();
        StepLog { steps: Vec::new(), operations: Vec::new() }
    }

    /// Notes `step`, with all that `device` has done since the step before.
    #[inline]
    pub fn push<S: Store>(&mut self, step: Step, device: &mut Device<S>) {
        device.take_operations(&mut self.operations);
        self.steps.push((step, self.operations.len()));
    }

    /// Hands over each step with its operations, and forgets them.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(Step, &[DieOperation])) {
        let mut start = 0;
        for &(step, end) in &self.steps {
            take(step, &self.operations[start..end]);
            start = end;
        }
        self.steps.clear();
        self.operations.clear();
    }
}
