//! Heat maps of a long row of cells, folded into lines.

use std::ops::RangeInclusive;

use maud::html;

use super::canvas::{
    Anchor, HEAT_COLOURS, WIDTH, filled, rectangle, segment, stroked, text, text_width,
    upright_text,
};
use super::{Canvas, Ink};
use crate::text::compact;
use crate::units::count;

const LEFT: f64 = 56.0;

/// What a heat map's cells and colours stand for.
pub struct GridLabels<'a> {
    /// What the side axis numbers, such as "block", and how many of those are in one cell.
    pub item: (&'a str, u64),
    pub value: &'a str,
    /// What a cell without a value is.
    pub missing: &'a str,
}

/// Divides a range of whole numbers into at most as many equal bands as there are colours.
struct Bands {
    low: u64,
    width: u64,
    count: usize,
}

impl Bands {
    fn new(range: &RangeInclusive<u32>) -> Bands {
        let values = u64::from(range.end().saturating_sub(*range.start())) + 1;
        let width = values.div_ceil(HEAT_COLOURS.len() as u64);
        Bands { low: u64::from(*range.start()), width, count: values.div_ceil(width) as usize }
    }

    fn of(&self, value: u32) -> usize {
        ((u64::from(value).saturating_sub(self.low) / self.width) as usize).min(self.count - 1)
    }

    /// Bands that start at zero span the whole ramp of colours. Others take neighbouring colours
    /// from its middle, so that a small difference looks small.
    fn ink(&self, band: usize) -> Ink {
        let spare = HEAT_COLOURS.len() - self.count;
        Ink::Heat(if self.low == 0 { band * (1 + spare / self.count) } else { band + spare / 2 })
    }
}

/// Draws `cells` in reading order, coloured over `range`.
pub fn heat_grid(cells: &[Option<u32>], range: RangeInclusive<u32>, labels: &GridLabels) -> Canvas {
    let mut canvas = Canvas::default();
    let bands = Bands::new(&range);
    let across = ((2.0 * cells.len() as f64).sqrt().ceil() as usize).next_power_of_two().max(8);
    let (lines, side) = (cells.len().div_ceil(across), (WIDTH - LEFT) / across as f64);
    let (top, gap) = (6.0, (0.1 * side).min(1.5));
    let corner =
        |cell: usize| (LEFT + (cell % across) as f64 * side, top + (cell / across) as f64 * side);

    let (mut paths, mut crosses) = (vec![String::new(); bands.count], String::new());
    for (cell, value) in cells.iter().enumerate() {
        match value {
            Some(value) => {
                paths[bands.of(*value)] += &rectangle(corner(cell), side - gap, side - gap)
            }
            None => crosses += &cross(corner(cell), side - gap),
        }
    }
    for (band, path) in paths.iter().enumerate().filter(|(_, path)| !path.is_empty()) {
        canvas.draw(bands.ink(band), filled(path));
    }
    canvas.draw(Ink::Series(1), stroked(&crosses, 1.4, false));

    let bottom = top + lines as f64 * side;
    let (item, per_cell) = labels.item;
    canvas.draw(
        Ink::Muted,
        html! {
            @for cell in (0..lines).step_by(lines.div_ceil(4).max(1)).map(|line| line * across) {
                @let first = per_cell.saturating_mul(cell as u64);
                @let label = if first < 10_000 { count(first) } else { compact(first as f64) };
                (text((LEFT - 6.0, corner(cell).1 + side / 2.0), Anchor::End, &label))
            }
        },
    );
    canvas.draw(Ink::Text, upright_text((7.0, (top + bottom) / 2.0), item));
    canvas.height = bottom + 12.0;
    key(&mut canvas, &bands, labels, !crosses.is_empty());
    canvas
}

fn cross((x, y): (f64, f64), side: f64) -> String {
    segment((x, y), (x + side, y + side)) + &segment((x + side, y), (x, y + side))
}

/// Adds the scale of colours, each over the least value that it stands for.
fn key(canvas: &mut Canvas, bands: &Bands, labels: &GridLabels, any_missing: bool) {
    let (top, width) = (canvas.height, (WIDTH - LEFT) / HEAT_COLOURS.len() as f64);
    let left = LEFT + (HEAT_COLOURS.len() - bands.count) as f64 * width / 2.0;
    for band in 0..bands.count {
        let (x, least) = (left + band as f64 * width, bands.low + band as u64 * bands.width);
        let range = format!("{least}–{}", least + bands.width - 1);
        let label = match bands.width {
            1 => count(least),
            _ if text_width(&format!("{0}–{0}", bands.low + 8 * bands.width)) < width + 2.0 => {
                range
            }
            _ if least < 100_000 => format!("{least}+"),
            _ => format!("{}+", compact(least as f64)),
        };
        canvas.draw(bands.ink(band), filled(&rectangle((x, top), width - 1.0, 9.0)));
        canvas.draw(Ink::Muted, text((x + width / 2.0, top + 19.0), Anchor::Middle, &label));
    }
    canvas.draw(Ink::Text, text(((LEFT + WIDTH) / 2.0, top + 37.0), Anchor::Middle, labels.value));
    if any_missing {
        let x = WIDTH - text_width(labels.missing);
        canvas.draw(Ink::Series(1), stroked(&cross((x - 12.0, top + 33.5), 7.0), 1.4, false));
        canvas.draw(Ink::Muted, text((x, top + 37.0), Anchor::Start, labels.missing));
    }
    canvas.height = top + 46.0;
}
