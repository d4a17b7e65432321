//! Reads a table's time column: numbers of some unit, dates, or times of day.

use crate::text::BadLine;
use crate::text::fields::{Separator, leading_digits, unexpected};
use crate::text::time::{TimeUnit, clock_time};

const DAY_NS: u128 = 86_400 * 1_000_000_000;

pub(super) struct Clock {
    unit: TimeUnit,
    separator: Separator,
    /// The last time that had no date, and the midnights that have passed.
    time_of_day_ns: u128,
    days: u128,
}

impl Clock {
    pub fn new(unit: TimeUnit, separator: Separator) -> Clock {
        Clock { unit, separator, time_of_day_ns: 0, days: 0 }
    }

    /// The time in `field`, in nanoseconds.
    #[inline]
    pub fn read(&mut self, field: &[u8]) -> Result<u128, BadLine> {
        // Seconds and milliseconds often have three decimals, but finer units seldom have any.
        let is_fine = !matches!(self.unit, TimeUnit::SECONDS | TimeUnit::MILLISECONDS);
        if is_fine && may_be_thousands(field) {
            return Err(unexpected(field, "time", "written without a mark for thousands"));
        }
        self.unit.parse(field, self.separator).or_else(|_| self.read_clock(field))
    }

    fn read_clock(&mut self, field: &[u8]) -> Result<u128, BadLine> {
        let expected = "a number or like 2024-03-01 12:30:05 (--columns time=- ignores times)";
        let time = clock_time(field).ok_or_else(|| unexpected(field, "time", expected))?;
        let has_date = field.iter().any(|byte| b" Tt".contains(byte));
        if has_date {
            return Ok(time);
        }
        self.days += u128::from(time + DAY_NS / 2 < self.time_of_day_ns);
        self.time_of_day_ns = time;
        Ok(time + self.days * DAY_NS)
    }
}

/// Whether `field` is like `1,000`.
#[inline]
fn may_be_thousands(field: &[u8]) -> bool {
    matches!(field, [b'1'..=b'9', .., b',', _, _, _]) && leading_digits(field).1 <= 3
}
