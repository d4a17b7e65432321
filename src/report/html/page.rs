//! Picks the kind of page that suits the runs, and gives it whole or as separate plots.

use std::collections::HashSet;

use super::layout::Panel;
use super::{comparison, pair, run};
use crate::report::comparison::{Comparison, RunSet};

/// The page of one run, of two as before and after, or of a sweep.
pub fn page<'a>(runs: impl Into<RunSet<'a>>) -> String {
    let runs = runs.into();
    match runs.reports {
        [report] => run::page(report),
        [before, after] if runs.is_pair() => pair::page(before, after, runs.reports),
        _ => comparison::page(runs),
    }
    .into_string()
}

/// Hands each chart of that page to `save`, as a safe and distinct file name and the SVG. A sweep
/// may have thousands, so each is drawn only when the last has been saved.
pub fn plots<E>(runs: RunSet, mut save: impl FnMut(&str, &str) -> Result<(), E>) -> Result<(), E> {
    let mut taken = HashSet::new();
    let save_panel = |(number, panel): (usize, Panel)| {
        let Ok(chart) = &panel.chart else { return Ok(()) };
        let mut stem = file_stem(&panel.name);
        while !taken.insert(stem.clone()) {
            stem += &format!("-{number}");
        }
        save(&(stem + ".svg"), &chart.standalone(&panel.title, &panel.caption))
    };
    let sections = match runs.reports {
        [report] => run::sections(report),
        [before, after] if runs.is_pair() => pair::sections(before, after).into(),
        _ => {
            return comparison::all_panels(&Comparison::new(runs))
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
