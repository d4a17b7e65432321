//! The test of a program on our own filesystem: run it once, then mount and check each cut.

use std::path::Path;

use super::check::{Check, Verdict};
use super::conclusion::{Conclusion, Tested};
use super::flash_cuts::FlashCuts;
use super::history::{AfterCut, History};
use crate::error::Result;
use crate::live::{self, Finished, Job, Mounted, Plan, Run, Session, Signals, Taps};
use crate::progress::Monitor;
use crate::results::FindingKind;

/// A program, and how to test it.
#[derive(Clone, Debug)]
pub struct Crashtest {
    pub job: Job,
    pub check: Check,
    pub cuts: FlashCuts,
}

impl Crashtest {
    /// Runs the program on `session`, which is that of `plan`, and then makes the cuts. `on_start`
    /// is called once the program has started.
    pub fn run(
        &self,
        plan: &Plan,
        session: Session,
        signals: &Signals,
        monitor: Monitor,
        on_start: impl FnOnce() -> Result<()>,
    ) -> Result<Tested> {
        // The checks get the same folder as the program, which may have stored absolute paths.
        let dir = live::temporary_folder()?;
        let run = Run::set_up(&self.job, plan, session, dir.path(), signals)?;
        let stdout = run.with_session(History::begin)?;
        let mut history = None;
        let take_history = |session: &mut Session| history = Some(History::take(session));
        let Finished { ending, mut report, outcome, .. } =
            run.execute(stdout.into(), signals, on_start, take_history)?;

        let history = outcome.and(history.expect("a finished run has called back"));
        let conclusion = history.and_then(|mut history| {
            if !ending.is_success() {
                return Ok(Conclusion::NotCut { output: history.last_output()? });
            }
            let recovery = plan.after_a_cut();
            let judge =
                |cut, printed: &Path| self.judge(cut, &recovery, dir.path(), printed, signals);
            self.cuts.make(&mut history, &mut report, monitor, judge).map(Conclusion::Cut)
        });
        Ok(Tested { ending, report, conclusion })
    }

    /// Recovers the filesystem, mounts it on `dir`, and runs the check there.
    fn judge(
        &self,
        cut: AfterCut,
        recovery: &Plan,
        dir: &Path,
        printed: &Path,
        signals: &Signals,
    ) -> Result<Verdict> {
        let recovered = cut.device.and_then(|device| {
            live::open_filesystem(Session::new(recovery, device, Taps::default())?)
        });
        match recovered {
            Ok(filesystem) => {
                let _mounted = Mounted::new(filesystem, dir)?;
                self.check.run(dir, self.job.at.as_ref(), printed, signals)
            }
            Err(error) => {
                let output = format!("nandbed could not mount the image: {error}");
                Ok(Verdict::Failed { kind: FindingKind::Unmountable, status: None, output })
            }
        }
    }
}
