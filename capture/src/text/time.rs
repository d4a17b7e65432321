//! Reads times as whole nanoseconds, without floating point: real timestamps pass 2^53.

use super::BadLine;
use super::fields::{Separator, leading_digits, unexpected};

/// A unit of time: ten to this power of nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimeUnit(i32);

const POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

impl TimeUnit {
    pub const NANOSECONDS: TimeUnit = TimeUnit(0);
    /// The 100 ns of a Windows file time.
    pub const TICKS: TimeUnit = TimeUnit(2);
    pub const MICROSECONDS: TimeUnit = TimeUnit(3);
    pub const MILLISECONDS: TimeUnit = TimeUnit(6);
    pub const SECONDS: TimeUnit = TimeUnit(9);

    #[inline]
    pub fn nanoseconds(self, count: u64) -> u128 {
        u128::from(count) * u128::from(POWERS_OF_TEN[self.0 as usize])
    }

    /// Reads `12`, `12.5` or `1.25e1` of this unit, dropping what is under a nanosecond.
    #[inline]
    pub fn parse(self, field: &[u8], separator: Separator) -> Result<u128, BadLine> {
        self.decimal(field, separator != Separator::COMMA)
            .ok_or_else(|| unexpected(field, "time", "a number that is not negative"))
    }

    #[inline]
    fn decimal(self, field: &[u8], comma_is_point: bool) -> Option<u128> {
        let (whole, whole_len) = leading_digits(field);
        let (mut fraction, mut fraction_len, mut rest) = (0, 0, &field[whole_len..]);
        if let [point, digits @ ..] = rest
            && (*point == b'.' || *point == b',' && comma_is_point)
        {
            (fraction, fraction_len) = leading_digits(digits);
            rest = &digits[fraction_len..];
            rest = &rest[rest.iter().take_while(|byte| byte.is_ascii_digit()).count()..];
        }
        let exponent = match rest {
            _ if whole_len + fraction_len == 0 => return None,
            [] => self.0,
            [b'e' | b'E', exponent @ ..] => {
                self.0 + i32::from(str::from_utf8(exponent).ok()?.parse::<i8>().ok()?)
            }
            _ => return None,
        };
        scale(whole, exponent)?.checked_add(scale(fraction, exponent - fraction_len as i32)?)
    }
}

#[inline]
fn scale(value: u64, exponent: i32) -> Option<u128> {
    let power = POWERS_OF_TEN.get(exponent.unsigned_abs() as usize);
    if exponent < 0 {
        return Some(power.map_or(0, |power| value / power).into());
    }
    Some(u128::from(value) * u128::from(*power?))
}

/// Reads `2024-03-01 12:30:05.25`, with or without the date, a `T` and a zone.
pub(super) fn clock_time(field: &[u8]) -> Option<u128> {
    let text = str::from_utf8(field).ok()?;
    let (days, text) = match text.split_once([' ', 'T', 't']) {
        Some((date, time)) => (day_number(date)?, time),
        None => (1, text),
    };
    let (text, zone) = text.split_at(text.find(['+', '-', 'Z', 'z']).unwrap_or(text.len()));
    let zone_minutes = match zone {
        "" | "Z" | "z" => 0,
        zone => {
            let digits = zone.replace(':', "");
            let number: i16 = digits.parse().ok().filter(|_| digits.len() == 5)?;
            i64::from(number / 100 * 60 + number % 100)
        }
    };
    let (hours, text) = text.split_once(':')?;
    let (minutes, seconds) = text.split_once(':')?;
    let hours = 24 * days + i64::from(hours.parse::<u32>().ok()?);
    let minutes = 60 * hours + i64::from(minutes.parse::<u8>().ok()?) - zone_minutes;
    let whole_minutes = TimeUnit::SECONDS.nanoseconds(60 * u64::try_from(minutes).ok()?);
    whole_minutes.checked_add(TimeUnit::SECONDS.decimal(seconds.as_bytes(), true)?)
}

/// Counts days in the Gregorian calendar, from `YYYY-MM-DD`.
fn day_number(date: &str) -> Option<i64> {
    let mut parts = date.splitn(3, '-').map(|part| part.parse::<u16>().ok().map(i64::from));
    let (year @ 1000.., month @ 1..=12, day @ 1..=31) =
        (parts.next()??, parts.next()??, parts.next()??)
    else {
        return None;
    };
    // In a year that starts in March, the leap day comes last.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    Some(365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day)
}
