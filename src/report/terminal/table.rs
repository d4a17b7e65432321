//! Tables whose columns line up, and are dropped or clipped when the terminal is too narrow.

use console::{Alignment, Style, measure_text_width, pad_str};

use super::printout::{FAINT, Printout, WIDTH};
use crate::text::clip;

const GUTTER: &str = "  ";
/// A name is clipped to no less than this.
const NARROWEST_NAME: usize = 20;

pub type Cell = (String, Style);

/// A column's alignment, and what becomes of it when the table is too wide.
#[derive(Clone, Copy, PartialEq)]
pub enum ColumnKind {
    /// Flush left, and clipped.
    Name,
    /// Flush right, and always shown whole.
    Figure,
    /// Flush right, and dropped if need be. Columns with a higher number are dropped first.
    Optional(u8),
}

pub struct TextTable {
    kinds: Vec<ColumnKind>,
    rows: Vec<Vec<Cell>>,
}

impl TextTable {
    pub fn new<'a>(columns: impl IntoIterator<Item = (&'a str, ColumnKind)>) -> TextTable {
        let (headings, kinds) =
            columns.into_iter().map(|(text, kind)| ((text.to_owned(), FAINT), kind)).unzip();
        TextTable { kinds, rows: vec![headings] }
    }

    /// Adds a row with a cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// Adds a column on the right, with a cell for each row.
    pub fn column(&mut self, heading: &str, kind: ColumnKind, cells: impl Iterator<Item = Cell>) {
        self.kinds.push(kind);
        let cells = [(heading.to_owned(), FAINT)].into_iter().chain(cells);
        self.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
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
                        ColumnKind::Optional(order) => Some((order, place)),
                        _ => None,
                    }
                });
            match optional.max() {
                Some((_, place)) if excess > 0 => drop(columns.remove(place)),
                _ => {
                    if let Some((_, width)) =
                        columns.iter_mut().find(|it| self.kinds[it.0] == ColumnKind::Name)
                    {
                        *width = width.saturating_sub(excess).max(NARROWEST_NAME.min(*width));
                    }
                    return columns;
                }
            }
        }
    }

    pub fn print(&self, out: &mut Printout) {
        let columns = self.layout();
        for row in &self.rows {
            let cells = columns.iter().map(|&(column, width)| {
                let (text, style) = &row[column];
                let side = if self.kinds[column] == ColumnKind::Name {
                    Alignment::Left
                } else {
                    Alignment::Right
                };
                pad_str(&out.paint(style, &clip(text, width)), width, side, None).into_owned()
            });
            out.line(&cells.collect::<Vec<_>>().join(GUTTER));
        }
    }
}
