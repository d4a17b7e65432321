//! Cutting the power at many of a run's flash operations, and collecting the verdicts.

use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::check::Verdict;
use super::evidence::Evidence;
use super::history::{AfterCut, History};
use super::points::points;
use crate::error::{Error, Result};
use crate::progress::{Monitor, Stage};
use crate::results::{CrashFailure, CrashSection, Report};

/// Images are kept for this many failures. One cause usually fails many cuts.
const MOST_KEPT: u64 = 3;

/// Which cuts to make.
#[derive(Clone, Debug)]
pub struct FlashCuts {
    /// How many, spread over the run.
    pub count: u64,
    /// Where to make the folder for the images of the first failures.
    pub keep_in: PathBuf,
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
        let printed = NamedTempFile::new().map_err(Error::io("make a temporary file"))?;
        let mut evidence = Evidence::within(&self.keep_in);
        let crash = report.crash.insert(CrashSection::default());
        for point in points(history.operations, self.count, report.config.seed) {
            history.save_output(point.operation, printed.path())?;
            let flash = history.cut(point)?;
            let (cut, torn) = (crash.cuts + 1, flash.torn.clone());
            match judge(flash, printed.path())? {
                Verdict::Passed => {}
                Verdict::Failed { status, output } => {
                    let kept =
                        (crash.failed < MOST_KEPT).then(|| evidence.keep_cut(history, cut, point));
                    let image = kept.transpose()?.map(|path| path.to_string_lossy().into_owned());
                    let operation = point.operation;
                    crash.failures.push(CrashFailure {
                        cut,
                        operation,
                        torn,
                        status,
                        output,
                        image,
                    });
                    crash.failed += 1;
                }
                Verdict::Interrupted(signal) => {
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
        Ok(if crash.failed > 0 { Tally::SomeFailed } else { Tally::AllPassed })
    }
}
