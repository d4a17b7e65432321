//! The section of a crash test: the first failures, and the verdict.

use super::printout::{BAD, FAINT, GOOD, Printout};
use crate::report::crash;
use crate::results::Report;
use crate::text::{clip, printable};

const MOST_FAILURES: usize = 3;
const MOST_OUTPUT_LINES: usize = 6;

pub fn section(out: &mut Printout, report: &Report) {
    let Some(section) = &report.crash else { return };
    for failure in section.failures.iter().take(MOST_FAILURES) {
        out.gap();
        out.paragraph(&BAD, &crash::failure(failure));
        for line in failure.last_lines(MOST_OUTPUT_LINES) {
            out.line(&format!("  {} {}", out.paint(&FAINT, "│"), clip(line, 400)));
        }
        if let Some(image) = &failure.image {
            // Never clipped or wrapped: it is there to be copied.
            out.line(&format!("  To look at it: {}", printable(&crash::mount_command(image))));
        }
    }
    out.gap();
    let style = if section.failed == 0 { GOOD } else { BAD };
    out.paragraph(&style.bold(), &crash::verdict(section));
}
