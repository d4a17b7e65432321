//! The section of a `--device`: which of its figures are measured, and which assumed.

use maud::html;

use super::layout::{Section, capitalised};
use crate::results::Report;
use crate::text::clip;

pub fn section(report: &Report) -> Option<Section> {
    let device = report.device.as_ref()?;
    let details = html! {
        p { (clip(&device.title(), 1000)) }
        @for (label, figures) in device.provenance() {
            p { strong { (capitalised(label)) ": " } (clip(&figures, 2000)) "." }
        }
    };
    Some(Section { heading: "The device", details, ..Section::default() })
}
