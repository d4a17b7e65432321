//! The section of a crash test: the verdict, and each failure.

use maud::{Markup, html};

use super::layout::Section;
use crate::report::crash;
use crate::results::{CrashFailure, Report};
use crate::text::clip;

const MOST_FAILURES: usize = 20;

pub fn section(report: &Report) -> Option<Section> {
    let test = report.crash.as_ref()?;
    Some(Section {
        heading: "Failed power cuts",
        answer: Some(crash::verdict(test)),
        details: html! { @for it in test.failures.iter().take(MOST_FAILURES) { (failure(it)) } },
        ..Section::default()
    })
}

fn failure(failure: &CrashFailure) -> Markup {
    html! {
        .failure {
            p { (crash::failure(failure)) }
            @if !failure.output.trim().is_empty() {
                pre { @for line in failure.last_lines(20) { (clip(line, 200)) "\n" } }
            }
            @if let Some(image) = &failure.image {
                p { "To look at it: " code { (clip(&crash::mount_command(image), 1000)) } }
            }
        }
    }
}
