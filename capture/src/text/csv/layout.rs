//! Works out which column of a table holds what, from its header and from `--columns`.

use super::vocabulary::{Role, Unit, meaning, operation};
use crate::error::{quoted, unknown_name};
use crate::text::fields::{Fields, Separator, is_comment, simplified};
use crate::text::lines::Head;
use crate::{Error, SECTOR_BYTES};

const MAX_COLUMNS: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub role: Role,
    pub unit: Option<Unit>,
}

pub(super) struct Layout {
    pub separator: Separator,
    /// By position; `None` for one that is not used.
    pub columns: Vec<Option<Column>>,
    /// Empty if the columns were given by position.
    pub headings: Vec<String>,
    /// How many lines are above the data.
    pub preamble: usize,
    /// Whether a row must end with `columns`. One that does not was split wrongly, as at `4,096`.
    pub has_fixed_width: bool,
    /// Whether headings had a say in the units, so that one which gives none leaves a doubt.
    has_headed_units: bool,
}

/// One item of `--columns`: `ROLE[:UNIT][=COLUMN]`.
struct Choice {
    column: Column,
    place: Chosen,
}

#[derive(PartialEq)]
enum Chosen {
    /// Wherever the header has it.
    AsHeaded,
    Heading(String),
    Position(usize),
    Nowhere,
}

fn parse_choices(text: &str) -> Result<Vec<Choice>, Error> {
    let mut choices = Vec::new();
    let mut positions = Vec::new();
    for (position, item) in text.split(',').map(str::trim).enumerate() {
        if !matches!(item, "" | "-" | "_") {
            choices.push(parse_choice(item)?);
            positions.push(position);
        }
    }
    let is_chosen = |role| choices.iter().any(|choice| choice.column.role == role);
    if !text.contains('=') && Role::REQUIRED.into_iter().all(is_chosen) {
        choices
            .iter_mut()
            .zip(positions)
            .for_each(|(choice, at)| choice.place = Chosen::Position(at));
    }
    Ok(choices)
}

fn parse_choice(item: &str) -> Result<Choice, Error> {
    let (column, place) = item.split_once('=').map_or((item, None), |(a, b)| (a, Some(b.trim())));
    let (name, unit) = column.split_once(':').map_or((column, None), |(a, b)| (a, Some(b)));
    let (role, implied_unit) = meaning(&simplified(name.as_bytes()))
        .ok_or_else(|| unknown_name("kind of column", name, &Role::ALL.map(Role::name)))?;
    let parse_unit = |word: &str| {
        let is_length = matches!(role, Role::Offset | Role::Size);
        let bytes = word.parse().ok().filter(|&bytes| is_length && bytes > 0).map(Unit::Bytes);
        bytes.or_else(|| role.unit(&simplified(word.as_bytes()))).ok_or_else(|| {
            let (word, valid) = (quoted(word.as_bytes()), role.unit_names());
            Error::Usage(format!("unknown unit {word} for {} (valid: {valid})", role.name()))
        })
    };
    let place = match place.map(|place| (place, place.parse())) {
        None => Chosen::AsHeaded,
        Some(("" | "-", _)) => Chosen::Nowhere,
        Some((_, Ok(number @ 1..=MAX_COLUMNS))) => Chosen::Position(number - 1),
        Some((heading, _)) => Chosen::Heading(simplified(heading.as_bytes())),
    };
    Ok(Choice {
        column: Column { role, unit: unit.map(parse_unit).transpose()?.or(implied_unit) },
        place,
    })
}

/// The simplified headings of a line.
pub(super) fn headings(line: &[u8], separator: Separator) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for field in Fields::new(line, separator) {
        match (field, headings.last_mut()) {
            // `size (KB)` is one heading, even where spaces separate.
            ([b'(' | b'[', ..], Some(last)) if separator == Separator::SPACE => {
                *last += &simplified(field)
            }
            _ => headings.push(simplified(field)),
        }
    }
    headings
}

/// Whether the trace has a header that names an operation, an offset and a size.
pub(in crate::text) fn has_header(head: &Head) -> bool {
    by_header(head, &[]).is_ok()
}

