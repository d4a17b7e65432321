//! The test of a program on our own filesystem: run it once, then check the states between its
//! calls, and mount and check each cut of the flash.

use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::time::Duration;

use nandbed_fuse::Filesystem;

use super::check::{Check, Verdict};
use super::conclusion::{Conclusion, Tested};
use super::flash_cuts::{FlashCuts, Tally};
use super::history::{AfterCut, History};
use super::points::Point;
use super::states::{LOG_LIMIT, Site, StateTest};
use crate::config;
use crate::error::{Error, Result};
use crate::live::{
    self, CallLog, Calls, Ending, Finished, Job, Mounted, Plan, Run, Session, SessionVolume,
    Signals, Taps,
};
use crate::progress::{Monitor, Progress};
use crate::results::{Finding, FindingKind, Report};

const LONGEST_USELESS_WAIT: Duration = Duration::from_secs(30);

const ONLY_HANGS: &str = "No flash cut was made, since the check passed on no state, and hung.";
const ONLY_FLASH: &str = "No state between calls was tested, so the cuts show only the history in \
    which nandbed's own buffer happened to write back.";
const INTERRUPTED: &str = "The test was interrupted among the states, and made no flash cut.";

/// A program, and how to test it.
#[derive(Clone, Debug)]
pub struct Crashtest {
    pub job: Job,
    pub check: Check,
    pub cuts: FlashCuts,
    pub states: StateTest,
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
        if self.states.budget > 0 {
            run.log_calls(CallLog::new(LOG_LIMIT)?);
        }
        let mut history = None;
        let take_history = |session: &mut Session| history = Some(History::take(session));
        let Finished { ending, mut report, outcome, log } =
            run.execute(stdout.into(), signals, on_start, take_history)?;

        let history = outcome.and(history.expect("a finished run has called back"));
        let conclusion = history.and_then(|mut history| {
            if !ending.is_success() {
                return Ok(Conclusion::NotCut { output: history.last_output()? });
            }
            let checking =
                Checking { test: self, recovery: plan.after_a_cut(), dir: dir.path(), signals };
            checking
                .states_and_cuts(log, &mut history, ending, &mut report, monitor)
                .map(Conclusion::Cut)
        });
        report.config.model = Some(config::word(self.states.model));
        report.config.states = Some(self.states.budget);
        Ok(Tested { ending, report, conclusion })
    }
}

/// Tells `monitor` of `progress` in work that takes this `part` of the whole.
fn tell_part(monitor: Monitor, part: Range<f64>, progress: Progress) -> ControlFlow<()> {
    let share = progress.share.map(|share| part.start + share * (part.end - part.start));
    monitor.tell(progress.stage, share).map_or(ControlFlow::Break(()), ControlFlow::Continue)
}

/// Where the checks of a run that has ended are made.
struct Checking<'a> {
    test: &'a Crashtest,
    /// The run's plan, for a device that a cut has left.
    recovery: Plan,
    dir: &'a Path,
    signals: &'a Signals,
}

impl Checking<'_> {
    fn states_and_cuts(
        &self,
        log: Option<CallLog>,
        history: &mut History,
        ending: Ending,
        report: &mut Report,
        monitor: Monitor,
    ) -> Result<Tally> {
        let Crashtest { states, cuts, .. } = self.test;
        let states_share = states.budget as f64 / (states.budget as f64 + cuts.count as f64);
        if let Some(log) = log
            && let Some(calls) = self.close(log, history, report)?
        {
            let site = Site {
                calls,
                transcript: history.transcript()?,
                was_stopped: matches!(ending, Ending::Stopped),
                dir: self.dir,
                judge: &mut |printed| self.check(printed),
                evidence: &cuts.evidence,
            };
            let watch = |progress| {
                self.signals.cancel_on_request()?;
                tell_part(monitor, 0.0..states_share, progress)
            };
            match (states.run(site, report, Monitor::new(&watch)), self.signals.cancelled_by()) {
                (Err(Error::Cancelled(_)), Some(signal)) => {
                    report.warnings.push(INTERRUPTED.to_owned());
                    return Ok(Tally::Interrupted(signal));
                }
                (tested, _) => tested?,
            }
        }
        if self.would_only_hang(report) {
            report.warnings.push(ONLY_HANGS.to_owned());
            return Ok(Tally::SomeFailed);
        }
        if report.crash.as_ref().is_none_or(|crash| crash.states == 0) {
            report.crash.get_or_insert_default().assumptions.push(ONLY_FLASH.to_owned());
        }
        let watch = |progress| tell_part(monitor, states_share..1.0, progress);
        cuts.make(history, report, Monitor::new(&watch), |cut, printed| {
            self.judge_cut(cut, printed)
        })
    }

    /// Whether the check hung on every state, so that the cuts would be a long wait for no news.
    fn would_only_hang(&self, report: &Report) -> bool {
        let wait = self.test.check.timeout.as_secs_f64() * self.test.cuts.count as f64;
        let hangs = |finding: &Finding| finding.kind == FindingKind::CheckHangs;
        wait > LONGEST_USELESS_WAIT.as_secs_f64()
            && report.crash.as_ref().is_some_and(|crash| {
                crash.failed_states == crash.states && crash.findings.iter().any(hangs)
            })
    }

    /// Completes `log` with the files that the run began with, or else warns that it cannot. They
    /// are read from a cut, since reading them before the run would change its counts.
    fn close(
        &self,
        log: CallLog,
        history: &mut History,
        report: &mut Report,
    ) -> Result<Option<Calls>> {
        let start = history.cut(Point { operation: 0, seed: 0 })?;
        let why = match self.recover(start).and_then(|mut initial| log.close(&mut initial)) {
            Ok(None) => format!("they take more than {LOG_LIMIT}"),
            Err(error @ (Error::Device(_) | Error::Filesystem(_))) => error.to_string(),
            closed => return closed,
        };
        report.warnings.push(format!(
            "No state between calls was tested, since the files that the run began with could not \
             be logged: {why}."
        ));
        Ok(None)
    }

    /// Recovers the filesystem, mounts it, and runs the check there.
    fn judge_cut(&self, cut: AfterCut, printed: &Path) -> Result<Verdict> {
        match self.recover(cut) {
            Ok(filesystem) => {
                let _mounted = Mounted::new(filesystem, self.dir)?;
                self.check(printed)
            }
            Err(error) => {
                let output = format!("nandbed could not mount the image: {error}");
                Ok(Verdict::Failed { kind: FindingKind::Unmountable, status: None, output })
            }
        }
    }

    fn recover(&self, cut: AfterCut) -> Result<Filesystem<SessionVolume>> {
        live::open_filesystem(Session::new(&self.recovery, cut.device?, Taps::default())?)
    }

    fn check(&self, printed: &Path) -> Result<Verdict> {
        self.test.check.run(self.dir, self.test.job.at.as_ref(), printed, self.signals)
    }
}
