//! Finds the columns that hold a table's time, from their headings and from their first cells.
//!
//! A column that is headed or chosen as `time` or `date` is used. Without one, a column that looks
//! like a time takes its place. Any other that looks like a time is pointed out.

use super::clock::with_own_unit;
use super::layout::Layout;
use super::vocabulary::{Role, Unit, is_latency, may_be_time, time_heading};
use crate::text::calendar::{self, Notation, Timestamp, Unread};
use crate::text::fields::{Fields, Separator, is_comment, leading_digits, simplified, tidy};
use crate::text::lines::Head;
use crate::text::time::{TimeUnit, is_unix_time};

/// How many rows show what a column holds.
const SAMPLE_ROWS: usize = 100;

/// Looking at a column costs a pass over the sample, so a very wide table is not searched whole.
const MOST_COLUMNS_SEARCHED: usize = 64;

/// The headings of a time that is spread over several columns, and the mark before each part.
const DATE_PARTS: [(&str, u8); 3] = [("year yyyy", b' '), ("month mon", b'-'), ("day dd", b'-')];
const CLOCK_PARTS: [(&str, u8); 3] =
    [("hour hours hh", b' '), ("minute minutes min", b':'), ("second seconds sec ss", b':')];

/// What most of a column's cells are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Content {
    DatesWithTimes,
    TimesOfDay,
    /// Numbers that mostly rise, or mostly fall.
    OrderedNumbers,
    Dates,
    Other,
}

/// The first rows of a table.
pub(super) struct Rows<'a> {
    lines: Vec<&'a [u8]>,
    separator: Separator,
}

impl<'a> Rows<'a> {
    pub fn new(head: &Head<'a>, layout: &Layout) -> Rows<'a> {
        let lines = head.lines().skip(layout.preamble);
        let lines = lines.filter(|line| !tidy(line).is_empty() && !is_comment(line));
        Rows { lines: lines.take(SAMPLE_ROWS).collect(), separator: layout.separator }
    }

    /// The text that `cells` picks from each row, unless it is empty.
    pub fn texts(&self, cells: &TimeCells) -> Vec<Vec<u8>> {
        let text = |line: &&[u8]| cells.text(line, self.separator, &mut Vec::new()).to_vec();
        self.lines.iter().map(text).filter(|text| !text.is_empty()).collect()
    }

    pub fn content(&self, cells: &TimeCells) -> Content {
        let texts = self.texts(cells);
        let is_most = |count: usize| 2 * count > texts.len();
        let timestamps: Vec<_> = texts.iter().filter_map(|text| any_reading(text)).collect();
        if is_most(timestamps.len()) {
            let has_dates = timestamps.iter().filter(|timestamp| timestamp.has_date).count();
            return match timestamps.iter().any(|timestamp| timestamp.has_time_of_day) {
                true if is_most(has_dates) => Content::DatesWithTimes,
                true => Content::TimesOfDay,
                false => Content::Dates,
            };
        }
        let number = |text: &Vec<u8>| {
            TimeUnit::SECONDS.decimal(text, true).or_else(|| with_own_unit(text, self.separator))
        };
        let numbers: Vec<_> = texts.iter().filter_map(number).collect();
        let rises = numbers.windows(2).filter(|pair| pair[0] < pair[1]).count();
        let falls = numbers.windows(2).filter(|pair| pair[0] > pair[1]).count();
        let is_ordered = is_most(numbers.len()) && 4 * rises.min(falls) < rises.max(falls);
        if is_ordered { Content::OrderedNumbers } else { Content::Other }
    }
}

/// `text` as a timestamp, in the first notation that fits it.
pub(super) fn any_reading(text: &[u8]) -> Option<Timestamp> {
    match calendar::parse(text, None) {
        Err(Unread::Ambiguous(notations)) => {
            notations.iter().find_map(|&notation| calendar::parse(text, Some(notation)).ok())
        }
        outcome => outcome.ok(),
    }
}

/// The cells of a row that make up its time: the position of each, and the mark to put before it.
#[derive(Clone)]
pub(super) struct TimeCells(Vec<(usize, u8)>);

impl TimeCells {
    fn one(position: usize) -> TimeCells {
        TimeCells(vec![(position, b' ')])
    }

