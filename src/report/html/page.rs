//! Picks the kind of page that suits the runs, and gives it whole or as separate plots.

use std::collections::HashSet;

use super::layout::Panel;
use super::{comparison, pair, run};
use crate::report::comparison::Comparison;
use crate::results::Report;

/// The page of one run, of two as before and after, or of a sweep.
pub fn page(reports: &[Report]) -> String {
    match reports {
        [report] => run::page(report),
        [before, after] => pair::page(before, after, reports),
        _ => comparison::page(reports),
    }
    .into_string()
}

/// Hands each chart of that page to `save`, as a safe and distinct file name and the SVG. A sweep
/// may have thousands, so each is drawn only when the last has been saved.
pub fn plots<E>(
    reports: &[Report],
    mut save: impl FnMut(&str, &str) -> Result<(), E>,
) -> Result<(), E> {
    let mut taken = HashSet::new();
    let save_panel = |(number, panel): (usize, Panel)| {
        let Ok(chart) = &panel.chart else { return Ok(()) };
        let mut stem = file_stem(&panel.name);
        while !taken.insert(stem.clone()) {
            stem += &format!("-{number}");
        }
        save(&(stem + ".svg"), &chart.standalone(&panel.title, &panel.caption))
    };
    let sections = match reports {
        [report] => run::sections(report),
        [before, after] => pair::sections(before, after).into(),
        _ => {
            return comparison::all_panels(&Comparison::new(reports))
                .enumerate()
                .try_for_each(save_panel);
        }
    };
    sections.into_iter().flat_map(|section| section.panels).enumerate().try_for_each(save_panel)
}

/// The letters and digits of `name`, with a hyphen between words.
fn file_stem(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-").to_lowercase();
    stem.truncate(150);
    stem
}
