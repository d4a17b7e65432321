//! The test of a program on one of the kernel's filesystems: one guest runs it, and another mounts
//! and checks each cut.

use std::path::Path;

use super::check::{Check, Verdict};
use super::conclusion::{Conclusion, Tested};
use super::flash_cuts::FlashCuts;
use super::history::{AfterCut, History};
use crate::error::{Error, Result};
use crate::live::{Plan, Printed, Session, Signals, Taps};
use crate::progress::Monitor;
use crate::results::{FindingKind, GuestSection};
use crate::vm::{self, Checked, Checker, Fault, Guest, Measurement, Stdout};

/// A guest with its program, and how to test it.
pub struct GuestTest {
    pub guest: Guest,
    pub check: Check,
    pub cuts: FlashCuts,
}

impl GuestTest {
    /// Runs the program on `session`, which is that of `plan`, and then makes the cuts. `on_start`
    /// is called once the program is about to start.
    pub fn run(
        &mut self,
        plan: &Plan,
        session: Session,
        signals: &Signals,
        monitor: Monitor,
        on_start: impl FnOnce() -> Result<()>,
    ) -> Result<Tested> {
        let (printed, transcript) =
            Printed::in_file().map_err(Error::io("watch the program's output"))?;
        let begin = |session: &mut Session| History::begin_with(session, printed).and(on_start());
        let mut history = None;
        let take_history = |session: &mut Session| history = Some(History::take(session));
        let stdout = Stdout::InStep(&transcript);
        let Measurement { mut report, ending, outcome } =
            vm::measure(&mut self.guest, session, signals, stdout, begin, take_history)?;

        let conclusion = outcome.and_then(|()| {
            let mut history = history.expect("a finished run has called back")?;
            if !ending.is_success() {
                return Ok(Conclusion::NotCut { output: history.last_output()? });
            }
            let assumption = assumption(&report.config.guest);
            report.crash.get_or_insert_default().assumptions.push(assumption);
            let (recovery, Check { command, timeout }) = (plan.after_a_cut(), &self.check);
            vm::with_checker(&self.guest, command, *timeout, signals, |checker| {
                let judge = |cut, printed: &Path| self.judge(cut, &recovery, checker, printed);
                self.cuts.make(&mut history, &mut report, monitor, judge).map(Conclusion::Cut)
            })
        });
        Ok(Tested { ending, report, conclusion })
    }

    fn judge(
        &self,
        cut: AfterCut,
        recovery: &Plan,
        checker: &mut Checker,
        printed: &Path,
    ) -> Result<Verdict> {
        let failed = |kind, output| Verdict::Failed { kind, status: None, output };
        let session = match cut.device {
            Ok(device) => Session::new(recovery, device, Taps::default())?,
            Err(error) => {
                let output = format!("nandbed could not recover the device: {error}");
                return Ok(failed(FindingKind::Unmountable, output));
            }
        };
        let (checked, closed) = checker.check(session, printed)?;
        let verdict = match checked {
            Checked::Exited { status: 0, .. } => Verdict::Passed,
            Checked::Exited { status, output } => Verdict::Failed {
                kind: FindingKind::CheckFails,
                status: Some(status.into()),
                output,
            },
            Checked::TimedOut { output } => self.check.timed_out(&output),
            Checked::Unmountable { messages } => failed(FindingKind::Unmountable, messages),
            Checked::GuestLost(failure) => {
                let kind = match failure.fault {
                    Fault::Hung(_) | Fault::Stuck { .. } => FindingKind::GuestHangs,
                    _ => FindingKind::GuestPanics,
                };
                failed(kind, failure.ending_with_cause())
            }
            Checked::Interrupted(signal) => Verdict::Interrupted(signal),
        };
        match closed {
            // A disk's last sync is ours, and the check has seen any failure of its own writes.
            Err(error) if error.is_device_fault() && !error.is_broken_rule() => Ok(verdict),
            closed => verdict.unless_broken(closed),
        }
    }
}

/// A guest shows one history, where a mount's states between calls show all that a model allows.
fn assumption(guest: &GuestSection) -> String {
    let kernel = guest.kernel.as_deref().unwrap_or_default();
    format!(
        "Linux {kernel} wrote back when it happened to in this one run. Data that the program \
         never synced may have reached the flash in time by luck."
    )
}
