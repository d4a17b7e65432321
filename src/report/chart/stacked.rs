//! Upright bars made of layers.

use maud::html;

use super::canvas::{filled, rectangle};
use super::plot::{Plot, series_legend};
use super::{Axis, Canvas, Series};

/// Draws a bar that is `width` wide around each point's x, with the first of `layers` at the bottom.
/// All layers have their points at the same places.
pub fn stacked(x: Axis, y: Axis, layers: &[Series], width: f64) -> Canvas {
    let mut canvas = Canvas::default();
    series_legend(&mut canvas, layers, |_, (x, y)| {
        filled(&rectangle((x - 2.0, y - 5.0), 10.0, 10.0))
    });
    let plot = Plot::framed(&mut canvas, x, y, 200.0);
    let mut heights = vec![0.0; layers.first().map_or(0, |layer| layer.points.len())];
    for layer in layers {
        let mut path = String::new();
        for (&(x, value), height) in layer.points.iter().zip(&mut heights).filter(|it| it.0.1 > 0.0)
        {
            let corners = plot
                .place((x - width / 2.0, *height + value))
                .zip(plot.place((x + width / 2.0, *height)));
            if let Some(((left, top), (right, bottom))) = corners {
                path += &rectangle((left, top), right - left, bottom - top);
            }
            *height += value;
        }
        canvas.draw(layer.ink, html! { title { (layer.name) } (filled(&path)) });
    }
    canvas
}
