//! How a test ended, whatever it ran on.

use super::flash_cuts::Tally;
use crate::error::Result;
use crate::live::Ending;
use crate::results::Report;

/// A test whose program was run.
pub struct Tested {
    pub ending: Ending,
    pub report: Report,
    /// An error here is the run's or the test's own, not the program's.
    pub conclusion: Result<Conclusion>,
}

pub enum Conclusion {
    Cut(Tally),
    /// The program failed or was interrupted, so no cut was made. This is the end of its output.
    NotCut {
        output: String,
    },
}
