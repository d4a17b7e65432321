//! Works out which column of a table holds what, from its header and from `--columns`.

use super::choices::{Choice, Chosen, Column, MAX_COLUMNS, parse_choices};
use super::headings::{Heading, add_units, headings, known};
use super::operations::usual_word;
use super::vocabulary::{Role, Unit};
use crate::error::quoted;
use crate::text::fields::{Fields, Separator, is_comment};
use crate::text::lines::Head;
use crate::{Error, SECTOR_BYTES};

pub(super) struct Layout {
    pub separator: Separator,
    /// By position; `None` for one that is not used.
    pub columns: Vec<Option<Column>>,
    /// Empty if there is no header.
    pub headings: Vec<Heading>,
    /// How many lines are above the data.
    pub preamble: usize,
    /// Whether to refuse a row with more cells than `columns`, as when `4,096` is split in two.
    pub has_fixed_width: bool,
    /// Whether the units come from headings. A heading without one is then in doubt, whereas an
    /// item of `--columns` without one means bytes.
    has_headed_units: bool,
    /// How many columns a list in `--columns` covered. It skipped those of them that are unused.
    skipped_below: usize,
    ignored: Vec<Role>,
    /// The unit that `--columns` gives the time or the date, wherever they turn out to be.
    pub chosen_time_unit: Option<Unit>,
}

/// Whether the trace has a header that names an operation, an offset and a size.
pub(in crate::text) fn has_header(head: &Head) -> bool {
    by_header(head, &[]).is_ok()
}

/// What a header lacks, if the trace has one that names at least two known columns.
pub(in crate::text) fn header_fault(head: &Head) -> Option<String> {
    let is_header = |(_, line)| known(&headings(line, head.commonest_separator)) >= 2;
    by_header(head, &[]).err().filter(|_| head.possible_headers().any(is_header))
}

impl Layout {
    pub fn new(head: &Head) -> Result<Layout, Error> {
        let text = head.options.columns.as_deref().unwrap_or_default();
        let mut choices = parse_choices(text)?;
        let is_placed =
            |choice: &Choice| matches!(choice.place, Chosen::Position(_) | Chosen::Nowhere);
        let placed = bind(&[], &choices).ok().filter(|_| choices.iter().all(is_placed));
        let mut placed = placed.map(|columns| by_position(head, columns));
        // A bare list may be meant to give only units, so it never overrules a header.
        let is_bare_list = !text.contains('=');
        if is_bare_list && placed.take_if(|layout| layout.contradicts_header()).is_some() {
            choices.iter_mut().for_each(|choice| choice.place = Chosen::AsHeaded);
        }
        let mut layout = match placed {
            Some(mut layout) => {
                layout.skipped_below = if is_bare_list { text.split(',').count() } else { 0 };
                layout.complete_from_header(&choices);
                layout
            }
            None => by_header(head, &choices).map_err(|cause| head.input.invalid(cause))?,
        };
        let ignored = choices.iter().filter(|choice| choice.place == Chosen::Nowhere);
        layout.ignored = ignored.map(|choice| choice.column.role).collect();
        let mut of_time = choices
            .iter()
            .filter(|choice| is_of_time(choice.column.role) && choice.place != Chosen::Nowhere);
        layout.chosen_time_unit = of_time.find_map(|choice| choice.column.unit);
        layout.check().map_err(|cause| head.input.invalid(cause))?;
        Ok(layout)
    }

    /// Whether the user said to ignore this role.
    pub fn ignores(&self, role: Role) -> bool {
        self.ignored.contains(&role)
    }

    /// Whether an unused column may be given this role without being asked for.
    pub fn may_adopt(&self, role: Role) -> bool {
        !self.headings.is_empty() && self.skipped_below == 0 && !self.ignores(role)
    }

