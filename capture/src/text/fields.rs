//! Splits a line into fields and reads numbers from them, exactly or not at all.

use super::verdict::BadLine;
use crate::error::quoted;

/// What stands between fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Separator(pub u8);

impl Separator {
    /// Any run of spaces and tabs.
    pub const SPACE: Separator = Separator(b' ');
    pub const COMMA: Separator = Separator(b',');
    pub const TAB: Separator = Separator(b'\t');

    /// In order of precedence, for a line that has several: in `0,5;7` the comma is a decimal one.
    pub const ALL: [Separator; 5] =
        [Separator(b';'), Separator::TAB, Separator(b'|'), Separator::COMMA, Separator::SPACE];

    /// The separator of most of the first `lines`.
    pub fn commonest<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Separator {
        let mut votes = [0; Separator::ALL.len()];
        for line in lines.take(1000) {
            let line = without_comment(line).trim_ascii();
            // A tab after a comma is only padding.
            let padded = |byte| byte == b'\t' && line.windows(2).any(|pair| pair == b",\t");
            let splits = |kind: &Separator| line.contains(&kind.0) && !padded(kind.0);
            if let Some(kind) = Separator::ALL.iter().position(splits) {
                votes[kind] += 1;
            }
        }
        let winner = Separator::ALL.into_iter().zip(votes).max_by_key(|&(_, votes)| votes);
        winner.map_or(Separator::SPACE, |(kind, _)| kind)
    }
}

/// Whether `line` is a comment, which every format allows.
#[inline]
pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#'] | [b'#', b' ' | b'\t', ..])
}

pub(super) fn without_comment(line: &[u8]) -> &[u8] {
    &line[..memchr::memchr(b'#', line).unwrap_or(line.len())]
}

/// Strips what saving can put around a line: padding, empty cells, and quotes around all of it.
pub(super) fn tidy(mut line: &[u8]) -> &[u8] {
    loop {
        line = match trim(line) {
            [rest @ .., b',' | b';' | b'|' | 0x1a] => rest,
            [rest @ .., b',' | b';' | b'\t', b'"', b'"'] => rest,
            [b'"', inside @ .., b'"'] if !inside.contains(&b'"') => inside,
            tidied => return tidied,
        };
    }
}

/// Strips spaces, no-break spaces, and the byte-order mark of a file that was joined to another.
fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] | [0xef, 0xbb, 0xbf, rest @ ..] => {
                rest
            }
            trimmed => return trimmed,
        };
    }
}

#[inline]
fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// The fields of a line, without their padding and quotes.
#[derive(Clone)]
pub(super) struct Fields<'a> {
    rest: &'a [u8],
    pub separator: Separator,
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let is_unpadded =
            |byte: &&u8| byte.is_ascii_graphic() && ![b'"', self.separator.0].contains(byte);
        let len = self.rest.iter().take_while(is_unpadded).count();
        self.take_whole_field(len).or_else(|| self.next_padded())
    }
}

impl<'a> Fields<'a> {
    #[inline]
    pub fn new(line: &'a [u8], separator: Separator) -> Fields<'a> {
        Fields { rest: line, separator }
    }

    /// All that has not been taken.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Takes the next `len` bytes, if they are a whole field.
    #[inline]
    fn take_whole_field(&mut self, len: usize) -> Option<&'a [u8]> {
        let (field, after) = self.rest.split_at(len);
        self.rest = match after {
            _ if len == 0 => return None,
            [] => after,
            [byte, rest @ ..] if *byte == self.separator.0 => rest,
            [b'\t', rest @ ..] if self.separator == Separator::SPACE => rest,
            _ => return None,
        };
        Some(field)
    }

