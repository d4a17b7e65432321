//! The charts of one case, and of a family of cases that differ only in their buffer.

use super::painter::{Mark, Painter, buffer_axis, ceiling, exactly, reach};
use crate::report::chart::{self, Axis, Canvas, Ink, Series, Stroke};
use crate::report::comparison::{Case, Mean, Placing};
use crate::report::html::layout::{Panel, capitalised};
use crate::report::html::run_charts::NO_PROGRAMS;
use crate::report::metric::{Better, FLASH_TIME, MISSES, Metric, PROGRAMS, Quantity};
use crate::report::settings::POLICY;
use crate::text::clip;

/// The ranked figure, then the gain in it if there are several buffers, then the other main costs.
/// Each is drawn as curves over the cases' buffers, or as bars for one case.
pub fn family<'a>(painter: &'a Painter, cases: &'a [&Case]) -> impl Iterator<Item = Panel> + 'a {
    let comparison = painter.comparison;
    let mut metrics = comparison.columns(&[FLASH_TIME, MISSES, PROGRAMS]);
    metrics.rotate_right(1);
    let mut panels = metrics.into_iter().map(|metric| figure(painter, cases, &metric));
    let gains = (cases.len() > 1 && comparison.has_rivals()).then(|| gains(painter, cases));
    panels.next().into_iter().chain(gains).chain(panels)
}

fn figure(painter: &Painter, cases: &[&Case], metric: &Metric) -> Panel {
    let are_policies = painter.comparison.heading == POLICY;
    let floor = match cases.iter().any(|case| case.floor(metric).is_some()) {
        true if are_policies => " No policy can go below the floor.",
        true => " No policy can go below the floor with any of these settings.",
        false => "",
    };
    let end = if metric.better == Better::Higher { "Higher" } else { "Lower" };
    let means = cases.iter().flat_map(|case| &case.placings).filter_map(|it| it.mean(metric));
    let chart = match (means.map(|mean| mean.value.abs()).reduce(f64::max), cases) {
        (None, _) => Err("It is undefined in every run."),
        (Some(0.0), _) => Err("It is 0 in every run."),
        (_, [case]) => Ok(ranked_bars(painter, case, metric)),
        _ => Ok(curves(painter, cases, metric)),
    };
    let name = clip(metric.name, 100);
    let title = if metric.is_read_from_json() { name } else { capitalised(&name) };
    Panel::new(&title, &painter.caption(&format!("{end} is better.{floor}")), chart)
}

/// The highest value of `metric` that a chart makes room for. The best are never cut off.
fn most_shown(metric: &Metric, values: impl Iterator<Item = (Ink, f64)>) -> f64 {
    if metric.better == Better::Higher { f64::MAX } else { ceiling(values) }
}

fn ranked_bars(painter: &Painter, case: &Case, metric: &Metric) -> Canvas {
    let mean = |placing: &Placing| Some((placing.contender, placing.mean(metric)?));
    let mut means: Vec<(usize, Mean)> = case.placings.iter().filter_map(mean).collect();
    let cost = |mean: Mean| metric.better.as_cost(mean.value);
    means.sort_by(|a, b| cost(a.1).total_cmp(&cost(b.1)));
    let bars =
        painter.bars(means.into_iter().map(|(it, mean)| (it, mean, mean.show(metric.quantity))));
    let most = most_shown(metric, bars.iter().map(|bar| (bar.ink, bar.value)));
    let ends = bars.iter().map(|bar| (bar.value + bar.spread).min(most));
    let axis = Axis::from_zero(&clip(metric.name, 40), metric.quantity, ends);
    chart::bars(&axis, &bars, &[], case.floor(metric))
}

/// A line of `value` for each contender, through the cases at their `places`.
fn lines(
    painter: &Painter,
    (cases, places): (&[&Case], &[f64]),
    value: impl Fn(&Case, &Placing) -> Option<Mean> + Copy,
) -> Vec<Series> {
    painter.series(cases.iter().zip(places).flat_map(|(case, &place)| {
        case.placings.iter().map(move |placing| Mark {
            contender: placing.contender,
            x: exactly(place),
            y: value(case, placing).unwrap_or(exactly(f64::NAN)),
        })
    }))
}

fn curves(painter: &Painter, cases: &[&Case], metric: &Metric) -> Canvas {
    let (x, places) = buffer_axis(cases);
    let mut series = lines(painter, (cases, &places), |_, placing| placing.mean(metric));
    let floors = cases.iter().zip(places).filter_map(|(case, x)| Some((x, case.floor(metric)?)));
    let floor = Series::new("floor", Ink::Muted, Stroke::Dashed, floors.collect());
    series.extend(Some(floor).filter(|floor| !floor.points.is_empty()));
    let heights = series.iter().flat_map(|it| reach(it).map(|height| (it.ink, height)));
    let heights = heights.filter(|(_, height)| height.is_finite());
    let most = most_shown(metric, heights.clone());
    let values: Vec<f64> = heights.map(|(_, height)| height.min(most).max(0.0)).collect();
    chart::lines(x, Axis::fitting(&clip(metric.name, 26), metric.quantity, &values), &series)
}

fn gains(painter: &Painter, cases: &[&Case]) -> Panel {
    let (metric, (x, places)) = (&painter.comparison.metric, buffer_axis(cases));
    let series = lines(painter, (cases, &places), |case, it| Some(case.gain(metric, it)?.mean()));
    let title = format!("Gain over {}", clip(&painter.comparison.baseline_name, 24));
    let caption = painter.caption(&format!("Higher is better: the {}.", painter.gain_title()));
    Panel::new(&title, &caption, painter.gain_lines(x, &series)).named("gain")
}

/// Misses against programs, which flash-aware policies trade for each other.
pub fn trade_off(painter: &Painter, case: &Case) -> Panel {
    let mut series = painter.series(case.placings.iter().filter_map(|it| {
        Some(Mark { contender: it.contender, x: it.mean(&MISSES)?, y: it.mean(&PROGRAMS)? })
    }));
    let most = |cost: fn(&(f64, f64)) -> f64| {
        ceiling(series.iter().map(|it| (it.ink, cost(&it.points[0]))))
    };
    let (most_misses, most_programs) = (most(|point| point.0), most(|point| point.1));
    series.retain(|it| it.points[0].0 <= most_misses && it.points[0].1 <= most_programs);
    // A floor far below the points would squeeze them into a corner.
    let near = |metric: &Metric, values: &[f64]| {
        let (least, most) =
            values.iter().fold((f64::MAX, 0.0), |(a, b), &it| (it.min(a), it.max(b)));
        case.floor(metric).filter(|floor| least - floor <= (most - least) / 2.0)
    };
    let misses: Vec<f64> = series.iter().map(|it| it.points[0].0).collect();
    let programs: Vec<f64> = series.iter().flat_map(reach).collect();
    let floors = (near(&MISSES, &misses), near(&PROGRAMS, &programs));
    let chart = programs.iter().any(|&programs| programs > 0.0).then(|| {
        let x = Axis::around("misses", Quantity::Count, misses.into_iter().chain(floors.0));
        let programs = programs.iter().copied().chain(floors.1);
        let y = Axis::around("programs (flash pages)", Quantity::Count, programs);
        chart::scatter(x, y, &series, floors)
    });
    let caption = match case.placings.len() - series.len() {
        0 => "Down and to the left is better.".to_owned(),
        far => format!("Down and to the left is better. Off the chart: {far} far worse."),
    };
    Panel::new("Misses against programs", &painter.caption(&caption), chart.ok_or(NO_PROGRAMS))
}
