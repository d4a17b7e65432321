//! The processes that wrote most.

use maud::{Markup, html};

use crate::results::Report;
use crate::text::{clip, percent};
use crate::units::{count, size};

const MOST_PROCESSES: usize = 25;

/// Nothing, if the report names no process.
pub fn table(report: &Report) -> Markup {
    let all = report.processes.len();
    html! {
        @if all > 0 {
            .scroll { table.sortable {
                @if all > MOST_PROCESSES {
                    caption {
                        "The " (MOST_PROCESSES) " busiest of " (count(all as u64)) " processes. "
                        "The JSON has them all."
                    }
                }
                thead { tr {
                    th.name { button { "process" } }
                    @for name in ["written", "share"] {
                        th data-first="descending" { button { (name) } }
                    }
                } }
                tbody { @for (process, share) in report.process_shares().take(MOST_PROCESSES) {
                    tr {
                        th.name { (clip(&process.name, 120)) }
                        td data-value=(process.write_bytes) { (size(process.write_bytes)) }
                        td data-value=(share) { (percent(share)) }
                    }
                } }
            } }
        }
    }
}
