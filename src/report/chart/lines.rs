//! Line charts.

use std::fmt::Write;

use maud::html;

use super::canvas::{Px, filled};
use super::plot::{Plot, line_swatch, marker, series_legend};
use super::{Axis, Canvas, Ink, Series, Stroke};

/// Past this many points, markers would hide the line.
const MOST_MARKERS: usize = 24;

/// Draws `series`, the first on top. Those in [`Ink::Crowd`] get no error bars.
pub fn lines(x: Axis, y: Axis, series: &[Series]) -> Canvas {
    let mut canvas = Canvas::default();
    let (crowd, named): (Vec<&Series>, Vec<&Series>) =
        series.iter().partition(|it| it.ink == Ink::Crowd);
    series_legend(&mut canvas, series, line_swatch);
    let plot = Plot::framed(&mut canvas, x, y, 200.0);
    if !crowd.is_empty() {
        canvas.clipped(plot.top, plot.bottom, |canvas| {
            crowd.iter().for_each(|it| draw(canvas, &plot, it))
        });
    }
    for series in named.iter().rev() {
        plot.draw_error_bars(&mut canvas, series);
        draw(&mut canvas, &plot, series);
    }
    canvas
}

fn draw(canvas: &mut Canvas, plot: &Plot, series: &Series) {
    let places: Vec<Option<(f64, f64)>> =
        series.points.iter().map(|&point| plot.place(point)).collect();
    let marked = series.stroke == Stroke::Marked && places.len() <= MOST_MARKERS;
    let (mut path, mut markers) = (String::new(), String::new());
    for (index, &place) in places.iter().enumerate() {
        let Some((x, y)) = place else { continue };
        let joined = index > 0 && places[index - 1].is_some();
        let _ = write!(path, "{}{} {}", if joined { 'L' } else { 'M' }, Px(x), Px(y));
        if marked {
            markers += &marker(series.ink, (x, y));
        } else if !joined && places.get(index + 1).is_none_or(Option::is_none) {
            // A point with no neighbour would not show.
            path += "m-1.5 0h3";
        }
    }
    canvas.draw_keyed(
        series.ink,
        series.key,
        html! {
            title { (series.name) }
            (series.line(&path))
            @if marked { (filled(&markers)) }
        },
    );
}
