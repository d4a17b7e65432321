//! What the charts of a sweep share. A few contenders are in colour, the same in every chart, and
//! the rest are a grey crowd behind them.

use std::collections::HashSet;

use crate::report::chart::{self, Axis, Bar, Canvas, Ink, SERIES_COLOURS, Series, Stroke};
use crate::report::comparison::{Case, Comparison, Mean};
use crate::report::grouping::grouped;
use crate::report::metric::{Better, FLASH_TIME, Quantity};
use crate::report::settings::share_as_typed;
use crate::text::clip;
use crate::units;

/// A chart shows up to this many contenders.
const MOST_DRAWN: usize = 100;
/// A policy that thrashes can be a thousand times worse than the rest. Rather than squeeze the
/// others, one of the crowd leaves a chart below this gain, or above the [`ceiling`] of a cost.
pub const LEAST_GAIN: f64 = -0.2;

/// One contender's point, with the spread of each coordinate.
pub struct Mark {
    pub contender: usize,
    pub x: Mean,
    pub y: Mean,
}

/// A coordinate that has no spread.
pub fn exactly(value: f64) -> Mean {
    Mean { value, spread: None }
}

/// A comparison, and the ink of each of its contenders.
pub struct Painter<'a> {
    pub comparison: &'a Comparison<'a>,
    pub inks: Vec<Ink>,
}

impl<'a> Painter<'a> {
    /// Colours go to those that are highlighted. If none is, they go to the best three overall, then
    /// to the winners of cases, then down the ranking.
    pub fn new(comparison: &'a Comparison<'a>) -> Painter<'a> {
        let contenders = &comparison.contenders;
        let plain = |(index, is_oracle)| match is_oracle {
            _ if comparison.baseline == Some(index) => Ink::Text,
            true => Ink::Muted,
            false => Ink::Crowd,
        };
        let mut inks: Vec<Ink> =
            contenders.iter().map(|it| it.is_oracle).enumerate().map(plain).collect();
        let ranked = comparison.standings.iter().map(|standing| standing.contender);
        let mut coloured: Vec<usize> =
            ranked.clone().filter(|&it| contenders[it].is_highlighted).collect();
        if coloured.is_empty() {
            let winners: HashSet<&usize> =
                comparison.cases.iter().filter_map(|case| case.winners.first()).collect();
            let ranked = ranked.filter(|&it| inks[it] == Ink::Crowd).enumerate();
            let mut ranked: Vec<(usize, usize)> = ranked.collect();
            ranked.sort_by_key(|(place, contender)| *place >= 3 && !winners.contains(contender));
            coloured = ranked.into_iter().take(SERIES_COLOURS.len()).map(|it| it.1).collect();
        }
        for (colour, contender) in coloured.into_iter().enumerate() {
            inks[contender] = Ink::Series(colour);
        }
        Painter { comparison, inks }
    }

    /// A series for each contender that has `marks`, those in colour first.
    pub fn series(&self, marks: impl Iterator<Item = Mark>) -> Vec<Series> {
        let mut by_contender = grouped(marks.map(|mark| (mark.contender, mark)));
        by_contender.sort_by_key(|&(contender, _)| match self.inks[contender] {
            Ink::Series(index) => index,
            Ink::Crowd => usize::MAX,
            _ => usize::MAX - 1,
        });
        let series = |(contender, marks): (usize, Vec<Mark>)| {
            let (name, ink) = (&self.comparison.contenders[contender].name, self.inks[contender]);
            let stroke = if ink == Ink::Crowd { Stroke::Thin } else { Stroke::Marked };
            let points = marks.iter().map(|mark| (mark.x.value, mark.y.value)).collect();
            let spread = |it: &Mark| (it.x.spread.unwrap_or(0.0), it.y.spread.unwrap_or(0.0));
            Series {
                key: Some(contender),
                spreads: marks.iter().map(spread).collect(),
                ..Series::new(&clip(name, 80), ink, stroke, points)
            }
        };
        by_contender.into_iter().take(MOST_DRAWN).map(series).collect()
    }

    /// A bar for each contender's mean and its text, given best first.
    pub fn bars(&self, figures: impl Iterator<Item = (usize, Mean, String)>) -> Vec<Bar> {
        let shown = figures.enumerate().filter(|(place, (contender, ..))| {
            *place < MOST_DRAWN || self.comparison.is_named(*contender)
        });
        let bar = |(_, (contender, mean, text)): (usize, (usize, Mean, String))| {
            // An error bar in the ink of text would not show on a bar of it.
            let ink =
                if self.inks[contender] == Ink::Text { Ink::Muted } else { self.inks[contender] };
            let bar = Bar::new(&self.comparison.contenders[contender].name, mean.value, text, ink);
            Bar { key: Some(contender), spread: mean.spread.unwrap_or(0.0), ..bar }
        };
        shown.take(2 * MOST_DRAWN).map(bar).collect()
    }

    /// What a gain is, for the title of an axis: `flash time saved over lru`.
    pub fn gain_title(&self) -> String {
        let Comparison { metric, baseline_name, .. } = self.comparison;
        let (name, baseline) = (clip(metric.name, 28), clip(baseline_name, 24));
        if metric.name == FLASH_TIME.name && metric.better == Better::Lower {
            return format!("flash time saved over {baseline}");
        }
        format!("gain in {name} over {baseline}")
    }

    /// Lines of gains along `x`.
    pub fn gain_lines(&self, x: Axis, series: &[Series]) -> Result<Canvas, &'static str> {
        let gains = series.iter().flat_map(|it| {
            let least = if it.ink == Ink::Crowd { LEAST_GAIN } else { f64::MIN };
            reach(it).filter(|gain| gain.is_finite()).map(move |gain| gain.max(least))
        });
        match gains.clone().map(f64::abs).reduce(f64::max) {
            None => Err("There is no gain to show."),
            Some(0.0) => Err("Nothing gains or loses."),
            Some(_) => {
                let is_short = self.gain_title().len() <= 30;
                let title = if is_short { self.gain_title() } else { "gain".to_owned() };
                Ok(chart::lines(x, gain_axis(&title, gains), series))
            }
        }
    }

    /// `caption`, and what the error bars are if there are any.
    pub fn caption(&self, caption: &str) -> String {
        let has_spread = self.comparison.has_seeds;
        let bars =
            if has_spread { " Error bars are the standard deviation over seeds." } else { "" };
        format!("{caption}{bars}")
    }
}

