//! The charts of a sweep. A few contenders are in colour, the same in every chart, over the crowd.

use crate::report::chart::{self, Axis, Bar, Ink, SERIES_COLOURS, Series, Stroke};
use crate::report::comparison::{Case, Comparison, Placing};
use crate::report::grouping::grouped;
use crate::report::html::layout::{Panel, capitalised};
use crate::report::html::run_charts::NO_PROGRAMS;
use crate::report::metric::{FLASH_TIME, MISSES, Metric, PROGRAMS, Quantity};
use crate::report::settings::{self, Setting};
use crate::text::{clip, counted, signed_percent};

/// A chart shows the best of its contenders, up to this many.
const MOST_DRAWN: usize = 100;
/// A policy that thrashes can be a thousand times worse than the rest. Rather than squeeze them,
/// it may leave a chart: below this gain, or above the [`ceiling`] of a cost.
const LEAST_GAIN: f64 = -0.2;

/// A sweep, and the ink of each of its contenders.
pub struct Painter<'a> {
    pub sweep: &'a Comparison<'a>,
    pub inks: Vec<Ink>,
}

/// The cases that differ only in their buffer, smallest first, with the settings that they share.
pub fn families<'a>(sweep: &'a Comparison) -> Vec<(Vec<Setting>, Vec<&'a Case<'a>>)> {
    grouped(sweep.cases.iter().map(|case| (case.family(), case)))
}

/// Every chart, named after the settings that it is for.
pub fn all_panels<'a>(sweep: &'a Comparison) -> impl Iterator<Item = Panel> + 'a {
    let painter = Painter::new(sweep);
    let of = |settings: &[Setting], mut panel: Panel| {
        if !settings.is_empty() {
            let label = settings::label(settings);
            panel.name = format!("{} {label}", panel.name);
            panel.title = format!("{}: {label}", panel.title);
        }
        panel
    };
    let overall = painter.overall();
    overall.into_iter().chain(families(sweep).into_iter().flat_map(move |(settings, cases)| {
        let curves = painter.family(&cases).into_iter().map(|panel| of(&settings, panel));
        let trade_offs = cases.iter().map(|case| of(&case.settings, painter.trade_off(case)));
        curves.chain(trade_offs).collect::<Vec<_>>()
    }))
}

