//! Sizes, counts and durations, as users type and read them.

use std::time::Duration;

const SIZE_PREFIXES: [&str; 6] = ["", "K", "M", "G", "T", "P"];

/// Multiplies the decimal number `digits` by `unit` exactly. `None` unless the result is whole,
/// or `round` allows dropping the remainder.
fn scale(digits: &str, unit: u64, round: bool) -> Option<u64> {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let all_digits = format!("{whole}{fraction}");
    if !all_digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let product = all_digits.parse::<u128>().ok()?.checked_mul(unit.into())?;
    let divisor = 10u128.checked_pow(fraction.len().try_into().ok()?)?;
    (round || product % divisor == 0).then(|| (product / divisor).try_into().ok())?
}

fn split_unit(text: &str) -> (&str, String) {
    let text = text.trim();
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    (digits.trim_end(), unit.to_lowercase())
}

/// Reads a size, binary in any spelling: `4k`, `4KB`, `4KiB`, `1.5M`.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (digits, unit) = split_unit(text);
    let prefix = unit.strip_suffix("ib").filter(|prefix| !prefix.is_empty());
    let prefix = prefix.or(unit.strip_suffix('b')).unwrap_or(&unit);
    SIZE_PREFIXES
        .iter()
        .position(|known| known.eq_ignore_ascii_case(prefix))
        .and_then(|power| scale(digits, 1 << (10 * power), power > 0))
        .ok_or_else(|| format!("`{text}` is not a size such as 4096, 64K or 1.5G"))
}

/// Reads a whole number, which may be written `1_000_000` or `1e6`.
pub fn parse_count(text: &str) -> Result<u64, String> {
    let plain = text.trim().replace('_', "").to_lowercase();
    let (digits, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
    let unit = exponent.parse().ok().and_then(|exponent| 10u64.checked_pow(exponent));
    unit.and_then(|unit| scale(digits, unit, false))
        .ok_or_else(|| format!("`{text}` is not a whole number such as 5000 or 1e6"))
}

/// `share` times `whole`, rounded down as in decimal: 0.29 of 100 is 29, and not just under.
pub fn share_of(whole: u64, share: f64) -> u64 {
    let product = share * whole as f64;
    let is_whole = (product - product.round()).abs() <= 2.0 * f64::EPSILON * product;
    (if is_whole { product.round() } else { product }) as u64
}

/// Reads a share from 0 to 1, as `0.3` or `30%`.
pub fn parse_fraction(text: &str) -> Result<f64, String> {
    let value = match text.trim().strip_suffix('%') {
        // Dividing by 100 would round a second time, and 14.3% would not be 0.143.
        Some(percent) => {
            percent.trim().parse().and_then(|percent: f64| format!("{percent}e-2").parse())
        }
        None => text.trim().parse(),
    };
    value
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        // Turns -0 into 0.
        .map(f64::abs)
        .ok_or_else(|| format!("`{text}` is not a fraction from 0 to 1"))
}

/// Reads a duration such as `500ms`, `30s`, `5min` or `24h`. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    const SECOND: u64 = 1_000_000_000;
    let (digits, unit) = split_unit(text);
    let nanoseconds = match unit.as_str() {
        "ns" => Some(1),
        "us" | "µs" => Some(1_000),
        "ms" => Some(1_000_000),
        "" | "s" | "sec" | "second" | "seconds" => Some(SECOND),
        "m" | "min" | "minute" | "minutes" => Some(60 * SECOND),
        "h" | "hour" | "hours" => Some(3_600 * SECOND),
        "d" | "day" | "days" => Some(86_400 * SECOND),
        "w" | "week" | "weeks" => Some(7 * 86_400 * SECOND),
        "y" | "year" | "years" => Some(365 * 86_400 * SECOND),
        _ => None,
    };
    nanoseconds
        .and_then(|unit| scale(digits, unit, true))
        .map(Duration::from_nanos)
        .ok_or_else(|| format!("`{text}` is not a time such as 500ms, 30s, 24h or 7d"))
}

/// Reads a limit on how long a program runs.
pub fn parse_time_limit(text: &str) -> Result<Duration, String> {
    Some(parse_duration(text)?)
        .filter(|time| !time.is_zero())
        .ok_or_else(|| "it must be longer than 0; leave it out for no limit".to_owned())
}

