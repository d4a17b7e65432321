//! Scatter charts whose points are labelled where there is room.

use maud::html;

use super::canvas::{Anchor, FONT_SIZE, WIDTH, filled, segment, stroked, text, text_width};
use super::plot::{Plot, marker};
use super::{Axis, Canvas, Ink, Series};
use crate::text::clip;

/// A part of the canvas that is in use.
#[derive(Clone, Copy)]
struct Patch {
    middle: (f64, f64),
    half_width: f64,
    half_height: f64,
}

impl Patch {
    fn label(middle: (f64, f64), label: &str) -> Patch {
        Patch { middle, half_width: text_width(label) / 2.0, half_height: FONT_SIZE / 2.0 }
    }

    fn overlaps(&self, other: &Patch) -> bool {
        (self.middle.0 - other.middle.0).abs() < self.half_width + other.half_width
            && (self.middle.1 - other.middle.1).abs() < self.half_height + other.half_height
    }
}

/// Draws the first point of each series, and a dashed line at the floor of each axis that has one.
/// Earlier series get their labels first.
pub fn scatter(x: Axis, y: Axis, series: &[Series], floors: (Option<f64>, Option<f64>)) -> Canvas {
    let mut canvas = Canvas::default();
    let plot = Plot::framed(&mut canvas, x, y, if series.len() > 12 { 330.0 } else { 217.0 });
    let mut taken = draw_floors(&mut canvas, &plot, floors);

    let placed: Vec<(&Series, (f64, f64))> =
        series.iter().filter_map(|it| Some((it, plot.place(*it.points.first()?)?))).collect();
    taken.extend(placed.iter().map(|&(_, middle)| Patch {
        middle,
        half_width: 4.0,
        half_height: 4.0,
    }));
    for &(series, at) in placed.iter().rev() {
        plot.draw_error_bars(&mut canvas, series);
        let point = html! { title { (series.name) } (filled(&marker(series.ink, at))) };
        canvas.draw_keyed(series.ink, series.key, point);
    }
    for &(series, at) in &placed {
        let name = clip(&series.name, 28);
        let (ink, reach) = if series.ink == Ink::Crowd { (Ink::Muted, 2) } else { (Ink::Text, 6) };
        let Some((corner, anchor, patch)) = find_room(&plot, at, &name, reach, &taken) else {
            continue;
        };
        taken.push(patch);
        let (dx, dy) = (corner.0 - at.0, corner.1 - at.1);
        let distance = dx.hypot(dy);
        if distance > 14.0 {
            let toward =
                |length: f64| (at.0 + dx * length / distance, at.1 + dy * length / distance);
            let gap = if anchor == Anchor::Middle { 7.0 } else { 2.0 };
            canvas.draw_keyed(
                series.ink,
                series.key,
                stroked(&segment(toward(4.0), toward(distance - gap)), 0.7, false),
            );
        }
        canvas.draw_keyed(ink, series.key, text(corner, anchor, &name));
    }
    canvas
}

fn draw_floors(canvas: &mut Canvas, plot: &Plot, floors: (Option<f64>, Option<f64>)) -> Vec<Patch> {
    let upright = floors
        .0
        .map(|floor| plot.x_of(floor))
        .map(|x| (segment((x, plot.top), (x, plot.bottom)), (x + 20.0, plot.top + 9.0)));
    let level = floors
        .1
        .map(|floor| plot.y_of(floor))
        .map(|y| (segment((plot.left, y), (plot.right, y)), (plot.right - 16.0, y - 9.0)));
    let draw = |(line, middle): (String, (f64, f64))| {
        canvas.draw(
            Ink::Muted,
            html! { (stroked(&line, 1.2, true)) (text(middle, Anchor::Middle, "floor")) },
        );
        Patch::label(middle, "floor")
    };
    upright.into_iter().chain(level).map(draw).collect()
}

/// The nearest free place for a label, within `reach` steps of the point `at`.
fn find_room(
    plot: &Plot,
    at: (f64, f64),
    name: &str,
    reach: u8,
    taken: &[Patch],
) -> Option<((f64, f64), Anchor, Patch)> {
    const DIRECTIONS: [(f64, f64); 8] = [
        (1.0, 0.0),
        (-1.0, 0.0),
        (0.0, -1.5),
        (0.0, 1.5),
        (0.9, -1.0),
        (0.9, 1.0),
        (-0.9, -1.0),
        (-0.9, 1.0),
    ];
    let steps =
        (0..reach).flat_map(|step| DIRECTIONS.map(|way| (way, 7.5 + 11.0 * f64::from(step))));
    let mut places = steps.map(|((dx, dy), distance)| {
        let corner = (at.0 + dx * distance, at.1 + dy * distance);
        let half = text_width(name) / 2.0;
        let (anchor, shift) = match dx {
            0.0 => (Anchor::Middle, 0.0),
            ..0.0 => (Anchor::End, -half),
            _ => (Anchor::Start, half),
        };
        (corner, anchor, Patch::label((corner.0 + shift, corner.1), name))
    });
    places.find(|(_, _, patch)| {
        (plot.left + patch.half_width..=WIDTH - patch.half_width).contains(&patch.middle.0)
            && (plot.top - 2.0..=plot.bottom - patch.half_height).contains(&patch.middle.1)
            && !taken.iter().any(|other| other.overlaps(patch))
    })
}
