//! Turns the cells of a table's time column into nanoseconds.

use super::vocabulary::time_unit;
use crate::error::quoted;
use crate::text::calendar::{self, Notation, Timestamp, Unread};
use crate::text::fields::{Separator, leading_digits, missing, simplified, unexpected};
use crate::text::time::{SECOND_NS, TimeUnit};
use crate::text::verdict::BadLine;

#[derive(Clone, Copy)]
pub(super) enum Clock {
    /// Numbers of this unit, in a table with this separator.
    Numbers(TimeUnit, Separator),
    Calendar(CalendarClock),
}

/// Reads dates and times of day. Those that lack the date or the year start again from 0 now and
/// then, so it counts how often they have.
#[derive(Clone, Copy)]
pub(super) struct CalendarClock {
    notation: Option<Notation>,
    has_dates: bool,
    latest_ns: u128,
    cycles: u128,
}

impl Clock {
    pub fn calendar(notation: Option<Notation>, has_dates: bool) -> Clock {
        Clock::Calendar(CalendarClock { notation, has_dates, latest_ns: 0, cycles: 0 })
    }

    pub fn in_notation(self, notation: Notation) -> Clock {
        match self {
            Clock::Calendar(clock) => Clock::calendar(Some(notation), clock.has_dates),
            numbers => numbers,
        }
    }

    #[inline]
    pub fn read(&mut self, cell: &[u8]) -> Result<u128, BadLine> {
        match self {
            _ if cell.is_empty() => Err(missing("time")),
            &mut Clock::Numbers(unit, separator) => read_number(cell, unit, separator),
            Clock::Calendar(clock) => clock.read(cell),
        }
    }
}

#[inline]
fn read_number(cell: &[u8], unit: TimeUnit, separator: Separator) -> Result<u128, BadLine> {
    // Coarse units often have three decimals, but fine ones seldom have any.
    let is_fine = matches!(unit, TimeUnit::MICROSECONDS | TimeUnit::TICKS | TimeUnit::NANOSECONDS);
    if is_fine && may_be_thousands(cell) {
        return Err(unexpected(cell, "time", "written without a mark for thousands"));
    }
    let time = unit.decimal(cell, separator != Separator::COMMA);
    time.or_else(|| with_own_unit(cell, separator)).ok_or_else(|| {
        unexpected(cell, "time", "a number that is not negative (--columns time=- ignores times)")
    })
}

/// Whether `cell` is like `1,000`.
#[inline]
fn may_be_thousands(cell: &[u8]) -> bool {
    matches!(cell, [b'1'..=b'9', .., b',', _, _, _]) && leading_digits(cell).1 <= 3
}

/// Reads a number that carries its unit, such as `1.5 ms`.
pub(super) fn with_own_unit(cell: &[u8], separator: Separator) -> Option<u128> {
    let (number, unit) = cell.split_at(cell.iter().rposition(u8::is_ascii_digit)? + 1);
    time_unit(&simplified(unit))?.decimal(number, separator != Separator::COMMA)
}

impl CalendarClock {
    fn read(&mut self, cell: &[u8]) -> Result<u128, BadLine> {
        match calendar::parse(cell, self.notation) {
            Ok(Timestamp { ns, cycle_ns, has_date, .. }) if has_date == self.has_dates => {
                Ok(cycle_ns.map_or(ns, |cycle_ns| self.add_cycles(ns, cycle_ns)))
            }
            Err(Unread::Ambiguous(notations)) => Err(BadLine::new(ambiguity(cell, notations))),
            _ => {
                let kind = if self.has_dates { "a real date" } else { "a time of day" };
                let expected = format!("{kind} like the others (--columns time=- ignores times)");
                Err(unexpected(cell, "time", &expected))
            }
        }
    }

    fn add_cycles(&mut self, ns: u128, cycle_ns: u128) -> u128 {
        if ns + cycle_ns / 2 < self.latest_ns {
            self.cycles += 1;
        } else if ns + 10 * SECOND_NS > self.latest_ns + cycle_ns && ns < self.latest_ns + cycle_ns
        {
            // A row from just before midnight that was logged just after it.
            self.cycles = self.cycles.saturating_sub(1);
        }
        self.latest_ns = ns;
        ns + self.cycles * cycle_ns
    }
}

/// Says that `cell` has several readings, and how to choose one.
pub(super) fn ambiguity(cell: &[u8], notations: &[Notation]) -> String {
    let (flags, meanings): (Vec<_>, Vec<_>) = notations.iter().map(|each| each.names()).unzip();
    format!(
        "the time {} could be {}; say which with --columns time:{}, or ignore times with time=-",
        quoted(cell),
        meanings.join(" or "),
        flags.join(" or time:")
    )
}