    /// The positions of the columns that have no role.
    pub fn unused(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&at| self.columns[at].is_none())
    }

    /// A column's number and heading, for a message.
    pub fn column_name(&self, position: usize) -> String {
        match self.headings.get(position).filter(|heading| !heading.text.is_empty()) {
            Some(heading) => format!("{} ({})", position + 1, quoted(heading.text.as_bytes())),
            None => (position + 1).to_string(),
        }
    }

    pub fn find(&self, role: Role) -> impl Iterator<Item = (usize, Column)> {
        let used =
            self.columns.iter().enumerate().filter_map(|(at, column)| Some((at, (*column)?)));
        used.filter(move |(_, column)| column.role == role)
    }

    pub fn unit(&self, role: Role) -> Option<Unit> {
        self.find(role).next()?.1.unit
    }

    /// Whether the header names the listed roles in other places. A list that skips a column was
    /// plainly meant by position, unless it puts a role under the heading of another.
    fn contradicts_header(&self) -> bool {
        let headed: Vec<_> = self.headings.iter().map(|own| Some(own.column()?.role)).collect();
        let skips_none =
            self.columns.iter().skip_while(|column| column.is_some()).all(Option::is_none);
        self.columns.iter().zip(&headed).any(|(given, own)| match (given, own) {
            (Some(given), Some(own)) => given.role != *own,
            (Some(given), None) => skips_none && headed.contains(&Some(given.role)),
            (None, _) => false,
        })
    }

    /// Takes from the header what `--columns` left unsaid: units, and the columns of other roles.
    fn complete_from_header(&mut self, choices: &[Choice]) {
        self.columns.resize(self.columns.len().max(self.headings.len()), None);
        let is_chosen = |role| choices.iter().any(|choice| choice.column.role == role);
        for (at, (column, heading)) in self.columns.iter_mut().zip(&self.headings).enumerate() {
            match column {
                Some(Column { role, unit: unit @ None }) => {
                    *unit = heading.unit(*role);
                    self.has_headed_units |= matches!(unit, Some(Unit::Bytes(2..)));
                }
                None if at >= self.skipped_below => {
                    *column = heading.column().filter(|own| !is_chosen(own.role));
                }
                _ => {}
            }
        }
    }

    /// Refuses a table that could be read in two ways.
    fn check(&self) -> Result<(), String> {
        for role in [Role::Op, Role::Offset, Role::Size, Role::Time, Role::Date] {
            if let [(first, _), (second, _), ..] = self.find(role).collect::<Vec<_>>()[..] {
                let (name, first, second) = (role.name(), first + 1, second + 1);
                return Err(format!(
                    "could have its {name} in column {first} or {second}; say which, as in --columns \
                     {name}={first}"
                ));
            }
        }
        for (one, other) in [(Role::Offset, Role::Size), (Role::Size, Role::Offset)] {
            let (unit, flag) = match (one, self.unit(one)) {
                (_, Some(Unit::Bytes(SECTOR_BYTES))) => {
                    ("sectors".to_owned(), "sectors".to_owned())
                }
                (Role::Offset, Some(Unit::Bytes(bytes @ 2..))) => {
                    (format!("units of {bytes} bytes"), bytes.to_string())
                }
                _ => continue,
            };
            if self.unit(other).is_none() && self.has_headed_units {
                let (one, other) = (one.name(), other.name());
                return Err(format!(
                    "has its {one} in {unit}, but no unit for its {other}; add {other}:bytes or \
                     {other}:{flag} to --columns"
                ));
            }
        }
        Ok(())
    }
}

fn by_position(head: &Head, mut columns: Vec<Option<Column>>) -> Layout {
    let separator = head.commonest_separator;
    let is_data = |line: &[u8]| {
        Fields::new(line, separator).zip(&columns).any(|(field, column)| match column {
            Some(Column { role: Role::Op, .. }) => usual_word(field).is_some(),
            Some(Column { role: Role::Offset, .. }) => {
                field.first().is_some_and(u8::is_ascii_digit)
            }
            Some(Column { role: Role::Size, .. }) => {
                !field.is_empty() && field.iter().all(u8::is_ascii_digit)
            }
            _ => false,
        })
    };
    let preamble =
        head.possible_headers().take_while(|(_, line)| is_comment(line) || !is_data(line)).count();
    let has_fixed_width = separator == Separator::COMMA;
    if has_fixed_width {
        columns.resize(columns.len().max(usual_width(head, preamble)), None);
    }
    // Of the lines above the data, the header is the last of those with the most known headings.
    let above = head.lines().take(preamble).map(|line| headings(line, separator));
    let wide_enough = above.filter(|headings| headings.len() >= columns.iter().flatten().count());
    Layout {
        separator,
        headings: wide_enough.max_by_key(|headings| known(headings)).unwrap_or_default(),
        columns,
        preamble,
        has_fixed_width,
        has_headed_units: false,
        skipped_below: 0,
        ignored: Vec::new(),
        chosen_time_unit: None,
    }
}