    fn next_padded(&mut self) -> Option<&'a [u8]> {
        let separator = self.separator;
        let by_spaces = separator == Separator::SPACE;
        let padding = |&&byte: &&u8| is_blank(byte) && (by_spaces || byte != separator.0);
        let rest = &self.rest[self.rest.iter().take_while(padding).count()..];
        let mut in_quotes = false;
        let is_quoted = *rest.first()? == b'"';
        let ends_field = |&byte: &u8| {
            in_quotes ^= is_quoted && byte == b'"';
            !in_quotes && (byte == separator.0 || by_spaces && byte == b'\t')
        };
        let len = rest.iter().position(ends_field).unwrap_or(rest.len());
        self.rest = rest.get(len + 1..).unwrap_or_default();
        Some(match trim(&rest[..len]) {
            [b'"', inside @ .., b'"'] => trim(inside),
            field => field,
        })
    }

    /// Skips spaces, so that a column padded with them is read on the fast path.
    #[inline]
    pub fn aligned(&mut self) -> &mut Self {
        self.rest = self.rest.trim_ascii_start();
        self
    }

    /// The next field, which a message calls `what`.
    #[inline]
    pub fn text(&mut self, what: &str) -> Result<&'a [u8], BadLine> {
        self.next().filter(|field| !field.is_empty()).ok_or_else(|| missing(what))
    }

    /// The next field as a whole number.
    #[inline]
    pub fn whole(&mut self, what: &str) -> Result<u64, BadLine> {
        let (value, len) = leading_digits(self.rest);
        match self.take_whole_field(len) {
            Some(_) => Ok(value),
            None => whole(self.text(what)?, what),
        }
    }

    /// Refuses anything but empty fields.
    #[inline]
    pub fn end(&mut self) -> Result<(), BadLine> {
        if self.rest.is_empty() {
            return Ok(());
        }
        match self.find(|field| !field.is_empty()) {
            Some(extra) => Err(BadLine::new(format!("{} is one field too many", quoted(extra)))),
            None => Ok(()),
        }
    }
}

#[cold]
pub(super) fn missing(what: &str) -> BadLine {
    BadLine::new(format!("the {what} is missing"))
}

#[cold]
pub(super) fn unexpected(field: &[u8], what: &str, expected: &str) -> BadLine {
    BadLine::new(format!("the {what} must be {expected}, not {}", quoted(field)))
}

/// The value and number of the digits at the start of `text`, up to the 19 that cannot overflow.
#[inline]
pub(super) fn leading_digits(text: &[u8]) -> (u64, usize) {
    let (mut value, mut len) = (0, 0);
    for digit in text.iter().take(19).map(|byte| byte.wrapping_sub(b'0')).take_while(|&d| d < 10) {
        (value, len) = (value * 10 + u64::from(digit), len + 1);
    }
    (value, len)
}

/// Reads a whole number. `4096.0` is one, but `4.000` is not: it may mean four thousand.
#[inline]
pub(super) fn whole(field: &[u8], what: &str) -> Result<u64, BadLine> {
    if let (value, len @ 1..) = leading_digits(field)
        && len == field.len()
    {
        return Ok(value);
    }
    if let Some(value) = exact_with_exponent(field) {
        return Ok(value);
    }
    let digits = match field {
        [digits @ .., b'.', b'0'] | [digits @ .., b'.', b'0', b'0'] => digits,
        digits => digits,
    };
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return Err(unexpected(field, what, "a whole number in plain digits"));
    }
    let append = |value: u64, digit: &u8| value.checked_mul(10)?.checked_add((digit - b'0').into());
    digits.iter().try_fold(0, append).ok_or_else(|| unexpected(field, what, "below 2^64"))
}

/// Reads NumPy's `4.096000e+03` and R's `1e+05`, but not a spreadsheet's rounded `1.28E+17`.
#[cold]
fn exact_with_exponent(field: &[u8]) -> Option<u64> {
    let text = str::from_utf8(field).ok()?;
    let (mantissa, exponent) = text.split_once("e+").or_else(|| text.split_once("E+"))?;
    let has_all_digits = match mantissa.split_once('.') {
        Some((_, decimals)) => decimals.len() >= exponent.parse().ok()?,
        None => text.contains('e'),
    };
    // A larger number has been through a float that could not hold it.
    let value =
        text.parse::<f64>().ok().filter(|value| (0.0..(1u64 << 53) as f64).contains(value))?;
    (has_all_digits && value.fract() == 0.0).then_some(value as u64)
}

/// Reads hexadecimal digits without a prefix.
#[inline]
pub(super) fn hexadecimal(digits: &[u8]) -> Option<u64> {
    let append =
        |value: u64, &digit: &u8| Some(value << 4 | u64::from(char::from(digit).to_digit(16)?));
    digits.iter().try_fold(0, append).filter(|_| (1..=16).contains(&digits.len()))
}

/// `count` units of `unit` bytes each.
#[inline]
pub(super) fn in_bytes(count: u64, unit: u64, what: &str) -> Result<u64, BadLine> {
    let too_large = || BadLine::new(format!("the {what} {count} passes the end of any device"));
    count.checked_mul(unit).ok_or_else(too_large)
}

/// A heading as it is compared: `Size (KB)` becomes `sizekb`.
pub(super) fn simplified(heading: &[u8]) -> String {
    // In a file that is not UTF-8, the invalid byte in a heading is nearly always the µ of µs.
    let lower = String::from_utf8_lossy(heading)
        .to_lowercase()
        .replace(['µ', 'μ', char::REPLACEMENT_CHARACTER], "u");
    lower.chars().filter(|character| character.is_alphanumeric()).collect()
}
