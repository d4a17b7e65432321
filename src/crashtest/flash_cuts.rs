//! Cutting the power at many of a run's flash operations, and collecting the verdicts.

use std::path::Path;

use tempfile::NamedTempFile;

use super::check::Verdict;
use super::cut_findings;
use super::evidence::Evidence;
use super::history::{AfterCut, History};
use super::points::{Point, points};
use crate::config::word;
use crate::error::{Error, Result};
use crate::nand::Tear;
use crate::progress::{Monitor, Stage};
use crate::results::{CrashFailure, Finding, FindingKind, Report};

/// Images are kept for this many failures. One cause usually fails many cuts.
const MOST_KEPT: u64 = 3;

/// Which cuts to make.
#[derive(Clone, Debug)]
pub struct FlashCuts {
    /// How many, spread over the run.
    pub count: u64,
    /// Where the images of the first failures are kept.
    pub evidence: Evidence,
    /// The ways in which a cut may damage a raw chip; `None` beneath an FTL of ours.
    pub tears: Option<Vec<Tear>>,
}

/// What came of all the cuts. The report has the details.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tally {
    AllPassed,
    SomeFailed,
    /// The signal of this number stopped the test.
    Interrupted(i32),
}

impl FlashCuts {
    /// Makes every cut of `history`, and adds what came of them to `report`. `judge` gets the flash
    /// as a cut left it, and a file of what the program had printed by then.
    pub(super) fn make(
        &self,
        history: &mut History,
        report: &mut Report,
        monitor: Monitor,
        mut judge: impl FnMut(AfterCut, &Path) -> Result<Verdict>,
    ) -> Result<Tally> {
        if history.operations == 0 {
            let warning = "The program wrote nothing to flash, so the cuts test nothing.";
            report.warnings.push(warning.into());
        }
        if let Some(ways) = &self.tears {
            history.tear_only(ways);
            let names = Vec::from_iter(ways.iter().copied().map(word));
            report.config.tear = Some(names.join(","));
            report.crash.get_or_insert_default().assumptions.push(format!(
                "A cut damages the chip only in these ways: {}. Damage stays as the cut left it, \
                 where real half-programmed cells may read differently each time.",
                names.join(", ")
            ));
        }
        let printed = NamedTempFile::new().map_err(Error::io("make a temporary file"))?;
        let crash = report.crash.get_or_insert_default();
        let mut try_cut = |history: &mut History, point: Point| {
            history.save_output(point.operation, printed.path())?;
            let flash = history.cut(point)?;
            Ok::<_, Error>((flash.torn.clone(), judge(flash, printed.path())?))
        };
        for point in points(history.operations, self.count, report.config.seed) {
            let cut = crash.cuts + 1;
            match try_cut(history, point)? {
                (_, Verdict::Passed) => {}
                (torn, Verdict::Failed { kind, status, output }) => {
                    let is_new = !crash.findings.iter().any(|found| {
                        found.kind == kind || found.kind == FindingKind::FailsWithoutCut
                    });
                    let kept = (is_new || crash.failed < MOST_KEPT)
                        .then(|| self.evidence.keep_cut(history, cut, point));
                    let image = kept.transpose()?.map(|path| path.to_string_lossy().into_owned());
                    let operation = point.operation;
                    let failure = CrashFailure { cut, operation, torn, status, output, image };
                    crash.findings.extend(is_new.then(|| cut_findings::finding(kind, &failure)));
                    crash.failures.push(failure);
                    crash.failed += 1;
                }
                (_, Verdict::Interrupted(signal)) => {
                    report.warnings.push(format!(
                        "The test was interrupted after {} of {} cuts.",
                        crash.cuts, self.count
                    ));
                    return Ok(Tally::Interrupted(signal));
                }
            }
            crash.cuts = cut;
            monitor.tell(Stage::Cutting, Some(cut as f64 / self.count as f64))?;
        }

        // A check that fails after the whole run too has not found a fault of the cuts.
        let blames_a_cut =
            |found: &&mut Finding| found.kind == FindingKind::CheckFails && found.cut.is_some();
        if let Some(found) = crash.findings.iter_mut().find(blames_a_cut) {
            match try_cut(history, Point { operation: history.operations, seed: 0 })?.1 {
                Verdict::Failed { kind: FindingKind::CheckFails, status, output } => {
                    *found = cut_findings::without_cut(status, output);
                }
                Verdict::Interrupted(signal) => return Ok(Tally::Interrupted(signal)),
                _ => {}
            }
        }
        Ok(if crash.findings.is_empty() { Tally::AllPassed } else { Tally::SomeFailed })
    }
}