/// An axis for `gains`. One that barely crosses zero, as the baseline's error bar does, is not
/// given a whole step of the axis.
pub fn gain_axis(title: &str, gains: impl Iterator<Item = f64> + Clone) -> Axis {
    let largest = gains.clone().map(f64::abs).fold(0.0, f64::max);
    Axis::from_zero(title, Quantity::Share, gains.filter(|gain| gain.abs() > 0.015 * largest))
}

/// The heights that the points of `series` and their error bars reach.
pub fn reach(series: &Series) -> impl Iterator<Item = f64> + Clone {
    let spreads = series.spreads.iter().map(|spread| spread.1).chain(std::iter::repeat(0.0));
    series.points.iter().zip(spreads).flat_map(|(point, dy)| [point.1 - dy, point.1 + dy])
}

/// The highest cost that a chart makes room for: twice that of anything outside the crowd.
pub fn ceiling(costs: impl Iterator<Item = (Ink, f64)>) -> f64 {
    let named = costs.filter(|(ink, _)| *ink != Ink::Crowd).map(|(_, cost)| 2.0 * cost);
    named.reduce(f64::max).filter(|&most| most > 0.0).unwrap_or(f64::MAX)
}

/// The axis of the buffers of `cases`, and the place of each on it. It is in shares of the
/// footprint if all were given so.
pub fn buffer_axis(cases: &[&Case]) -> (Axis, Vec<f64>) {
    let share = |case: &&Case| case.buffer_share().map(|share| (share, share_as_typed(share)));
    let size = |case: &&Case| (case.buffer_bytes() as f64, units::size(case.buffer_bytes()));
    let (title, ticks): (_, Vec<_>) = match cases.iter().map(share).collect() {
        Some(shares) => ("buffer size, as a share of the footprint", shares),
        None => ("buffer size", cases.iter().map(size).collect()),
    };
    let places = ticks.iter().map(|tick| tick.0).collect();
    (Axis::marked(title, ticks), places)
}
