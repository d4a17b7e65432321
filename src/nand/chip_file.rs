//! A user's chip file: TOML, in whatever encoding and letter case it was saved.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use toml::{Spanned, Table, Value};

use super::spec::Flaw;
use super::{ChipSpec, Error};
use crate::{spec, units};

const MAX_BYTES: u64 = 64 << 10;

/// What a key takes.
#[derive(Clone, Copy)]
enum Form {
    Text,
    Size,
    Count,
    Number,
    Switch,
}

const REQUIRED: [(&str, Form); 8] = [
    ("page_size", Form::Size),
    ("spare_size", Form::Size),
    ("pages_per_block", Form::Count),
    ("blocks", Form::Count),
    ("read_us", Form::Number),
    ("program_us", Form::Number),
    ("erase_us", Form::Number),
    ("endurance", Form::Count),
];

const OPTIONAL: [(&str, Form); 12] = [
    ("name", Form::Text),
    ("notes", Form::Text),
    ("bus_mb_per_s", Form::Number),
    ("read_uj", Form::Number),
    ("program_uj", Form::Number),
    ("erase_uj", Form::Number),
    ("any_program_order", Form::Switch),
    ("bad_mark_byte", Form::Count),
    ("ecc_bits", Form::Count),
    ("ecc_step", Form::Size),
    ("on_die_ecc", Form::Switch),
    ("paired_pages", Form::Switch),
];

impl Form {
    /// The value as [`ChipSpec`] holds it, or else what was expected.
    fn convert(self, value: &Value) -> Result<Value, &'static str> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let whole = |number: Option<u64>| Some(u32::try_from(number?).ok()?.into());
        match self {
            Form::Text if value.is_table() || value.is_array() => Err("text"),
            Form::Text => Ok(text.split_whitespace().collect::<Vec<_>>().join(" ").into()),
            Form::Size => {
                whole(units::parse_size(&text).ok()).ok_or("a size such as 2048 or \"2K\"")
            }
            Form::Count => whole(units::parse_count(&text).ok()).ok_or("a whole number below 2^32"),
            Form::Number => text.trim().parse().map(Value::Float).or(Err("a number")),
            Form::Switch => {
                text.to_lowercase().parse().map(Value::Boolean).or(Err("true or false"))
            }
        }
    }

    /// If people would read `typed` in two ways, how to write each.
    fn ambiguity(self, typed: &str) -> Option<String> {
        let (number, unit) = typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
        let number = number.trim().trim_start_matches('+');
        match self {
            Form::Text | Form::Switch => None,
            // Data sheets give sizes in bits as well as in bytes.
            Form::Size if ["Kb", "Kib"].contains(&unit) => {
                Some(format!("write \"{number}K\" for kilobytes, or divide by 8 for kilobits"))
            }
            _ if unit.starts_with(['e', 'E']) => None,
            _ => thousands_or_decimals(number).map(|(whole, rest)| {
                format!("write {whole}{rest} for thousands, or {whole}.{rest}0 for decimals")
            }),
        }
    }
}

/// If people would read the count or size `typed` in two ways, how to write each.
pub fn ambiguity(typed: &str) -> Option<String> {
    Form::Size.ambiguity(typed)
}

/// The two halves of a number such as `3.500` or `3,500`, whose separator marks thousands in some
/// countries and decimals in others.
fn thousands_or_decimals(number: &str) -> Option<(&str, &str)> {
    let (whole, rest) = number.split_once(['.', ','])?;
    let are_digits = whole.bytes().chain(rest.bytes()).all(|byte| byte.is_ascii_digit());
    let fits = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3;
    (are_digits && fits).then_some((whole, rest))
}

impl ChipSpec {
    /// The chip as a file that [`load`](ChipSpec::load) reads.
    pub fn to_toml(&self) -> String {
        let text = toml::to_string(self).expect("a flat table is valid TOML");
        let unambiguous = |line: &str| {
            let number = line.split_once(" = ").and_then(|(_, value)| thousands_or_decimals(value));
            format!("{line}{}\n", if number.is_some() { "0" } else { "" })
        };
        text.lines().map(unambiguous).collect()
    }
}

