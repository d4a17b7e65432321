//! What charts with two axes share: the frame, the legend and the look of a series.

use maud::{Markup, html};

use super::Axis;
use super::canvas::{
    Anchor, Canvas, Ink, Px, WIDTH, error_bar, filled, segment, stroked, text, text_width,
    upright_text,
};
use crate::text::clip;

/// The height of a line of text.
pub const LINE: f64 = 17.0;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stroke {
    Line,
    Thin,
    Dashed,
    /// A line with a marker at each point, whose shape tells it apart without colour.
    Marked,
}

/// Named points. One that is not a number leaves a gap.
#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub ink: Ink,
    pub stroke: Stroke,
    pub points: Vec<(f64, f64)>,
    /// How far each point's error bars reach along the two axes. Empty if there are none.
    pub spreads: Vec<(f64, f64)>,
    /// Ties the series to a row of a table.
    pub key: Option<usize>,
}

impl Series {
    pub fn new(name: &str, ink: Ink, stroke: Stroke, points: Vec<(f64, f64)>) -> Series {
        Series { name: name.to_owned(), ink, stroke, points, spreads: Vec::new(), key: None }
    }

    pub(super) fn line(&self, path: &str) -> Markup {
        let width = match self.stroke {
            Stroke::Thin => 1.0,
            Stroke::Dashed => 1.4,
            Stroke::Line | Stroke::Marked => 1.8,
        };
        stroked(path, width, self.stroke == Stroke::Dashed)
    }
}

/// The outline of the marker that goes with `ink`, as part of a path.
pub fn marker(ink: Ink, (x, y): (f64, f64)) -> String {
    let outline = match ink {
        Ink::Series(1) => "m-3.1-3.1h6.2v6.2h-6.2z",
        Ink::Series(2) => "m0-4.4l4.2 7.4h-8.4z",
        Ink::Series(3) => "m0-4.5l4.5 4.5-4.5 4.5-4.5-4.5z",
        Ink::Series(4) => "m0 4.4l4.2-7.4h-8.4z",
        Ink::Series(5) => "m-1.4-4.2h2.8v2.8h2.8v2.8h-2.8v2.8h-2.8v-2.8h-2.8v-2.8h2.8z",
        Ink::Text => {
            "m0-2l2.6-2.6 2 2-2.6 2.6 2.6 2.6-2 2-2.6-2.6-2.6 2.6-2-2 2.6-2.6-2.6-2.6 2-2z"
        }
        Ink::Muted => "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0zm2 0a2 2 0 1 1 4 0a2 2 0 1 1-4 0z",
        _ => "m-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0z",
    };
    format!("M{} {}{outline}", Px(x), Px(y))
}

/// One entry of a legend. `swatch` draws its sample around a point.
pub struct LegendItem<'a> {
    pub name: String,
    pub ink: Ink,
    pub key: Option<usize>,
    pub swatch: Box<dyn Fn((f64, f64)) -> Markup + 'a>,
}

/// Adds the entries of a legend, on as many lines as they need.
pub fn legend<'a>(canvas: &mut Canvas, keys: impl IntoIterator<Item = LegendItem<'a>>) {
    const SWATCH: f64 = 25.0;
    let mut x = WIDTH;
    for LegendItem { name, ink, key, swatch } in keys {
        let name = clip(&name, 56);
        let width = SWATCH + text_width(&name);
        if x + width > WIDTH {
            (x, canvas.height) = (0.0, canvas.height + LINE);
        }
        let y = canvas.height - LINE / 2.0;
        canvas.draw_keyed(ink, key, swatch((x + 10.0, y)));
        canvas.draw_keyed(Ink::Text, key, text((x + SWATCH, y), Anchor::Start, &name));
        x += width + 10.0;
    }
}

/// Adds a legend of `series`, whose samples `swatch` draws. Those in [`Ink::Crowd`] share one item.
pub fn series_legend(
    canvas: &mut Canvas,
    series: &[Series],
    swatch: fn(&Series, (f64, f64)) -> Markup,
) {
    let (crowd, named): (Vec<&Series>, Vec<&Series>) =
        series.iter().partition(|it| it.ink == Ink::Crowd);
    let others = match crowd[..] {
        [] => None,
        [only] => Some((only.name.clone(), only.key, only)),
        [first, ..] => Some((format!("{} others", crowd.len()), None, first)),
    };
    let items = named.iter().map(|&it| (it.name.clone(), it.key, it)).chain(others);
    legend(
        canvas,
        items.map(|(name, key, series)| LegendItem {
            name,
            ink: series.ink,
            key,
            swatch: Box::new(move |at| swatch(series, at)),
        }),
    );
}