/// What a header lacks, if the trace has one that names at least two known columns.
pub(in crate::text) fn header_fault(head: &Head) -> Option<String> {
    let is_header = |(_, line): (usize, &[u8])| {
        headings(line, head.commonest_separator)
            .iter()
            .filter_map(|heading| meaning(heading))
            .count()
            >= 2
    };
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
        if !text.contains('=') && placed.take_if(|layout| layout.contradicts_header(head)).is_some()
        {
            choices.iter_mut().for_each(|choice| choice.place = Chosen::AsHeaded);
        }
        let layout = match placed {
            Some(layout) => layout,
            None => by_header(head, &choices).map_err(|cause| head.input.invalid(cause))?,
        };
        layout.check().map_err(|cause| head.input.invalid(cause))?;
        Ok(layout)
    }

    pub fn find(&self, role: Role) -> impl Iterator<Item = (usize, Column)> {
        let used =
            self.columns.iter().enumerate().filter_map(|(at, column)| Some((at, (*column)?)));
        used.filter(move |(_, column)| column.role == role)
    }

    pub fn unit(&self, role: Role) -> Option<Unit> {
        self.find(role).next()?.1.unit
    }

    /// What the header, if there is one, says of each column that was given by position.
    fn headed_columns(&self, head: &Head) -> Vec<Option<Column>> {
        let lines = head.lines().take(self.preamble).map(|line| headings(line, self.separator));
        let headed =
            lines.map(|line| line.iter().map(|heading| headed(heading)).collect::<Vec<_>>());
        let candidates = headed.filter(|columns| columns.len() >= Role::REQUIRED.len());
        candidates.max_by_key(|columns| columns.iter().flatten().count()).unwrap_or_default()
    }

    fn contradicts_header(&self, head: &Head) -> bool {
        let mut pairs = self.columns.iter().zip(self.headed_columns(head));
        pairs.any(|(given, own)| given.zip(own).is_some_and(|(given, own)| given.role != own.role))
    }

    /// Gives each column that has no unit the one in its heading.
    fn inherit_units(&mut self, head: &Head) {
        let headed = self.headed_columns(head);
        for (given, own) in self.columns.iter_mut().zip(headed) {
            if let (Some(given @ Column { unit: None, .. }), Some(own)) = (given, own)
                && given.role == own.role
            {
                given.unit = own.unit;
                self.has_headed_units |= matches!(own.unit, Some(Unit::Bytes(2..)));
            }
        }
    }

    /// Refuses a table that could be read in two ways.
    fn check(&self) -> Result<(), String> {
        for role in [Role::Op, Role::Offset, Role::Size, Role::Time] {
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
            Some(Column { role: Role::Op, .. }) => operation(field).is_some(),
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
    let mut layout = Layout {
        separator,
        columns,
        headings: Vec::new(),
        preamble,
        has_fixed_width,
        has_headed_units: false,
    };
    layout.inherit_units(head);
    layout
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

fn headed(heading: &str) -> Option<Column> {
    meaning(heading).map(|(role, unit)| Column { role, unit })
}

fn by_header(head: &Head, choices: &[Choice]) -> Result<Layout, String> {
    // Of all the failures, the one to report is that of the line most like a header.
    let mut likeliest = (0, "has no header".to_owned());
    for (preamble, line) in head.possible_headers() {
        for separator in
            [Separator::commonest([line].into_iter())].into_iter().chain(Separator::ALL)
        {
            let headings = headings(line, separator);
            let known = headings.iter().filter(|heading| meaning(heading).is_some()).count();
            let likeness = known * MAX_COLUMNS + headings.len();
            match bind(&headings, choices) {
                Ok(columns) => {
                    return Ok(Layout {
                        separator,
                        columns,
                        headings,
                        preamble,
                        has_fixed_width: true,
                        has_headed_units: true,
                    });
                }
                Err(lack) if likeness > likeliest.0 => {
                    likeliest =
                        (likeness, format!("has no {lack} in its header on line {preamble}"));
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

/// The columns under `headings`, or what they lack.
fn bind(headings: &[String], choices: &[Choice]) -> Result<Vec<Option<Column>>, String> {
    let is_moved =
        |role| choices.iter().any(|c| c.column.role == role && c.place != Chosen::AsHeaded);
    let mut columns: Vec<_> =
        headings.iter().map(|heading| headed(heading).filter(|c| !is_moved(c.role))).collect();
    let position = |columns: &[Option<Column>], role: Role| {
        let found = columns.iter().position(|column| column.is_some_and(|c| c.role == role));
        found.ok_or_else(|| format!("{} column", role.name()))
    };
    for Choice { column: Column { role, unit }, place } in choices {
        let at = match place {
            Chosen::Nowhere => continue,
            Chosen::Position(at) => *at,
            Chosen::AsHeaded => position(&columns, *role)?,
            Chosen::Heading(wanted) => (headings.iter().position(|heading| heading == wanted))
                .ok_or_else(|| format!("column `{wanted}`"))?,
        };
        let own = headings
            .get(at)
            .and_then(|heading| headed(heading))
            .filter(|column| column.role == *role);
        columns.resize(columns.len().max(at + 1), None);
        columns[at] = Some(Column { role: *role, unit: unit.or(own.and_then(|own| own.unit)) });
    }
    Role::REQUIRED.into_iter().try_for_each(|role| position(&columns, role).map(drop))?;
    Ok(columns)
}
