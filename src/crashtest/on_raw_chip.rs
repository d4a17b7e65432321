//! The test of firmware on a raw chip: run it once, then serve each cut to its check.

use std::path::Path;

use super::check::{Check, Verdict};
use super::conclusion::{Conclusion, Tested};
use super::flash_cuts::FlashCuts;
use super::history::{AfterCut, History};
use crate::error::Result;
use crate::live::{Finished, Plan, Session, Signals, Taps};
use crate::nbd::LiveExport;
use crate::progress::Monitor;
use crate::raw::{ChipSocket, Firmware};

/// Firmware, and how to test it.
#[derive(Clone, Debug)]
pub struct FirmwareTest {
    pub firmware: Firmware,
    pub check: Check,
    pub cuts: FlashCuts,
}

impl FirmwareTest {
    /// Runs the firmware on `session`, which is that of `plan`, and then makes the cuts. `on_start`
    /// is called once it has started.
    pub fn run(
        &self,
        plan: &Plan,
        session: Session,
        signals: &Signals,
        monitor: Monitor,
        on_start: impl FnOnce() -> Result<()>,
    ) -> Result<Tested> {
        let socket = ChipSocket::new()?;
        let run = self.firmware.set_up(session, &socket, signals)?;
        let stdout = run.chip.with_session(History::begin)?;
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
            let judge = |cut, printed: &Path| self.judge(cut, &recovery, &socket, printed, signals);
            self.cuts.make(&mut history, &mut report, monitor, judge).map(Conclusion::Cut)
        });
        Ok(Tested { ending, report, conclusion })
    }

    /// Runs the check on the chip as `cut` left it. A check that breaks a rule has failed.
    fn judge(
        &self,
        cut: AfterCut,
        recovery: &Plan,
        socket: &ChipSocket,
        printed: &Path,
        signals: &Signals,
    ) -> Result<Verdict> {
        let chip = LiveExport::new(Session::new(recovery, cut.device?, Taps::default())?);
        let check = || self.check.run_with(socket.command("sh"), printed, signals);
        let verdict = socket.serve_during(&chip, check)??;
        verdict.unless_broken(chip.finish().1)
    }
}