pub fn read(path: &Path) -> Result<ChipSpec, Error> {
    parse(&read_text(path)?, path)
}

/// The text of a chip's or a device's file, ready to be parsed as TOML.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let file = path.display().to_string();
    let mut bytes = Vec::new();
    match File::open(path).and_then(|opened| opened.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
        Err(cause) => Err(Error::Open { file, cause }),
        Ok(length) if length as u64 > MAX_BYTES => {
            Err(Error::Invalid(format!("{file} is no chip or device file: it is over 64 KiB")))
        }
        Ok(_) => Ok(tidy(&decode(&bytes))),
    }
}

pub(super) fn decode(bytes: &[u8]) -> String {
    let guess: &Encoding = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    guess.decode(bytes).0.into_owned()
}

/// Makes valid TOML of odd line ends, no-break spaces and `TRUE`. Line numbers are kept.
fn tidy(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    let tidy_line = |line: &str| {
        let value = line.split(['=', '#']).nth(1).unwrap_or_default().trim().to_lowercase();
        if value == "true" || value == "false" { line.to_lowercase() } else { line.to_owned() }
    };
    text.trim_end_matches(['\0', '\u{1a}']).lines().map(tidy_line).collect::<Vec<_>>().join("\n")
}

/// Reads the text of a chip file. `path` is for messages, and names a chip that has no name.
pub fn parse(text: &str, path: &Path) -> Result<ChipSpec, Error> {
    let text = tidy(text);
    let refuse = |position: Option<usize>, cause: String| {
        let line_of = |at| text.bytes().take(at).filter(|&byte| byte == b'\n').count() + 1;
        let line = position.map(|at| format!(", line {}", line_of(at))).unwrap_or_default();
        let cause = cause.replace(char::is_control, " ");
        Error::Invalid(format!("{}{line}: {cause}", path.display()))
    };
    let given: BTreeMap<Spanned<String>, Spanned<Value>> =
        toml::from_str(&text).map_err(|error| {
            refuse(
                error.span().map(|span| span.start),
                format!("not valid TOML: {}", error.message()),
            )
        })?;
    let mut given = Vec::from_iter(given);
    given.sort_by_key(|(key, _)| key.span().start);

    let (mut table, mut positions) = (Table::new(), BTreeMap::new());
    for (key, value) in given {
        let position = key.span().start;
        let refuse = |cause| refuse(Some(position), cause);
        let name = key.get_ref().replace('-', "_");
        let (key, form) = spec::find("key", &name, REQUIRED.into_iter().chain(OPTIONAL))
            .map_err(|unknown| refuse(unknown.to_string()))?;
        let (typed, value) = (text.get(value.span()).unwrap_or_default(), value.get_ref());
        let typed = value.as_str().unwrap_or(typed).trim();
        if let Some(readings) = form.ambiguity(typed) {
            return Err(refuse(format!("{key} = {typed} can be read in two ways: {readings}")));
        }
        let converted = form.convert(value);
        let value =
            converted.map_err(|form| refuse(format!("{key} must be {form}, not {value}")))?;
        if positions.insert(key, position).is_some() {
            return Err(refuse(format!("{key} is given twice")));
        }
        table.insert(key.to_owned(), value);
    }
    let missing: Vec<_> =
        REQUIRED.iter().map(|pair| pair.0).filter(|&key| !table.contains_key(key)).collect();
    if !missing.is_empty() {
        return Err(refuse(None, format!("the chip lacks {}", missing.join(", "))));
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let stem: String = stem.chars().filter(|letter| !letter.is_control()).take(64).collect();
    if table.get("name").is_none_or(|name| name.as_str() == Some("")) {
        table.insert("name".into(), stem.into());
    }

    let spec: ChipSpec = table.try_into().map_err(|error| refuse(None, error.to_string()))?;
    spec.check().map_err(|Flaw { key, problem }| {
        refuse(positions.get(key).copied(), format!("{key} {problem}"))
    })?;
    Ok(spec)
}
