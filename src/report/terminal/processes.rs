//! The processes that wrote most.

use super::bars::bar;
use super::printout::{ACCENT, PLAIN, Printout};
use super::table::{ColumnKind, TextTable};
use crate::results::Report;
use crate::text::{clip, percent};
use crate::units::{count, size};

const MOST_PROCESSES: usize = 5;

pub(super) fn section(out: &mut Printout, report: &Report) {
    let heading = match report.processes.len() {
        0 => return,
        1..=MOST_PROCESSES => "processes".to_owned(),
        all => format!("busiest of {} processes", count(all as u64)),
    };
    let mut table = TextTable::new([
        (heading.as_str(), ColumnKind::Name),
        ("written", ColumnKind::Figure),
        ("share", ColumnKind::Figure),
        ("", ColumnKind::Optional(1)),
    ]);
    for (process, share) in report.process_shares().take(MOST_PROCESSES) {
        table.row([
            (clip(&process.name, 40), PLAIN),
            (size(process.write_bytes), PLAIN),
            (percent(share), PLAIN),
            (bar(share, 12), ACCENT),
        ]);
    }
    out.gap();
    table.print(out);
}
