//! Reads the value of `--columns`.

use super::vocabulary::{Role, Unit, meaning};
use crate::Error;
use crate::error::{quoted, unknown_name};
use crate::text::fields::simplified;

pub(super) const MAX_COLUMNS: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub role: Role,
    pub unit: Option<Unit>,
}

/// One item of `--columns`: `ROLE[:UNIT][=COLUMN]`.
pub(super) struct Choice {
    pub column: Column,
    pub place: Chosen,
}

#[derive(PartialEq)]
pub(super) enum Chosen {
    /// Wherever the header has it.
    AsHeaded,
    Heading(String),
    Position(usize),
    /// The user said to ignore it.
    Nowhere,
}

/// A list that has the three required roles and no `=` gives the columns in order.
pub(super) fn parse_choices(text: &str) -> Result<Vec<Choice>, Error> {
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
