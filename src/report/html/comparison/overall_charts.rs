//! The charts that sum up many cases.

use super::painter::{LEAST_GAIN, Mark, Painter, buffer_axis, exactly, gain_axis};
use crate::report::chart::{self, Ink};
use crate::report::comparison::{Case, Mean, mean_gains};
use crate::report::grouping::grouped;
use crate::report::html::layout::Panel;
use crate::report::settings::{self, Setting, WORKLOAD};
use crate::text::counted;

/// A strip chart with more rows would be too tall to take in, and too large for a page.
const MOST_STRIPS: usize = 100;
/// A gain in a figure such as the hit ratio has no bound, and one workload's could squeeze the rest.
const MOST_STRIP_GAIN: f64 = 1.0;

/// Each contender's mean gain, if there is more than one case to take a mean of.
pub fn mean_gain(painter: &Painter) -> Option<Panel> {
    let comparison = Some(painter.comparison).filter(|it| it.has_overall())?;
    let bars = painter.bars(comparison.standings.iter().filter_map(|standing| {
        let gain = standing.gain?;
        let spread = gain.show_spread().map(|spread| format!(" {spread}")).unwrap_or_default();
        Some((standing.contender, gain.mean(), gain.show() + &spread))
    }));
    let least = bars.iter().map(|bar| -2.0 * bar.value).fold(LEAST_GAIN, f64::min);
    let ends = bars.iter().flat_map(|bar| [bar.value - bar.spread, bar.value + bar.spread]);
    let axis = gain_axis(&painter.gain_title(), ends.map(|it| it.max(least)));
    let cases = counted(comparison.cases_in_mean().count() as u64, "case");
    let caption = painter.caption(&format!("The geometric mean over {cases}."));
    Some(Panel::new("Overall gain", &caption, Ok(chart::bars(&axis, &bars, &[], None))))
}

/// Each contender's mean gain over `cases`.
fn gains_over(painter: &Painter, cases: &[&Case]) -> Vec<(usize, Mean)> {
    let gains = mean_gains(cases.iter().copied(), &painter.comparison.metric);
    let mut gains: Vec<_> = gains.into_iter().map(|(it, gain)| (it, gain.mean())).collect();
    gains.sort_by_key(|&(contender, _)| contender);
    gains
}

/// A row for each family, with each contender's gain there, if there are several families.
pub fn gain_by_workload(painter: &Painter) -> Option<Panel> {
    let comparison = Some(painter.comparison).filter(|it| it.has_overall())?;
    let families = Some(comparison.families()).filter(|families| families.len() > 1)?;
    let shown = &families[..families.len().min(MOST_STRIPS)];
    let mut series = painter.series(shown.iter().enumerate().flat_map(|(row, (_, cases))| {
        let mark = move |(contender, x)| Mark { contender, x, y: exactly(row as f64) };
        gains_over(painter, cases).into_iter().map(mark)
    }));
    // The line at zero stands for the baseline.
    series.retain(|series| series.key != comparison.baseline);
    let gains = series.iter().flat_map(|it| {
        let least = if it.ink == Ink::Crowd { LEAST_GAIN } else { 2.5 * LEAST_GAIN };
        it.points.iter().map(move |point| point.0.clamp(least, MOST_STRIP_GAIN))
    });
    let best = gains.clone().fold(0.0, f64::max);
    let axis = gain_axis(&painter.gain_title(), gains).ending_at(1.05 * best);
    let rows = short_labels(shown.iter().map(|family| family.0.clone()).collect());

    let mut caption = "To the right is better; a mark beyond the axis is further still.".to_owned();
    if shown.iter().any(|(_, cases)| cases.len() > 1) {
        caption += " Each is the geometric mean over the buffer sizes.";
    }
    if families.len() > shown.len() {
        caption += &format!(" These are the first {} of {}.", shown.len(), families.len());
    }
    let has_workloads = families[0].0.iter().any(|setting| setting.name == WORKLOAD);
    let title = if has_workloads { "Gain by workload" } else { "Gain by setting" };
    Some(Panel::new(title, &painter.caption(&caption), Ok(chart::strips(&axis, &rows, &series))))
}

/// A label for each family, without any folder or extension that all the traces share.
fn short_labels(mut families: Vec<Vec<Setting>>) -> Vec<String> {
    let mut names: Vec<&mut String> = families
        .iter_mut()
        .flatten()
        .filter(|it| it.name == WORKLOAD)
        .map(|it| &mut it.value)
        .collect();
    let first = names.first().map(|name| name.to_string()).unwrap_or_default();
    let mut folders = first.rmatch_indices('/').map(|(at, _)| &first[..=at]);
    if let Some(folder) = folders.find(|it| names.iter().all(|name| name.starts_with(it))) {
        names.iter_mut().for_each(|name| name.replace_range(..folder.len(), ""));
    }
    let mut extensions = first.match_indices('.').map(|(at, _)| &first[at..]);
    let ends_all =
        |end: &&str| names.iter().all(|name| name.len() > end.len() && name.ends_with(end));
    if let Some(extension) = extensions.find(ends_all) {
        names.iter_mut().for_each(|name| name.truncate(name.len() - extension.len()));
    }
    families.iter().map(|settings| settings::brief_label(settings)).collect()
}

/// Each contender's mean gain at each buffer size, if several families all have the same sizes.
pub fn gain_by_buffer(painter: &Painter) -> Option<Panel> {
    let comparison = Some(painter.comparison).filter(|it| it.has_overall())?;
    let buffer = |case: &Case| -> Vec<Setting> {
        case.settings.iter().filter(|setting| setting.is_buffer_size()).cloned().collect()
    };
    let sizes = grouped(comparison.cases.iter().map(|case| (buffer(case), case)));
    let families = comparison.families().len();
    if families < 2 || sizes.len() < 2 || sizes.iter().any(|(_, cases)| cases.len() != families) {
        return None;
    }
    let samples: Vec<&Case> = sizes.iter().map(|(_, cases)| cases[0]).collect();
    // Shares and fixed sizes together have no one axis for all the workloads.
    if samples.iter().any(|it| it.buffer_share().is_some() != samples[0].buffer_share().is_some()) {
        return None;
    }
    let (x, places) = buffer_axis(&samples);
    let series = painter.series(sizes.iter().zip(places).flat_map(|((_, cases), place)| {
        let mark = move |(contender, y)| Mark { contender, x: exactly(place), y };
        gains_over(painter, cases).into_iter().map(mark)
    }));
    let caption = format!("Higher is better: the geometric mean of {families} cases at each size.");
    let chart = painter.gain_lines(x, &series);
    Some(Panel::new("Gain by buffer size", &painter.caption(&caption), chart))
}
