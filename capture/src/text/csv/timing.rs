//! Settles how a table's times are read: their unit, their notation, and the order of the rows.

use super::clock::{Clock, ambiguity};
use super::survey::{Survey, most_likely};
use super::time_columns::{Content, Rows, TimeCells, TimeColumns, any_reading};
use super::vocabulary::Unit;
use crate::Error;
use crate::error::quoted;
use crate::input::Input;
use crate::text::calendar::{self, Notation, Unread};
use crate::text::fields::Separator;
use crate::text::lines::{Lines, any_line};
use crate::text::parser::Outlook;
use crate::text::time::TimeUnit;
use crate::text::verdict::BadLine;

/// A spreadsheet's numbers for the days from 2009 to 2036.
const SERIAL_DATES: std::ops::Range<u128> = 40_000..50_000;

pub(super) struct Timing {
    pub cells: TimeCells,
    separator: Separator,
    clock: Clock,
    /// The first time that can be read in several notations, until `look_ahead` picks one.
    unsettled: Option<(Vec<u8>, &'static [Notation])>,
    joined: Vec<u8>,
}

impl Timing {
    /// Decides from the first rows. The error is the rest of a sentence about the file.
    pub fn new(
        columns: TimeColumns,
        rows: &Rows,
        separator: Separator,
        warnings: &mut Vec<String>,
    ) -> Result<Timing, String> {
        let (content, texts) = (rows.content(&columns.cells), rows.texts(&columns.cells));
        let is_number = |text: &Vec<u8>| TimeUnit::SECONDS.decimal(text, true).is_some();
        let is_calendar = match content {
            Content::OrderedNumbers | Content::Other => false,
            // `20240301` is a date only under such a heading, and `20240301090000` under any but a unit.
            _ if texts.iter().all(is_number) => {
                !matches!(columns.unit, Some(Unit::Time(_)))
                    && (columns.is_date || content != Content::Dates)
            }
            _ => true,
        };
        let (clock, unsettled) = if is_calendar {
            let first = texts.iter().find(|text| any_reading(text).is_some());
            let clock = Clock::calendar(columns.notation(), content != Content::TimesOfDay);
            if content == Content::Dates {
                warnings.push("The dates have no time of day, so each counts as midnight.".into());
            }
            let unsettled =
                first.and_then(|text| match calendar::parse(text, columns.notation()) {
                    Err(Unread::Ambiguous(notations)) => Some((text.clone(), notations)),
                    _ => None,
                });
            (clock, unsettled)
        } else {
            (Clock::Numbers(number_unit(&columns, &texts, warnings)?, separator), None)
        };
        Ok(Timing { cells: columns.cells, separator, clock, unsettled, joined: Vec::new() })
    }

    /// The time of `line`. A caller that has already found the only time `cell` passes it.
    #[inline]
    pub fn read(&mut self, line: &[u8], cell: Option<&[u8]>) -> Result<u128, BadLine> {
        let text = cell.unwrap_or_else(|| self.cells.text(line, self.separator, &mut self.joined));
        self.clock.read(text)
    }

    /// Picks the notation and finds the order of the rows: from the first rows if they leave no
    /// doubt, and otherwise from all of them.
    pub fn look_ahead(
        &mut self,
        input: &mut Input,
        preamble: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Outlook, Error> {
        let (example, notations) = self.unsettled.take().unwrap_or_default();
        let new_survey =
            || Survey::new(&self.cells, self.separator, preamble, self.clock, notations);
        let mut survey = new_survey();
        Lines::new(input.available(), input.is_complete()).for_each(|line| survey.add(line));
        if !matches!(survey.best()[..], [only] if only.is_oldest_first()) {
            survey = new_survey();
            any_line(input, |line| {
                survey.add(line);
                false
            })?;
        }
        let fitting = survey.best();
        let chosen = most_likely(&fitting).map_err(|notations| {
            input.invalid(format!("is ambiguous: {}", ambiguity(&example, &notations)))
        })?;
        if let Some(notation) = chosen.notation
            && fitting.iter().any(|other| chosen.differs(other))
        {
            let (flag, meaning) = notation.names();
            warnings.push(format!(
                "The times were read {meaning}, since only then do they run in order and without \
                 yearly jumps; --columns time:{flag} says so outright."
            ));
        }
        if chosen.is_unordered() {
            warnings.push(
                "The times are in no order. The rows were kept in the file's order; if the column \
                 holds latencies, ignore it with --columns time=-."
                    .into(),
            );
        }
        self.clock = chosen.unused_clock;
        Ok(Outlook { earliest_ns: chosen.earliest_ns, is_newest_first: chosen.is_newest_first() })
    }
}

/// The unit of a column of numbers. One that had to be guessed gets a warning.
fn number_unit(
    columns: &TimeColumns,
    texts: &[Vec<u8>],
    warnings: &mut Vec<String>,
) -> Result<TimeUnit, String> {
    if let Some(rounded) = texts.iter().find(|text| is_rounded_by_spreadsheet(text)) {
        warnings.push(format!(
            "A spreadsheet has rounded times such as {}, so the period may be far off; --period \
             sets it.",
            quoted(rounded)
        ));
    }
    if let Some(Unit::Time(unit)) = columns.unit {
        return Ok(unit);
    }
    let whole_part = |text| Some((text, TimeUnit::NANOSECONDS.decimal(text, true)?));
    let Some((text, first)) = texts.iter().map(Vec::as_slice).find_map(whole_part) else {
        // The cells carry their own units, or are bad and will be reported.
        return Ok(TimeUnit::SECONDS);
    };
    let has_fractions = texts.iter().flatten().any(|byte| b".,".contains(byte));
    // Seconds, unless only a finer unit makes the number a date of this era.
    let (unit, name) = match first.checked_ilog10().unwrap_or(0) {
        0..=4 if columns.is_date => (TimeUnit::DAYS, "days"),
        _ if SERIAL_DATES.contains(&first) && has_fractions => {
            return Err(format!(
                "is ambiguous: the time {} could be seconds or a spreadsheet's date; say which \
                 with --columns time:s or time:days",
                quoted(text)
            ));
        }
        12 => (TimeUnit::MILLISECONDS, "milliseconds"),
        15 => (TimeUnit::MICROSECONDS, "microseconds"),
        17 => (TimeUnit::TICKS, "Windows ticks of 100 ns"),
        18 => (TimeUnit::NANOSECONDS, "nanoseconds"),
        _ => (TimeUnit::SECONDS, "seconds"),
    };
    warnings.push(format!(
        "The time column has no unit, and was read as {name}; set one in its heading (time_us) or \
         with --columns (time:us)."
    ));
    Ok(unit)
}

/// Whether `text` is like `1.70928E+12`: a long number, of which six digits were saved.
fn is_rounded_by_spreadsheet(text: &[u8]) -> bool {
    let is_long = |exponent: &[u8]| matches!(exponent, [b'1', _] | b"09");
    matches!(text, [digits @ .., b'E' | b'e', b'+', a, b] if digits.len() <= 7 && is_long(&[*a, *b]))
}
