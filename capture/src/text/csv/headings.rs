//! The cells of a table's header.

use super::choices::Column;
use super::vocabulary::{Role, Unit, meaning};
use crate::error::printable;
use crate::text::fields::{Fields, Separator, simplified};

pub(super) struct Heading {
    pub text: String,
    pub simplified: String,
}

impl Heading {
    /// The column that it names, if it is a known heading.
    pub fn column(&self) -> Option<Column> {
        meaning(&self.simplified).map(|(role, unit)| Column { role, unit })
    }

    /// The unit that it gives a column of this `role`, even if the rest of it is unknown, as in
    /// `Moved (KB)`.
    pub fn unit(&self, role: Role) -> Option<Unit> {
        if let Some(column) = self.column().filter(|column| column.role == role) {
            return column.unit;
        }
        let splits = self.text.match_indices(['(', '[', '_', ' ', '/']);
        let mut endings = splits.map(|(at, _)| &self.text[at..]).take(8).chain([&*self.text]);
        endings.find_map(|ending| role.unit(&simplified(ending.as_bytes())))
    }
}

pub(super) fn headings(line: &[u8], separator: Separator) -> Vec<Heading> {
    let mut headings: Vec<Heading> = Vec::new();
    for field in Fields::new(line, separator) {
        let (text, simplified) = (printable(field), simplified(field));
        match (field, headings.last_mut()) {
            // `size (KB)` is one heading, even where spaces separate.
            ([b'(' | b'[', ..], Some(last)) if separator == Separator::SPACE => {
                last.text += &text;
                last.simplified += &simplified;
            }
            _ => headings.push(Heading { text, simplified }),
        }
    }
    headings
}

/// Adds to `headings` the units that some loggers write in a `row` below them, and says whether
/// it is such a row.
pub(super) fn add_units(headings: &mut [Heading], row: &[Heading]) -> bool {
    let is_unit =
        |cell: &Heading| Role::ALL.iter().any(|role| role.unit(&cell.simplified).is_some());
    // The `s` of a sync is no unit.
    let is_op = |heading: &Heading| heading.column().is_some_and(|column| column.role == Role::Op);
    let mut filled = headings.iter().zip(row).filter(|(_, cell)| !cell.simplified.is_empty());
    if filled.clone().next().is_none() || filled.any(|(own, cell)| is_op(own) || !is_unit(cell)) {
        return false;
    }
    for (heading, cell) in headings.iter_mut().zip(row) {
        if is_unit(cell) && heading.column().is_none_or(|column| column.unit.is_none()) {
            heading.text += &format!(" {}", cell.text);
            heading.simplified += &cell.simplified;
        }
    }
    true
}

/// How many of `headings` are known ones.
pub(super) fn known(headings: &[Heading]) -> usize {
    headings.iter().filter_map(Heading::column).count()
}
