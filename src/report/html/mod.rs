//! Self-contained pages, and their charts as files.
//!
//! Each kind of page gathers figures, which are either set in the page or saved.

mod figures;
mod layout;
mod pair;
mod ranking;
mod run;
mod sweep;
mod sweep_figures;
mod trend;

use std::collections::HashSet;

use layout::Figure;

use super::sweep::Sweep;
use crate::results::Report;

/// The page of one run, of two as before and after, or of a sweep.
pub fn page(reports: &[Report]) -> String {
    match reports {
        [report] => run::page(report),
        [before, after] => pair::page(before, after, reports),
        _ => sweep::page(reports),
    }
    .into_string()
}

/// The charts of that page as SVG files, with names that are safe and distinct.
pub fn plots(reports: &[Report]) -> Vec<(String, String)> {
    let figures: Vec<Figure> = match reports {
        [report] => run::sections(report).into_iter().flat_map(|it| it.figures).collect(),
        [before, after] => {
            pair::sections(before, after).into_iter().flat_map(|it| it.figures).collect()
        }
        _ => sweep_figures::all(&Sweep::new(reports)),
    };
    let mut taken = HashSet::new();
    let file = |(number, figure): (usize, Figure)| {
        let svg = figure.chart.as_ref().ok()?.standalone(&figure.title, &figure.caption);
        let mut stem = file_stem(&figure.name);
        while !taken.insert(stem.clone()) {
            stem += &format!("-{number}");
        }
        Some((stem + ".svg", svg))
    };
    figures.into_iter().enumerate().filter_map(file).collect()
}

/// The letters and digits of `name`, with a hyphen between words.
fn file_stem(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-").to_lowercase();
    stem.truncate(150);
    stem
}
