//! Charts of a ratio over the course of a run.

use super::layout::{Panel, capitalised};
use super::run_charts::{NO_PROGRAMS, Overlay};
use crate::report::chart::{self, Axis, Ink, Series, Stroke};
use crate::report::metric::Quantity;
use crate::results::Sample;
use crate::text::ratio;

const MOST_STEPS: usize = 256;

/// A ratio of two running totals, charted over the run.
pub struct Trend {
    name: &'static str,
    unit: Quantity,
    /// The numerator and the denominator.
    totals: fn(&Sample) -> (u64, u64),
    /// The axis goes at least this high, so that small wobbles look small.
    axis_reaches: f64,
    why_empty: &'static str,
}

pub const HIT_RATIO: Trend = Trend {
    name: "hit ratio",
    unit: Quantity::Share,
    totals: |sample| (sample.hits, sample.refs),
    axis_reaches: 1.0,
    why_empty: "No page was referenced.",
};

pub const AMPLIFICATION: Trend = Trend {
    name: "write amplification",
    unit: Quantity::Factor,
    totals: |sample| (sample.programs, sample.host_programs),
    axis_reaches: 1.2,
    why_empty: NO_PROGRAMS,
};

impl Trend {
    /// The ratio at each of about `steps` samples: within that step, or else from the start.
    fn points(&self, timeline: &[Sample], steps: usize, per_step: bool) -> Vec<(f64, f64)> {
        let ends = timeline.chunks(timeline.len().div_ceil(steps).max(1)).filter_map(<[_]>::last);
        let mut before = (0, 0);
        let point = |sample: &Sample| {
            let (part, whole) = (self.totals)(sample);
            let value =
                ratio(part.saturating_sub(before.0) as f64, whole.saturating_sub(before.1) as f64);
            if per_step && value.is_some() {
                before = (part, whole);
            }
            (sample.refs as f64, value.unwrap_or(f64::NAN))
        };
        ends.map(point).collect()
    }

    pub fn panel(&self, runs: &[Overlay]) -> Panel {
        let series: Vec<Series> = match runs {
            [Overlay { report, .. }] => vec![
                Series::new(
                    "so far",
                    Ink::Series(0),
                    Stroke::Line,
                    self.points(&report.timeline, MOST_STEPS, false),
                ),
                Series::new(
                    "in each step",
                    Ink::Series(4),
                    Stroke::Thin,
                    self.points(&report.timeline, MOST_STEPS / 2, true),
                ),
            ],
            _ => runs
                .iter()
                .map(|run| {
                    Series::new(
                        run.name,
                        run.ink,
                        Stroke::Line,
                        self.points(&run.report.timeline, MOST_STEPS, false),
                    )
                })
                .collect(),
        };
        let points = || series.iter().flat_map(|series| &series.points);
        let chart = points().any(|point| point.1.is_finite()).then(|| {
            let last = points().map(|point| point.0).fold(0.0, f64::max);
            let x =
                Axis::from_zero("page references so far", Quantity::Count, [last]).ending_at(last);
            let y = Axis::from_zero(
                self.name,
                self.unit,
                points().map(|point| point.1).chain([self.axis_reaches]),
            );
            chart::lines(x, y, &series)
        });
        let caption = match self.unit {
            Quantity::Share => "The share of page references that the buffer served.",
            _ => "All programs, for each one that the host asked for.",
        };
        let title = format!("{} over time", capitalised(self.name));
        Panel::new(&title, caption, chart.ok_or(self.why_empty))
    }
}
