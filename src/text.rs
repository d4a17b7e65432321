//! Words and figures that every rendering spells the same way.

use console::measure_text_width;

use crate::units::{count, figure};

/// Stands for a figure that is undefined.
pub const UNDEFINED: &str = "n/a";

/// Users' text, with every character that could steer a terminal or reorder a line made visible.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let not_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
        if c.is_control() || reorders || not_xml {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// `text` made printable and at most `width` columns wide. It loses its middle, since paths differ
/// at their ends.
pub fn clip(text: &str, width: usize) -> String {
    let text = printable(text);
    // Combining marks take no room, so the length in bytes needs a bound too.
    if text.len() <= 4 * width && measure_text_width(&text) <= width {
        return text;
    }
    let fitting = |chars: &mut dyn Iterator<Item = char>, mut room: usize| -> Vec<char> {
        let fits = |c: &char| {
            let columns = measure_text_width(c.encode_utf8(&mut [0; 4])).max(1);
            room.checked_sub(columns).map(|left| room = left).is_some()
        };
        chars.take_while(fits).collect()
    };
    let room = width.saturating_sub(1);
    let head = fitting(&mut text.chars(), room / 2);
    let tail = fitting(&mut text.chars().rev(), room - room / 2);
    head.into_iter().chain(['…']).chain(tail.into_iter().rev()).collect()
}

/// `value` as `show` spells it, or [`UNDEFINED`].
pub fn or_undefined<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or_else(|| UNDEFINED.to_owned(), show)
}

/// `part / whole`, unless that is undefined.
pub fn ratio(part: f64, whole: f64) -> Option<f64> {
    Some(part / whole).filter(|ratio| ratio.is_finite())
}

/// A share as a percentage. Only nothing reads 0%, and only everything 100%.
pub fn percent(share: f64) -> String {
    percent_to(share, 1)
}

/// The same, to at least so many `decimals`.
pub fn percent_to(share: f64, decimals: u8) -> String {
    let percent = 100.0 * share;
    let to_an_end = percent.abs().min((100.0 - percent).abs());
    if to_an_end == 0.0 || percent.abs() >= 1000.0 {
        return format!("{}%", figure(percent));
    }
    match (-to_an_end.log10().floor()).max(decimals.into()) as usize {
        decimals @ ..=4 => format!("{percent:.decimals$}%"),
        _ if percent < 50.0 => "≈0%".to_owned(),
        _ => "≈100%".to_owned(),
    }
}

/// A change as a percentage with its sign: `+12.5%`.
pub fn signed_percent(change: f64) -> String {
    let percent = 100.0 * change;
    match percent.abs() {
        0.0 => "0%".to_owned(),
        ..0.005 => "≈0%".to_owned(),
        ..0.1 => format!("{percent:+.2}%"),
        99.95..99.9999 => {
            format!("{}{}", if change > 0.0 { '+' } else { '-' }, percent_to(change.abs(), 1))
        }
        99.9999..100.0 => format!("≈{percent:+.0}%"),
        ..1000.0 => format!("{percent:+.1}%"),
        _ => format!("{}{}%", if percent > 0.0 { "+" } else { "" }, figure(percent)),
    }
}

/// A factor: `1.25×`.
pub fn times(factor: f64) -> String {
    if factor.abs() < 10.0 { format!("{factor:.2}×") } else { format!("{}×", figure(factor)) }
}

/// A count in a few columns: `1.25M`.
pub fn compact(value: f64) -> String {
    let steps = [(1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (size, suffix) = steps.into_iter().find(|step| value.abs() >= step.0).unwrap_or((1.0, ""));
    format!("{}{suffix}", figure(value / size))
}

/// A count with its noun: `1 erase`, `2,048 erases`, `3 misses`, `2 directories`.
pub fn counted(number: u64, noun: &str) -> String {
    let (stem, ending) = match noun.strip_suffix('y') {
        _ if number == 1 => (noun, ""),
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => (stem, "ies"),
        _ if noun.ends_with('s') => (noun, "es"),
        _ => (noun, "s"),
    };
    format!("{} {stem}{ending}", count(number))
}

/// An energy given in microjoules, in the unit that suits it.
pub fn energy(uj: f64) -> String {
    let units = [(1e9, "kJ"), (1e6, "J"), (1e3, "mJ")];
    let (size, name) = units.into_iter().find(|unit| uj >= unit.0).unwrap_or((1.0, "µJ"));
    format!("{} {name}", figure(uj / size))
}

/// A lifetime is an estimate, so it gets two digits.
fn in_calendar_unit(days: f64) -> (String, &'static str) {
    let (number, unit) = match days {
        730.0.. => (days / 365.0, "years"),
        2.0.. => (days, "days"),
        _ if days * 24.0 >= 2.0 => (days * 24.0, "hours"),
        _ => (days * 1440.0, "minutes"),
    };
    (figure(format!("{number:.1e}").parse().unwrap_or(number)), unit)
}

/// A long time given in days: `3.5 years`.
pub fn days(days: f64) -> String {
    let (number, unit) = in_calendar_unit(days);
    format!("{number} {unit}")
}

/// A range of long times: `3 to 12 years`.
pub fn days_between(low: Option<f64>, high: Option<f64>) -> Option<String> {
    let low = in_calendar_unit(low?);
    let high = high.map_or(low.clone(), in_calendar_unit);
    Some(match (low, high) {
        (low, high) if low == high => format!("{} {}", low.0, low.1),
        (low, high) if low.1 == high.1 => format!("{} to {} {}", low.0, high.0, high.1),
        (low, high) => format!("{} {} to {} {}", low.0, low.1, high.0, high.1),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_become_visible_and_other_text_is_kept() {
        assert_eq!(printable("a\x1b[2J\n\u{9b}\u{202e}é'\\"), r"a\u{1b}[2J\n\u{9b}\u{202e}é'\");
    }

    #[test]
    fn clipping_keeps_both_ends_and_counts_columns() {
        assert_eq!(clip("logs/2024/app.log", 12), "logs/…pp.log");
        assert_eq!(clip("日本語のファイル名", 9), "日本…ル名");
        assert!(clip(&"\u{301}".repeat(9999), 10).len() < 40);
    }

    #[test]
    fn only_nothing_and_everything_round_to_the_ends() {
        assert_eq!(
            [0.0, 0.00004, 0.5, 0.99996, 1.0].map(percent),
            ["0%", "0.004%", "50.0%", "99.996%", "100%"]
        );
        assert_eq!([0.0, 1e-7, -0.25].map(signed_percent), ["0%", "≈0%", "-25.0%"]);
        assert_eq!(
            [0.9997, -0.99996, 0.9999999, -1.0].map(signed_percent),
            ["+99.97%", "-99.996%", "≈+100%", "-100.0%"]
        );
    }

    #[test]
    fn a_noun_agrees_with_its_count() {
        let nouns = ["erase", "miss", "directory", "day"];
        assert_eq!(
            nouns.map(|noun| counted(1, noun)),
            ["1 erase", "1 miss", "1 directory", "1 day"]
        );
        assert_eq!(
            nouns.map(|noun| counted(0, noun)),
            ["0 erases", "0 misses", "0 directories", "0 days"]
        );
    }

    #[test]
    fn a_lifetime_is_a_range_in_the_units_that_suit_it() {
        assert_eq!(days_between(Some(1140.0), Some(45_000.0)).unwrap(), "3.1 to 120 years");
        assert_eq!(days_between(Some(0.5), Some(40.0)).unwrap(), "12 hours to 40 days");
        assert_eq!(days_between(None, None), None);
    }
}