/// Draws the grid, the labels and the title of a horizontal `axis` that has rows above it.
pub fn level_axis(
    canvas: &mut Canvas,
    axis: &Axis,
    (left, length): (f64, f64),
    (top, bottom): (f64, f64),
) {
    let x_of = |value: f64| left + axis.along(value).clamp(0.0, 1.0) * length;
    let ticks = || axis.ticks.iter().map(|(value, label)| (x_of(*value), label));
    let grid: String = ticks().map(|(x, _)| segment((x, top), (x, bottom))).collect();
    canvas.draw(Ink::Grid, stroked(&grid, 1.0, false));
    let widest = ticks().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
    let stride = ((widest + 4.0) * axis.ticks.len() as f64 / length).ceil().max(1.0) as usize;
    let before_zero = axis.ticks.iter().filter(|tick| tick.0 < 0.0).count();
    canvas.draw(
        Ink::Muted,
        html! {
            @for (x, label) in ticks().skip(before_zero % stride).step_by(stride) {
                (text((x, bottom + 11.0), Anchor::Middle, label))
            }
        },
    );
    canvas.draw(Ink::Text, text((left + length / 2.0, bottom + 30.0), Anchor::Middle, &axis.title));
}

/// The area between two axes.
pub struct Plot {
    x: Axis,
    y: Axis,
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Plot {
    /// Adds an area of `height` with its grid and the labels of its `y` axis.
    pub fn new(canvas: &mut Canvas, x: Axis, y: Axis, height: f64) -> Plot {
        let widest = y.ticks.iter().map(|tick| text_width(&tick.1)).fold(28.0, f64::max);
        let top = canvas.height + 10.0;
        let plot =
            Plot { x, y, left: widest + 24.0, right: WIDTH - 16.0, top, bottom: top + height };
        canvas.height = plot.bottom;

        let rows = || plot.y.ticks.iter().map(|(value, label)| (plot.y_of(*value), label));
        let grid: String = rows().map(|(y, _)| segment((plot.left, y), (plot.right, y))).collect();
        canvas.draw(Ink::Grid, stroked(&grid, 1.0, false));
        let base = segment((plot.left, plot.bottom), (plot.right, plot.bottom));
        canvas.draw(
            Ink::Muted,
            html! {
                (stroked(&base, 1.0, false))
                @for (y, label) in rows() { (text((plot.left - 6.0, y), Anchor::End, label)) }
            },
        );
        plot
    }

    /// Adds an area with both axes labelled.
    pub fn framed(canvas: &mut Canvas, x: Axis, y: Axis, height: f64) -> Plot {
        let plot = Plot::new(canvas, x, y, height);
        plot.label(canvas, plot.top);
        plot
    }

    /// Labels the `x` axis, and titles the `y` axis of all the areas from `top` down to this one.
    pub fn label(&self, canvas: &mut Canvas, top: f64) {
        let mut taken: Vec<(f64, f64)> = Vec::new();
        for (value, label) in &self.x.ticks {
            let (x, half) = (self.x_of(*value), text_width(label) / 2.0 + 2.0);
            let middle = x.min(WIDTH - half + 4.0);
            if taken.iter().all(|&(other, reach)| (other - middle).abs() > reach + half) {
                taken.push((middle, half));
                canvas.draw(
                    Ink::Muted,
                    html! {
                        (stroked(&segment((x, self.bottom), (x, self.bottom + 4.0)), 1.0, false))
                        (text((middle, self.bottom + 14.0), Anchor::Middle, label))
                    },
                );
            }
        }
        canvas.draw(Ink::Text, html! {
            (text(((self.left + self.right) / 2.0, self.bottom + 33.0), Anchor::Middle, &self.x.title))
            (upright_text((7.0, (top + self.bottom) / 2.0), &self.y.title))
        });
        canvas.height = self.bottom + 42.0;
    }

    pub fn x_of(&self, value: f64) -> f64 {
        self.left + self.x.along(value) * (self.right - self.left)
    }

    pub fn y_of(&self, value: f64) -> f64 {
        self.bottom - self.y.along(value) * (self.bottom - self.top)
    }

    /// Draws the error bars of `series`, cut off at the edges of the area.
    pub fn draw_error_bars(&self, canvas: &mut Canvas, series: &Series) {
        let inside = |point| {
            let (x, y) = self.place(point)?;
            Some((x.clamp(self.left, self.right), y.clamp(self.top, self.bottom)))
        };
        let ends = series.points.iter().zip(&series.spreads).flat_map(|(&(x, y), &(dx, dy))| {
            [((x - dx, y), (x + dx, y)), ((x, y - dy), (x, y + dy))]
        });
        let bars = ends.filter_map(|(from, to)| Some(error_bar(inside(from)?, inside(to)?)));
        canvas.draw_error_bars(series.ink, series.key, &bars.collect::<String>());
    }

    /// Where a point goes, if it has a place.
    pub fn place(&self, (x, y): (f64, f64)) -> Option<(f64, f64)> {
        Some((self.x_of(x), self.y_of(y))).filter(|(x, y)| x.is_finite() && y.is_finite())
    }
}

/// A legend's sample of a line.
pub fn line_swatch(series: &Series, (x, y): (f64, f64)) -> Markup {
    html! {
        (series.line(&segment((x - 10.0, y), (x + 10.0, y))))
        @if series.stroke == Stroke::Marked { (filled(&marker(series.ink, (x, y)))) }
    }
}
