//! The section of a `--device`: which of its figures are measured, and which assumed.

use super::printout::{FAINT, PLAIN, Printout};
use crate::results::Report;
use crate::text::clip;

pub fn section(out: &mut Printout, report: &Report) {
    let Some(device) = &report.device else { return };
    out.gap();
    for (label, text) in [("device", device.title())].into_iter().chain(device.provenance()) {
        let label = out.paint(&FAINT, &format!("{label:10}"));
        out.flow(&label, clip(&text, 1000).split(' '), " ", &PLAIN);
    }
}