/// The median number of cells in the first rows of a table with commas.
fn usual_width(head: &Head, preamble: usize) -> usize {
    let rows =
        head.lines().skip(preamble).filter(|row| !row.trim_ascii().is_empty() && !is_comment(row));
    let width = |row| Fields::new(row, Separator::COMMA).count() + usize::from(row.ends_with(b","));
    let mut widths: Vec<_> = rows.take(1000).map(width).collect();
    widths.sort_unstable();
    widths.get(widths.len().saturating_sub(1) / 2).copied().unwrap_or(0)
}

fn by_header(head: &Head, choices: &[Choice]) -> Result<Layout, String> {
    // Of all the failures, the one to report is that of the line most like a header.
    let mut likeliest = (0, "has no header".to_owned());
    for (number, line) in head.possible_headers() {
        for separator in
            [Separator::commonest([line].into_iter())].into_iter().chain(Separator::ALL)
        {
            let below = headings(head.lines().nth(number).unwrap_or_default(), separator);
            let mut headings = headings(line, separator);
            let preamble = number + usize::from(add_units(&mut headings, &below));
            let likeness = known(&headings) * MAX_COLUMNS + headings.len();
            match bind(&headings, choices) {
                Ok(columns) => {
                    return Ok(Layout {
                        separator,
                        columns,
                        headings,
                        preamble,
                        has_fixed_width: true,
                        has_headed_units: true,
                        skipped_below: 0,
                        ignored: Vec::new(),
                        chosen_time_unit: None,
                    });
                }
                Err(lack) if likeness > likeliest.0 => {
                    likeliest = (likeness, format!("has no {lack} in its header on line {number}"));
                }
                Err(_) => {}
            }
        }
    }
    Err(format!(
        "{}; give the columns in order, as in --columns op,offset,size, or by heading, as in \
         --columns op=Kind",
        likeliest.1
    ))
}

fn is_of_time(role: Role) -> bool {
    matches!(role, Role::Time | Role::Date)
}

/// The columns under `headings`, or what they lack.
fn bind(headings: &[Heading], choices: &[Choice]) -> Result<Vec<Option<Column>>, String> {
    let is_moved =
        |role| choices.iter().any(|c| c.column.role == role && c.place != Chosen::AsHeaded);
    let mut columns: Vec<_> =
        headings.iter().map(|heading| heading.column().filter(|c| !is_moved(c.role))).collect();
    let position = |columns: &[Option<Column>], role: Role| {
        let found = columns.iter().position(|column| column.is_some_and(|c| c.role == role));
        found.ok_or_else(|| format!("{} column", role.name()))
    };
    for Choice { column: Column { role, unit }, place } in choices {
        let at = match place {
            Chosen::Nowhere => continue,
            Chosen::Position(at) => *at,
            // A unit for the time also serves a lone date column, or one that is adopted later.
            Chosen::AsHeaded
                if is_of_time(*role) && unit.is_some() && position(&columns, *role).is_err() =>
            {
                continue;
            }
            Chosen::AsHeaded => position(&columns, *role)?,
            Chosen::Heading(wanted) => (headings.iter().position(|own| own.simplified == *wanted))
                .ok_or_else(|| format!("column `{wanted}`"))?,
        };
        let own_unit = headings.get(at).and_then(|heading| heading.unit(*role));
        columns.resize(columns.len().max(at + 1), None);
        columns[at] = Some(Column { role: *role, unit: unit.or(own_unit) });
    }
    Role::REQUIRED.into_iter().try_for_each(|role| position(&columns, role).map(drop))?;
    Ok(columns)
}