    /// The position of the cell, if there is only one.
    pub fn single(&self) -> Option<usize> {
        if let [(position, _)] = self.0[..] { Some(position) } else { None }
    }

    pub fn includes(&self, position: usize) -> bool {
        self.0.iter().any(|&(own, _)| own == position)
    }

    /// The cells of `line` as one text, which is kept in `joined`. Empty if any of them is.
    pub fn text<'a>(&self, line: &[u8], separator: Separator, joined: &'a mut Vec<u8>) -> &'a [u8] {
        joined.clear();
        for &(position, mark) in &self.0 {
            let cell = Fields::new(line, separator).nth(position).unwrap_or_default();
            if cell.is_empty() {
                return &[];
            }
            joined.push(mark);
            joined.extend_from_slice(cell);
        }
        &joined[1..]
    }
}

/// Where a table's time is, and what its headings say of it.
pub(super) struct TimeColumns {
    pub cells: TimeCells,
    pub unit: Option<Unit>,
    /// Whether it is headed as a date, so that a bare number is a spreadsheet's count of days.
    pub is_date: bool,
}

impl TimeColumns {
    pub fn notation(&self) -> Option<Notation> {
        if let Some(Unit::Notation(notation)) = self.unit { Some(notation) } else { None }
    }
}

/// A column that looks like a time, and has no role.
struct Candidate {
    position: usize,
    content: Content,
    /// What its heading says, if it is a known one for a time.
    heading: Option<(Role, Option<Unit>)>,
}

/// The table's time, if it has one, and the positions of the other columns that look like one.
pub(super) fn find(
    layout: &Layout,
    rows: &Rows,
    warnings: &mut Vec<String>,
) -> (Option<TimeColumns>, Vec<usize>) {
    if layout.ignores(Role::Time) {
        return (None, Vec::new());
    }
    let candidates = candidates(layout, rows);
    let mut adopt = |role: Role, fits: &dyn Fn(&Candidate) -> bool| {
        let fitting = candidates.iter().filter(|each| layout.may_adopt(role) && fits(each));
        let best = fitting.min_by_key(|each| (each.content, each.heading.is_none()))?;
        if best.heading.is_none() {
            warnings.push(format!(
                "Column {} was taken as the {name}; --columns {name}=- ignores it.",
                layout.column_name(best.position),
                name = role.name()
            ));
        }
        let is_date = matches!(best.heading, Some((Role::Date, _)));
        let unit = best.heading.and_then(|(_, unit)| unit);
        Some(TimeColumns { cells: TimeCells::one(best.position), unit, is_date })
    };
    let named = |role, parts| {
        let is_date = role == Role::Date;
        let whole = layout.find(role).next().map(|(at, column)| (TimeCells::one(at), column.unit));
        let in_parts =
            || Some((spread_over(layout, parts).filter(|_| layout.may_adopt(role))?, None));
        whole.or_else(in_parts).map(|(cells, unit)| TimeColumns { cells, unit, is_date })
    };
    let content = |columns: &Option<TimeColumns>| Some(rows.content(&columns.as_ref()?.cells));

    let (mut date, mut time) = (named(Role::Date, DATE_PARTS), named(Role::Time, CLOCK_PARTS));
    if time.is_none() && content(&date) != Some(Content::DatesWithTimes) {
        let has_date = date.is_some();
        time = adopt(Role::Time, &|each| match each.content {
            Content::OrderedNumbers => each.heading.is_some() && !has_date,
            content => content < Content::OrderedNumbers,
        });
    }
    if date.is_none() && matches!(content(&time), None | Some(Content::TimesOfDay)) {
        let counts_days = Some((Role::Time, Some(Unit::Time(TimeUnit::DAYS))));
        let has_time = time.is_some();
        date = adopt(Role::Date, &|each| {
            each.content == Content::Dates || has_time && each.heading == counts_days
        });
    }

    let mut spare: Vec<_> = candidates.iter().map(|each| each.position).collect();
    let has_full_time = content(&time) == Some(Content::DatesWithTimes);
    let found = match (date, time) {
        (Some(date), Some(time)) => joined(&date, &time, rows).or_else(|| {
            spare.extend(date.cells.single().filter(|_| !has_full_time));
            Some(time)
        }),
        (date, time) => time.or(date),
    };
    let found = found.map(|mut found| {
        found.unit = layout.chosen_time_unit.or(found.unit);
        if rows.content(&found.cells) < Content::OrderedNumbers {
            found.cells.0.extend(half_of_day(layout, rows).map(|position| (position, b' ')));
        }
        found
    });
    spare.retain(|&position| found.as_ref().is_none_or(|found| !found.cells.includes(position)));
    (found, spare)
}

