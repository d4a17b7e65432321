//! Horizontal bars, each with its name and its figure.

use maud::html;

use super::canvas::{
    Anchor, Px, WIDTH, error_bar, filled, rectangle, segment, stroked, text, text_width,
};
use super::plot::{LINE, LegendItem, legend, level_axis};
use super::{Axis, Canvas, Ink};
use crate::text::clip;

/// One bar. One without a name is drawn close to the bar above, as a pair.
#[derive(Clone, Debug)]
pub struct Bar {
    pub name: String,
    pub value: f64,
    /// How far its error bar reaches to each side.
    pub spread: f64,
    /// The figure, as it is written at the end of the bar.
    pub figure: String,
    pub ink: Ink,
    /// Ties the bar to a row of a table.
    pub key: Option<usize>,
}

impl Bar {
    pub fn new(name: &str, value: f64, figure: String, ink: Ink) -> Bar {
        Bar { name: name.to_owned(), value, spread: 0.0, figure, ink, key: None }
    }
}

/// Draws `bars` from zero along `axis`, under a legend of `inks`, with a dashed line at `floor`.
/// A bar that the axis is too short for ends in a point.
pub fn bars(axis: &Axis, bars: &[Bar], inks: &[(&str, Ink)], floor: Option<f64>) -> Canvas {
    let mut canvas = Canvas::default();
    let swatch = |(x, y): (f64, f64)| filled(&rectangle((x - 2.0, y - 5.0), 10.0, 10.0));
    let keys = inks.iter().map(|&(name, ink)| LegendItem {
        name: name.to_owned(),
        ink,
        key: None,
        swatch: Box::new(swatch),
    });
    legend(&mut canvas, keys);

    let names: Vec<String> = bars.iter().map(|bar| clip(&bar.name, 26)).collect();
    let left = names.iter().map(|name| text_width(name)).fold(0.0, f64::max) + 8.0;
    let figures = bars.iter().map(|bar| text_width(&bar.figure)).fold(16.0, f64::max).min(150.0);
    // The longest bar seldom reaches the end of the axis, which leaves some of the room for figures.
    let longest =
        bars.iter().map(|bar| axis.along(bar.value + bar.spread)).fold(0.1, f64::max).min(1.0);
    let length = ((WIDTH - left - figures - 6.0) / longest).min(WIDTH - left - 16.0);
    let x_of = |value: f64| left + axis.along(value).clamp(0.0, 1.0) * length;

    let pitch = (260.0 / bars.len() as f64).clamp(15.0, 30.0);
    let top = canvas.height + if floor.is_some() { LINE } else { 4.0 };
    let bottom = top + pitch * bars.len() as f64 + 3.0;
    level_axis(&mut canvas, axis, (left, length), (top, bottom));

    let zero = x_of(0.0);
    for (index, (bar, name)) in bars.iter().zip(&names).enumerate() {
        let slot = top + pitch * (index as f64 + 0.5);
        let has_partner = names.get(index + 1).is_some_and(String::is_empty);
        let (thickness, nudge) = (0.68 * pitch, 0.12 * pitch);
        let (y, name_y) = match (name.is_empty(), has_partner) {
            (true, _) => (slot - nudge, slot),
            (_, true) => (slot + nudge, slot + pitch / 2.0),
            _ => (slot, slot),
        };
        let end = x_of(bar.value);
        let outline = if (-1e-9..=1.0 + 1e-9).contains(&axis.along(bar.value)) {
            rectangle((zero, y - thickness / 2.0), end - zero, thickness)
        } else {
            arrow((zero, y), end, thickness)
        };
        canvas.draw_keyed(bar.ink, bar.key, filled(&outline));
        canvas.draw_keyed(
            Ink::Text,
            bar.key,
            html! {
                @if *name != bar.name { title { (clip(&bar.name, 300)) } }
                (text((left - 8.0, name_y), Anchor::End, name))
            },
        );
        let (least, most) = (x_of(bar.value - bar.spread), x_of(bar.value + bar.spread));
        canvas.draw_error_bars(Ink::Text, bar.key, &error_bar((least, y), (most, y)));
        canvas.draw(Ink::Muted, text((most.max(zero) + 5.0, y), Anchor::Start, &bar.figure));
    }
    canvas.draw(Ink::Muted, stroked(&segment((zero, top), (zero, bottom)), 1.0, false));
    if let Some(x) = floor.map(x_of) {
        canvas.draw(
            Ink::Text,
            html! {
                (stroked(&segment((x, top - 2.0), (x, bottom)), 1.2, true))
                (text((x, top - 10.0), Anchor::Middle, "floor"))
            },
        );
    }
    canvas.height = bottom + 39.0;
    canvas
}

/// The outline of a bar from `start` that comes to a point at `end`.
fn arrow((start, y): (f64, f64), end: f64, thickness: f64) -> String {
    let neck = Px(end - (end - start).signum() * thickness);
    let (top, bottom) = (Px(y - thickness / 2.0), Px(y + thickness / 2.0));
    format!("M{0} {top}H{neck}L{1} {2}L{neck} {bottom}H{0}z", Px(start), Px(end), Px(y))
}
