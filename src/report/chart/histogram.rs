//! Upright bars: histograms stacked over one axis, and numbered columns.

use maud::html;

use super::canvas::{Anchor, filled, rectangle, text, text_width};
use super::plot::{LINE, Plot};
use super::{Axis, Canvas, Ink};
use crate::report::metric::Quantity;
use crate::text::{percent, ratio};

/// Counts in bins that divide an axis equally.
pub struct Histogram {
    pub name: String,
    /// Written at the right end of the line that has the name.
    pub note: String,
    pub ink: Ink,
    pub counts: Vec<f64>,
}

/// Draws each histogram in a row of its own. Heights are logarithmic, so that the tail shows.
pub fn histograms(x: &Axis, y_title: &str, rows: &[Histogram]) -> Canvas {
    let mut canvas = Canvas::default();
    let tallest = rows.iter().flat_map(|row| &row.counts).copied().fold(10.0, f64::max);
    let height = (244.0 / rows.len() as f64 - LINE - 10.0).max(48.0);
    let y = Axis::counts(y_title, tallest, (height / 20.0) as usize);
    for (index, row) in rows.iter().enumerate() {
        let heading = canvas.height + LINE / 2.0 + 4.0;
        canvas.height += LINE - 2.0;
        let plot = Plot::new(&mut canvas, x.clone(), y.clone(), height);
        let name = text((plot.left, heading), Anchor::Start, &row.name);
        canvas.draw(Ink::Text, html! { g font-weight="bold" { (name) } });
        canvas.draw(Ink::Muted, text((plot.right, heading), Anchor::End, &row.note));
        let width = (plot.right - plot.left) / row.counts.len() as f64;
        let bins = row.counts.iter().enumerate().filter(|(_, count)| **count > 0.0).map(
            |(bin, &count)| {
                let top = plot.y_of(count);
                rectangle(
                    (plot.left + bin as f64 * width + 0.5, top),
                    width - 1.0,
                    plot.bottom - top,
                )
            },
        );
        canvas.draw(row.ink, filled(&bins.collect::<String>()));
        if index + 1 == rows.len() {
            plot.label(&mut canvas, LINE);
        }
        canvas.height += 2.0;
    }
    canvas
}

/// Draws a column for each of `counts`, numbered from 1, with its share of them all.
pub fn columns(x_title: &str, y_title: &str, counts: &[f64]) -> Canvas {
    let mut canvas = Canvas::default();
    canvas.height += 10.0;
    let y = Axis::from_zero(y_title, Quantity::Count, counts.iter().copied());
    let plot = Plot::framed(&mut canvas, Axis::slots(x_title, counts.len()), y, 170.0);
    let slot = (plot.right - plot.left) / counts.len() as f64;
    let (width, total) = ((0.72 * slot).min(64.0), counts.iter().sum());
    for (number, &count) in (1..).zip(counts).filter(|(_, count)| **count > 0.0) {
        let (x, top) = (plot.x_of(f64::from(number)), plot.y_of(count));
        canvas.draw(
            Ink::Series(0),
            filled(&rectangle((x - width / 2.0, top), width, plot.bottom - top)),
        );
        if let Some(share) =
            ratio(count, total).map(percent).filter(|share| text_width(share) < slot)
        {
            canvas.draw(Ink::Muted, text((x, top - 9.0), Anchor::Middle, &share));
        }
    }
    canvas
}
