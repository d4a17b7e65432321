//! Reads times as whole nanoseconds, without floating point: real timestamps pass 2^53.

use std::ops::Range;

use super::fields::{Separator, leading_digits, unexpected};
use super::verdict::BadLine;

pub(super) const SECOND_NS: u128 = 1_000_000_000;
pub(super) const DAY_NS: u128 = 86_400 * SECOND_NS;

/// Unix time, from 2001 to 2100.
pub(super) const UNIX_SECONDS: Range<u64> = 1_000_000_000..4_100_000_000;

/// Whether `number` is a Unix time of this century, in seconds or a finer unit.
pub(super) fn is_unix_time(number: u64) -> bool {
    (0..=3).any(|power| UNIX_SECONDS.contains(&(number / 1000u64.pow(power))))
}

/// A unit of time, of `multiple` × 10^`exponent` nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimeUnit {
    multiple: u16,
    exponent: i32,
}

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
    pub const NANOSECONDS: TimeUnit = TimeUnit { multiple: 1, exponent: 0 };
    /// The 100 ns of a Windows file time.
    pub const TICKS: TimeUnit = TimeUnit { multiple: 1, exponent: 2 };
    pub const MICROSECONDS: TimeUnit = TimeUnit { multiple: 1, exponent: 3 };
    pub const MILLISECONDS: TimeUnit = TimeUnit { multiple: 1, exponent: 6 };
    pub const SECONDS: TimeUnit = TimeUnit { multiple: 1, exponent: 9 };
    pub const MINUTES: TimeUnit = TimeUnit { multiple: 6, exponent: 10 };
    pub const HOURS: TimeUnit = TimeUnit { multiple: 36, exponent: 11 };
    pub const DAYS: TimeUnit = TimeUnit { multiple: 864, exponent: 11 };

    #[inline]
    pub fn nanoseconds(self, count: u64) -> u128 {
        u128::from(count)
            * u128::from(u64::from(self.multiple) * POWERS_OF_TEN[self.exponent as usize])
    }

    /// Reads `12`, `12.5` or `1.25e1` of this unit, dropping digits that are too fine to keep.
    #[inline]
    pub fn parse(self, field: &[u8], separator: Separator) -> Result<u128, BadLine> {
        self.decimal(field, separator != Separator::COMMA)
            .ok_or_else(|| unexpected(field, "time", "a number that is not negative"))
    }

    #[inline]
    pub fn decimal(self, field: &[u8], comma_is_point: bool) -> Option<u128> {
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
            [] => self.exponent,
            [b'e' | b'E', exponent @ ..] => {
                self.exponent + i32::from(str::from_utf8(exponent).ok()?.parse::<i8>().ok()?)
            }
            _ => return None,
        };
        let fraction = scale(fraction, exponent - fraction_len as i32)?;
        scale(whole, exponent)?.checked_add(fraction)?.checked_mul(self.multiple.into())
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