impl<'a> Painter<'a> {
    /// Colours go to the best three overall, then to whatever wins a case, then down the ranking.
    pub fn new(sweep: &'a Comparison<'a>) -> Painter<'a> {
        let mut inks = vec![Ink::Crowd; sweep.contenders.len()];
        if let Some(ink) = inks.get_mut(sweep.baseline) {
            *ink = Ink::Text;
        }
        let outright = |case: &Case| case.winner().map(|it| it.contender);
        let winners: Vec<usize> = sweep.cases.iter().filter_map(outright).collect();
        let ranked = || sweep.choices().map(|standing| standing.contender);
        let deserving = (ranked().take(3))
            .chain(ranked().take(MOST_DRAWN).filter(|contender| winners.contains(contender)))
            .chain(ranked())
            .chain(sweep.standings.iter().map(|standing| standing.contender));
        let mut colours = (0..SERIES_COLOURS.len()).map(Ink::Series);
        for contender in deserving {
            if inks[contender] == Ink::Crowd {
                let Some(colour) = colours.next() else { break };
                inks[contender] = colour;
            }
        }
        Painter { sweep, inks }
    }

    fn series(&self, contender: usize, points: Vec<(f64, f64)>) -> Series {
        let ink = self.inks[contender];
        let stroke = if ink == Ink::Crowd { Stroke::Thin } else { Stroke::Marked };
        Series {
            key: Some(contender),
            ..Series::new(&clip(&self.sweep.contenders[contender], 80), ink, stroke, points)
        }
    }

    fn bar(&self, contender: usize, value: f64, figure: String) -> Bar {
        let ink = match self.inks[contender] {
            Ink::Text => Ink::Muted,
            ink => ink,
        };
        Bar {
            name: self.sweep.contenders[contender].clone(),
            value,
            figure,
            ink,
            key: Some(contender),
        }
    }

    /// Each contender's mean gain, if there is more than one case to take a mean of.
    pub fn overall(&self) -> Option<Panel> {
        let sweep = self.sweep;
        let bars = sweep.standings.iter().take(MOST_DRAWN).filter_map(|standing| {
            let gain = sweep.mean_gain(standing, &FLASH_TIME)?;
            Some(self.bar(standing.contender, gain, signed_percent(gain)))
        });
        let bars: Vec<Bar> = bars.collect();
        let title = format!("flash time saved over {}", clip(sweep.baseline_name(), 24));
        let least = bars.iter().map(|bar| -2.0 * bar.value).fold(LEAST_GAIN, f64::min);
        let axis =
            Axis::from_zero(&title, Quantity::Share, bars.iter().map(|bar| bar.value.max(least)));
        let cases = counted(sweep.cases_with_gains() as u64, "case");
        let caption = format!("The geometric mean over {cases}.");
        sweep
            .has_overall()
            .then(|| Panel::new("Overall gain", &caption, Ok(chart::bars(&axis, &bars, &[], None))))
    }

    /// Flash time, misses and programs: as curves over the cases' buffers, or as bars for one case.
    pub fn family(&self, cases: &[&Case]) -> Vec<Panel> {
        let figure = |metric: &Metric| {
            let floored = cases.iter().any(|case| case.floor(metric).is_some());
            let caption = if floored {
                "Lower is better. No policy can go below the floor."
            } else {
                "Lower is better."
            };
            let any = cases
                .iter()
                .flat_map(|case| &case.entries)
                .any(|it| metric.of(it.report) > Some(0.0));
            let chart = any.then(|| match cases {
                [case] => self.ranked_bars(case, metric),
                _ => self.curves(cases, metric),
            });
            Panel::new(&capitalised(metric.name), caption, chart.ok_or("None in any run."))
        };
        let mut figures: Vec<Panel> = [FLASH_TIME, MISSES, PROGRAMS].iter().map(figure).collect();
        if cases.len() > 1 && self.sweep.contenders.len() > 1 {
            figures.insert(1, self.gains(cases));
        }
        figures
    }

    fn ranked_bars(&self, case: &Case, metric: &Metric) -> chart::Canvas {
        let bar = |it: &Placing| {
            Some(self.bar(it.contender, metric.of(it.report)?, metric.show(it.report)))
        };
        let mut bars: Vec<Bar> = case.entries.iter().filter_map(bar).collect();
        bars.sort_by(|a, b| a.value.total_cmp(&b.value));
        bars.truncate(MOST_DRAWN);
        let most = ceiling(bars.iter().map(|bar| (bar.ink, bar.value)));
        let axis =
            Axis::from_zero(metric.name, metric.unit, bars.iter().map(|bar| bar.value.min(most)));
        chart::bars(&axis, &bars, &[], case.floor(metric))
    }

    /// A line of `value` against the buffer's size for each contender, those in colour first.
    fn lines(
        &self,
        cases: &[&Case],
        value: impl Fn(&Case, &Placing) -> Option<f64>,
    ) -> Vec<Series> {
        let points = cases.iter().flat_map(|case| {
            let point =
                |entry| (case.buffer_bytes() as f64, value(case, entry).unwrap_or(f64::NAN));
            case.entries.iter().map(|entry| (entry.contender, point(entry))).collect::<Vec<_>>()
        });
        let series =
            grouped(points).into_iter().map(|(contender, points)| self.series(contender, points));
        in_order_of_ink(series.collect())
    }

    fn curves(&self, cases: &[&Case], metric: &Metric) -> chart::Canvas {
        let mut series = self.lines(cases, |_, entry| metric.of(entry.report));
        let floors =
            cases.iter().filter_map(|case| Some((case.buffer_bytes() as f64, case.floor(metric)?)));
        let floor = Series::new("floor", Ink::Muted, Stroke::Dashed, floors.collect());
        series.extend(Some(floor).filter(|floor| !floor.points.is_empty()));
        let inked = || series.iter().flat_map(|it| it.points.iter().map(|point| (it.ink, point.1)));
        let most = ceiling(inked());
        let values: Vec<f64> = inked().map(|(_, value)| value.min(most)).collect();
        chart::lines(buffer_axis(cases), Axis::fitting(metric.name, metric.unit, &values), &series)
    }

    fn gains(&self, cases: &[&Case]) -> Panel {
        let series = self.lines(cases, |case, entry| case.gain(&FLASH_TIME, entry.report));

        let gains = series.iter().flat_map(|it| {
            let least = if it.ink == Ink::Crowd { LEAST_GAIN } else { f64::MIN };
            it.points
                .iter()
                .filter(|point| point.1.is_finite())
                .map(move |point| point.1.max(least))
        });
        let baseline = clip(self.sweep.baseline_name(), 24);
        let chart = gains.clone().any(|gain| gain != 0.0).then(|| {
            chart::lines(
                buffer_axis(cases),
                Axis::from_zero("flash time saved", Quantity::Share, gains),
                &series,
            )
        });
        let caption =
            format!("Higher is better: the share of {baseline}'s flash time that each saves.");
        Panel::new(
            &format!("Gain over {baseline}"),
            &caption,
            chart.ok_or("Nothing gains or loses."),
        )
        .named("gain")
    }

    /// Misses against programs, which flash-aware policies trade for each other.
    pub fn trade_off(&self, case: &Case) -> Panel {
        let series = case.entries.iter().map(|entry| {
            let (misses, programs) = (entry.report.buffer.misses, entry.report.flash.programs);
            self.series(entry.contender, vec![(misses as f64, programs as f64)])
        });
        let mut series = in_order_of_ink(series.collect());
        let most = |cost: fn(&(f64, f64)) -> f64| {
            ceiling(series.iter().map(|it| (it.ink, cost(&it.points[0]))))
        };
        let (most_misses, most_programs) = (most(|point| point.0), most(|point| point.1));
        series.retain(|it| it.points[0].0 <= most_misses && it.points[0].1 <= most_programs);
        let points = || series.iter().flat_map(|it| &it.points);
        // A floor far below the points would squeeze them into a corner.
        let near = |metric: &Metric, values: &[f64]| {
            let (least, most) =
                values.iter().fold((f64::MAX, 0.0), |(a, b), &it| (it.min(a), it.max(b)));
            case.floor(metric).filter(|floor| least - floor <= (most - least) / 2.0)
        };
        let (misses, programs): (Vec<f64>, Vec<f64>) = points().copied().unzip();
        let floors = (near(&MISSES, &misses), near(&PROGRAMS, &programs));
        let chart = programs.iter().any(|&programs| programs > 0.0).then(|| {
            let x = Axis::around("misses", Quantity::Count, misses.iter().copied().chain(floors.0));
            let y = Axis::around(
                "programs (flash pages)",
                Quantity::Count,
                programs.iter().copied().chain(floors.1),
            );
            chart::scatter(x, y, &series, floors)
        });
        let caption = match case.entries.len() - series.len() {
            0 => "Down and to the left is better.".to_owned(),
            far => format!("Down and to the left is better. Off the chart: {far} far worse."),
        };
        Panel::new("Misses against programs", &caption, chart.ok_or(NO_PROGRAMS))
    }
}

/// The highest cost that a chart makes room for: twice that of anything outside the crowd.
fn ceiling(costs: impl Iterator<Item = (Ink, f64)>) -> f64 {
    let named = costs.filter(|(ink, _)| *ink != Ink::Crowd).map(|(_, cost)| 2.0 * cost);
    named.reduce(f64::max).filter(|&most| most > 0.0).unwrap_or(f64::MAX)
}

fn in_order_of_ink(mut series: Vec<Series>) -> Vec<Series> {
    series.sort_by_key(|series| match series.ink {
        Ink::Series(index) => index,
        Ink::Crowd => usize::MAX,
        _ => SERIES_COLOURS.len(),
    });
    series.truncate(MOST_DRAWN);
    series
}

fn buffer_axis(cases: &[&Case]) -> Axis {
    Axis::sizes("buffer size", &cases.iter().map(|case| case.buffer_bytes()).collect::<Vec<_>>())
}