fn candidates(layout: &Layout, rows: &Rows) -> Vec<Candidate> {
    let candidate = |position: usize| {
        let words = layout.headings.get(position).map_or("", |heading| &heading.simplified);
        let (content, heading) = (rows.content(&TimeCells::one(position)), time_heading(words));
        let has_timestamps = !matches!(content, Content::OrderedNumbers | Content::Other);
        let has_unit =
            layout.headings.get(position).is_some_and(|it| it.unit(Role::Time).is_some());
        let counts_time =
            content == Content::OrderedNumbers && (has_unit || has_unix_times(rows, position));
        let looks_like_time =
            has_timestamps || counts_time || heading.is_some() || may_be_time(words);
        (looks_like_time && !is_latency(words)).then_some(Candidate { position, content, heading })
    };
    layout.unused().take(MOST_COLUMNS_SEARCHED).filter_map(candidate).collect()
}

fn has_unix_times(rows: &Rows, position: usize) -> bool {
    rows.texts(&TimeCells::one(position)).iter().all(|text| is_unix_time(leading_digits(text).0))
}

/// The column that holds only AM and PM, if there is one.
fn half_of_day(layout: &Layout, rows: &Rows) -> Option<usize> {
    layout.unused().take(MOST_COLUMNS_SEARCHED).find(|&position| {
        let texts = rows.texts(&TimeCells::one(position));
        !texts.is_empty() && texts.iter().all(|text| matches!(&*simplified(text), "am" | "pm"))
    })
}

/// The columns that hold `parts`, if the header has all of them. Only seconds may be left out.
fn spread_over(layout: &Layout, parts: [(&str, u8); 3]) -> Option<TimeCells> {
    let find = |&(words, mark): &(&str, u8)| {
        let is_part = |&at: &usize| {
            let heading = layout.headings.get(at);
            heading.is_some_and(|heading| words.split(' ').any(|word| word == heading.simplified))
        };
        Some((layout.unused().find(is_part)?, mark))
    };
    let cells: Vec<_> = parts.iter().map_while(find).collect();
    (cells.len() == 3 || cells.len() == 2 && parts == CLOCK_PARTS).then_some(TimeCells(cells))
}

/// The date and the time as one, if together they read as a timestamp.
fn joined(date: &TimeColumns, time: &TimeColumns, rows: &Rows) -> Option<TimeColumns> {
    let cells = TimeCells([&date.cells.0[..], &time.cells.0].concat());
    // `Hour` may head a count of hours, or the time of day.
    let is_count = matches!(time.unit, Some(Unit::Time(_)))
        && rows.content(&time.cells) != Content::TimesOfDay;
    let is_timestamp = rows.content(&cells) < Content::OrderedNumbers;
    let unit = date.notation().or(time.notation()).map(Unit::Notation);
    (is_timestamp && !is_count).then_some(TimeColumns { cells, unit, is_date: false })
}
