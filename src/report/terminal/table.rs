//! Tables whose columns line up, and give way when the screen is too narrow for them all.

use console::{Alignment, Style, measure_text_width, pad_str};

use super::{FAINT, Screen, WIDTH};
use crate::text::clip;

const GUTTER: &str = "  ";
/// A name is clipped to no less than this.
const NARROWEST_NAME: usize = 20;

pub type Cell = (String, Style);

/// How a column is set, and what it does for lack of room.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Flush left, and clipped.
    Name,
    /// Flush right, and always shown whole.
    Figure,
    /// Flush right, and left out; the highest number goes first.
    Optional(u8),
}

pub struct Table {
    kinds: Vec<Kind>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new<'a>(columns: impl IntoIterator<Item = (&'a str, Kind)>) -> Table {
        let (headings, kinds) =
            columns.into_iter().map(|(text, kind)| ((text.to_owned(), FAINT), kind)).unzip();
        Table { kinds, rows: vec![headings] }
    }

    /// Adds a row with a cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// The columns that fit, each with its width.
    fn layout(&self) -> Vec<(usize, usize)> {
        let widest =
            |column: usize| self.rows.iter().map(|row| measure_text_width(&row[column].0)).max();
        let mut columns: Vec<(usize, usize)> =
            (0..self.kinds.len()).map(|column| (column, widest(column).unwrap_or(0))).collect();
        loop {
            let used: usize = columns.iter().map(|(_, width)| width + GUTTER.len()).sum();
            let excess = used.saturating_sub(WIDTH + GUTTER.len());
            let optional =
                columns.iter().enumerate().filter_map(|(place, &(column, _))| {
                    match self.kinds[column] {
                        Kind::Optional(order) => Some((order, place)),
                        _ => None,
                    }
                });
            match optional.max() {
                Some((_, place)) if excess > 0 => drop(columns.remove(place)),
                _ => {
                    if let Some((_, width)) =
                        columns.iter_mut().find(|it| self.kinds[it.0] == Kind::Name)
                    {
                        *width = width.saturating_sub(excess).max(NARROWEST_NAME.min(*width));
                    }
                    return columns;
                }
            }
        }
    }

    pub fn print(&self, screen: &mut Screen) {
        let columns = self.layout();
        for row in &self.rows {
            let cells = columns.iter().map(|&(column, width)| {
                let (text, style) = &row[column];
                let side = if self.kinds[column] == Kind::Name {
                    Alignment::Left
                } else {
                    Alignment::Right
                };
                pad_str(&screen.paint(style, &clip(text, width)), width, side, None).into_owned()
            });
            screen.line(&cells.collect::<Vec<_>>().join(GUTTER));
        }
    }
}
