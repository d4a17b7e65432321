//! Strip charts: a row for each name, with a mark for each series along one axis.

use maud::{Markup, html};

use super::canvas::{Anchor, WIDTH, error_bar, filled, segment, stroked, text, text_width};
use super::plot::{level_axis, marker, series_legend};
use super::{Axis, Canvas, Ink, Series};
use crate::text::clip;

const PITCH: f64 = 17.0;

/// Draws `series`, the first on top. Each point is a value along `axis`, and an index into `rows`.
/// One that the axis is too short for is drawn just beyond its end.
pub fn strips(axis: &Axis, rows: &[String], series: &[Series]) -> Canvas {
    let mut canvas = Canvas::default();
    series_legend(&mut canvas, series, |series, at| marks(series, [at].into_iter()));
    let names: Vec<String> = rows.iter().map(|name| clip(name, 22)).collect();
    let name_end = names.iter().map(|name| text_width(name)).fold(0.0, f64::max);
    let (left, top) = (name_end + 18.0, canvas.height + 6.0);
    let (length, bottom) = (WIDTH - left - 16.0, top + PITCH * rows.len() as f64);
    let x_of = |value: f64| match axis.along(value) {
        ..-1e-9 => left - 8.0,
        1.000_000_001.. => left + length + 8.0,
        along => left + along * length,
    };
    let y_of = |row: f64| top + PITCH * (row + 0.5);

    level_axis(&mut canvas, axis, (left, length), (top, bottom));
    let levels = (0..rows.len()).map(|row| y_of(row as f64));
    let guides: String = levels.clone().map(|y| segment((left, y), (left + length, y))).collect();
    canvas.draw(Ink::Grid, stroked(&guides, 1.0, false));
    canvas.draw(Ink::Text, stroked(&segment((x_of(0.0), top), (x_of(0.0), bottom)), 1.0, false));
    canvas.draw(
        Ink::Text,
        html! { @for (name, y) in names.iter().zip(levels) { (text((name_end, y), Anchor::End, name)) } },
    );
    for series in series.iter().rev() {
        if series.ink != Ink::Crowd {
            let bars =
                series.points.iter().zip(&series.spreads).map(|(&(x, row), &(spread, _))| {
                    error_bar((x_of(x - spread), y_of(row)), (x_of(x + spread), y_of(row)))
                });
            canvas.draw_error_bars(series.ink, series.key, &bars.collect::<String>());
        }
        let places = series.points.iter().map(|&(value, row)| (x_of(value), y_of(row)));
        let shapes = html! { title { (series.name) } (marks(series, places)) };
        canvas.draw_keyed(series.ink, series.key, shapes);
    }
    canvas.height = bottom + 39.0;
    canvas
}

/// The crowd gets thin ticks, which stay apart where markers would merge.
fn marks(series: &Series, places: impl Iterator<Item = (f64, f64)>) -> Markup {
    if series.ink == Ink::Crowd {
        let ticks: String = places.map(|(x, y)| segment((x, y - 5.0), (x, y + 5.0))).collect();
        return stroked(&ticks, 1.8, false);
    }
    filled(&places.map(|at| marker(series.ink, at)).collect::<String>())
}
