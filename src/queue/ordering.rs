//! Which job must follow which.
//!
//! - A fetch follows the write-back that frees its frame.
//! - A hit on a page that is still being fetched waits for it, and so does that page's write-back.
//! - A sync follows every earlier write-back that it covers, and the rest of its call follows it.

use nandbed_capture::FileId;
use rustc_hash::FxHashMap;

use super::jobs::{JobId, Jobs};
use crate::buffer::{Frame, Step};
use crate::ftl::DieOperation;

/// The latest jobs on one frame.
#[derive(Clone, Copy)]
struct FrameJobs {
    /// The one after which the frame holds its page.
    fill: JobId,
    write_back: JobId,
}

/// The jobs that later ones may have to follow.
pub struct Ordering {
    frames: Vec<FrameJobs>,
    /// The write-backs that may be unfinished, by the file whose sync covers them.
    write_backs: FxHashMap<FileId, Vec<JobId>>,
    /// The latest sync of the open call.
    barrier: JobId,
}

impl Ordering {
    pub fn new() -> Ordering {
        Ordering { frames: Vec::new(), write_backs: FxHashMap::default(), barrier: JobId::NONE }
    }

    #[inline]
    pub fn begin_call(&mut self) {
        self.barrier = JobId::NONE;
    }

    /// Gives the open call a job for one step of the buffer.
    #[inline]
    pub fn add(&mut self, step: Step, operations: &[DieOperation], jobs: &mut Jobs) {
        let barrier = self.barrier;
        match step {
            Step::Hit(frame) => _ = jobs.add(operations, &[self.frame(frame).fill]),
            Step::Miss(Some(frame)) => {
                let frame = self.frame(frame);
                frame.fill = jobs.add(operations, &[frame.write_back, barrier]);
            }
            Step::Miss(None) | Step::Other => _ = jobs.add(operations, &[barrier]),
            Step::WriteBack { frame, owner } => {
                let fill = frame.map_or(JobId::NONE, |frame| self.frame(frame).fill);
                let job = jobs.add(operations, &[fill, barrier]);
                if let Some(frame) = frame {
                    self.frame(frame).write_back = job;
                }
                remember(self.write_backs.entry(owner).or_default(), job, jobs);
            }
            Step::Sync(file) => self.sync(file, jobs),
        }
    }

    #[inline]
    fn frame(&mut self, frame: Frame) -> &mut FrameJobs {
        if frame.index() >= self.frames.len() {
            let unused = FrameJobs { fill: JobId::NONE, write_back: JobId::NONE };
            self.frames.resize(frame.index() + 1, unused);
        }
        &mut self.frames[frame.index()]
    }

    /// Each file's write-backs are replaced by one job that follows them, so that a queue of syncs
    /// does not link every sync to every write-back.
    #[inline(never)]
    fn sync(&mut self, file: Option<FileId>, jobs: &mut Jobs) {
        let owners = match file {
            Some(file) => vec![file, FileId::METADATA],
            None => self.write_backs.keys().copied().collect(),
        };
        let mut covered = vec![self.barrier];
        for owner in owners {
            let all_done = jobs.add(&[], &self.write_backs.remove(&owner).unwrap_or_default());
            if all_done != JobId::NONE {
                self.write_backs.insert(owner, vec![all_done]);
                covered.push(all_done);
            }
        }
        self.barrier = jobs.add(&[], &covered);
    }
}

/// Adds `job` to a list, and drops the finished ones whenever the list is full.
#[inline]
fn remember(list: &mut Vec<JobId>, job: JobId, jobs: &Jobs) {
    if list.len() == list.capacity() {
        list.retain(|&job| jobs.is_unfinished(job));
        list.reserve(list.len());
    }
    list.push(job);
}