/// The shortest exact spelling of a size, as a flag takes it: `64K`.
pub fn size_flag(bytes: u64) -> String {
    let power = if bytes == 0 { 0 } else { (bytes.trailing_zeros() as usize / 10).min(5) };
    format!("{}{}", bytes >> (10 * power), SIZE_PREFIXES[power])
}

/// A size for reading, to about three digits: `1.5 MiB`.
pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() as usize / 10).min(5);
    if power == 0 {
        return format!("{bytes} B");
    }
    format!("{} {}iB", figure(bytes as f64 / (1u64 << (10 * power)) as f64), SIZE_PREFIXES[power])
}

/// A number to about three digits, without trailing zeros. Whole digits are never dropped.
pub fn figure(value: f64) -> String {
    if value.abs() >= 99.95 {
        let sign = if value < 0.0 { "-" } else { "" };
        return format!("{sign}{}", count(value.abs().round() as u64));
    }
    let decimals = if value == 0.0 { 1 } else { (2 - value.abs().log10().floor() as i32).min(12) };
    let text = format!("{value:.*}", decimals as usize);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// A count with its thousands marked: `1,234,567`.
pub fn count(value: u64) -> String {
    match value {
        0..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

/// A time given in microseconds, in the unit that suits it: `2.3 ms`.
pub fn microseconds(us: f64) -> String {
    let units = [(86_400e6, "days"), (3_600e6, "h"), (60e6, "min"), (1e6, "s"), (1e3, "ms")];
    // Up to two of a unit, the smaller one reads better: 90 s, not 1.5 min.
    let fits = |&(size, _): &(f64, &str)| us >= if size > 1e6 { 2.0 * size } else { size };
    let (size, name) = units.into_iter().find(fits).unwrap_or((1.0, "µs"));
    format!("{} {name}", figure(us / size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_binary_in_any_spelling() {
        for text in ["4096", "4k", "4KB", "4KiB", " 4 kib ", "4096B", "4.0K"] {
            assert_eq!(parse_size(text), Ok(4096), "{text}");
        }
        assert_eq!(parse_size("1.5M"), Ok(3 << 19));
        for text in ["", "K", "-4K", "4X", "1,5M", "0.5", "4iB", "99999999P", "1e3", "+4"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn counts_and_durations_are_read_exactly() {
        assert_eq!(parse_count("2.5e6"), Ok(2_500_000));
        assert_eq!(parse_count("1_000"), Ok(1000));
        assert!(parse_count("1.5").is_err() && parse_count("1e30").is_err());
        assert_eq!(parse_duration("0.1s"), Ok(Duration::from_millis(100)));
        assert_eq!(parse_duration("24H"), Ok(Duration::from_secs(86_400)));
        assert!(parse_duration("3 fortnights").is_err());
    }

    #[test]
    fn a_share_is_rounded_down_as_in_decimal() {
        for (thousandths, whole) in (0..2000).flat_map(|a| (0..1100).map(move |b| (a, b))) {
            let share = thousandths as f64 / 1000.0;
            assert_eq!(share_of(whole, share), thousandths * whole / 1000, "{share} of {whole}");
        }
    }

    #[test]
    fn a_percentage_is_the_very_fraction_that_it_stands_for() {
        for thousandths in 0..1000 {
            let percent = format!("{}.{}%", thousandths / 10, thousandths % 10);
            assert_eq!(parse_fraction(&percent), parse_fraction(&format!("0.{thousandths:03}")));
        }
        assert_eq!(parse_fraction("1e-3%"), Ok(1e-5));
        assert_eq!(parse_fraction("-0").unwrap().to_string(), "0");
        assert!(["101%", "-1%", "nan%", "%"].iter().all(|text| parse_fraction(text).is_err()));
    }

    #[test]
    fn figures_are_short_and_keep_their_whole_digits() {
        assert_eq!([size_flag(3 << 19), size_flag(0), size_flag(7)], ["1536K", "0", "7"]);
        assert_eq!([size(3 << 19), size(12)], ["1.5 MiB", "12 B"]);
        assert_eq!(
            [0.0, 10.0, 0.01234, 99.96, 12345.6].map(figure),
            ["0", "10", "0.0123", "100", "12,346"]
        );
        assert_eq!([47.2, 2300.0, 90e6].map(microseconds), ["47.2 µs", "2.3 ms", "90 s"]);
    }
}
