//! Reads saved JSON, a run at a time: one report, an array of them, or a stream of either.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::{REPORT_VERSION, Report, WHOLE_DEVICE};
use crate::text::{clip, printable};

/// A file of saved results could not be read.
#[derive(Debug, thiserror::Error)]
#[error("{name} {problem}")]
pub struct LoadError {
    name: String,
    problem: Problem,
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("is cut short at line {0}")]
    Truncated(usize),
    #[error("is not a nandbed report: {0}")]
    Foreign(String),
    #[error(
        "is a version {0} report from a newer nandbed; this one reads version {REPORT_VERSION}"
    )]
    Newer(u64),
    #[error("is empty")]
    Empty,
}

impl From<serde_json::Error> for Problem {
    fn from(error: serde_json::Error) -> Problem {
        match error.classify() {
            serde_json::error::Category::Io => Problem::Unreadable(error.into()),
            serde_json::error::Category::Eof => Problem::Truncated(error.line()),
            _ => Problem::Foreign(clip(&error.to_string(), 200)),
        }
    }
}

/// Hands each report in the file at `path` to `take`, and holds none itself. `-` is standard input.
/// An empty array, as from a shard that got no runs, has none.
pub fn load(path: &Path, take: impl FnMut(Report)) -> Result<(), LoadError> {
    let (name, outcome) = if path == Path::new("-") {
        ("standard input".to_owned(), read(io::stdin().lock(), take))
    } else {
        let file = File::open(path).map_err(Problem::from);
        (printable(&path.to_string_lossy()), file.and_then(|file| read(file, take)))
    };
    outcome.map_err(|problem| LoadError { name, problem })
}

fn read(input: impl Read, take: impl FnMut(Report)) -> Result<(), Problem> {
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(as_utf8(input)?));
    let mut runs = RunVisitor { take, seen: 0, refusal: None };
    let mut is_empty = true;
    // `end` skips white space, and fails if anything follows.
    while let Err(more) = json.end() {
        if more.is_io() {
            return Err(more.into());
        }
        is_empty = false;
        json.deserialize_any(&mut runs).map_err(|error| match runs.refusal.take() {
            Some(Problem::Foreign(why)) if runs.seen > 1 => {
                Problem::Foreign(format!("{why} (run {}, near line {})", runs.seen, error.line()))
            }
            Some(problem) => problem,
            None => error.into(),
        })?;
    }
    if is_empty { Err(Problem::Empty) } else { Ok(()) }
}

/// Windows editors and shells add a byte-order mark, and may save as UTF-16 with or without one.
fn as_utf8(input: impl Read) -> io::Result<impl Read> {
    let mut input = BufReader::new(input);
    // JSON starts with an ASCII character, so in UTF-16 one of the first two bytes is zero.
    let unmarked = match input.fill_buf()? {
        [1..=0x7f, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0, 1..=0x7f, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(decoder.encoding(unmarked).utf8_passthru(true).strip_bom(true).build(input))
}

/// Visits a report or an array of them, and passes on each as soon as it has been read.
struct RunVisitor<F> {
    take: F,
    seen: usize,
    /// Why the last run was refused. An error of serde's own can carry only text.
    refusal: Option<Problem>,
}

impl<F: FnMut(Report)> RunVisitor<F> {
    fn accept<E: de::Error>(&mut self, run: Value) -> Result<(), E> {
        self.seen += 1;
        report(run).map(&mut self.take).map_err(|problem| E::custom(self.refusal.insert(problem)))
    }
}

impl<'de, F: FnMut(Report)> Visitor<'de> for &mut RunVisitor<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a report or an array of them")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<(), A::Error> {
        self.accept(Value::deserialize(MapAccessDeserializer::new(fields))?)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut runs: A) -> Result<(), A::Error> {
        while let Some(run) = runs.next_element()? {
            self.accept(run)?;
        }
        Ok(())
    }
}

fn report(value: Value) -> Result<Report, Problem> {
    let lacks = |what| Err(Problem::Foreign(format!("it has no {what}")));
    // The keys of a section are optional, so another program's JSON, or a report with figures
    // cut out, could read as all zeros.
    let ours =
        ["/config/policy", "/host/requests", "/buffer/misses", "/flash/programs", "/flash/time_us"];
    match (value["version"].as_u64(), ours.iter().find(|key| value.pointer(key).is_none())) {
        (None, None) if !value["version"].is_null() => Err(Problem::Foreign(clip(
            &format!("its version is {}, not a whole number", value["version"]),
            200,
        ))),
        (None | Some(0), _) => lacks("report version".to_owned()),
        (Some(version), _) if version > REPORT_VERSION.into() && value["flash"].is_object() => {
            Err(Problem::Newer(version))
        }
        (_, Some(key)) => lacks(format!("`{}`", key[1..].replace('/', "."))),
        (_, None) => serde_path_to_error::deserialize(value)
            .map(corrected)
            .map_err(|error| Problem::Foreign(clip(&error.to_string(), 200))),
    }
}

/// Release 0.1.0 took the bytes that a guest's filesystem wrote for the program's own, and so gave
/// an end-to-end amplification that left the filesystem out.
fn corrected(mut report: Report) -> Report {
    if matches!(&report.files[..], [only] if only.path == WHOLE_DEVICE) {
        report.flash.end_to_end_amplification = None;
    }
    report
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved(version: u32) -> String {
        serde_json::to_string_pretty(&Report { version, ..Report::default() }).unwrap()
    }

    /// How many reports were handed over, and how reading ended.
    fn count(bytes: &[u8]) -> (usize, Result<(), String>) {
        let mut reports = 0;
        let outcome = read(bytes, |_| reports += 1);
        (reports, outcome.map_err(|problem| problem.to_string()))
    }

    #[test]
    fn reports_arrays_and_streams_are_read_in_any_unicode_encoding() {
        let one = saved(1);
        for mark in ["", "\u{feff}"] {
            let stream = format!("{mark}{one}\r\n[{one},{one}][]{one}\n");
            let utf16 = |order: fn(u16) -> [u8; 2]| stream.encode_utf16().flat_map(order).collect();
            for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), stream.into_bytes()] {
                assert_eq!(count(&bytes), (4, Ok(())));
            }
        }
    }

    #[test]
    fn each_run_of_an_array_is_handed_over_before_the_next_is_read() {
        let one = saved(1);
        let (reports, outcome) = count(format!("[{one},{one},{}", &one[..200]).as_bytes());
        assert!(reports == 2 && outcome.is_err());
    }

    #[test]
    fn an_old_report_of_a_guest_loses_its_end_to_end_amplification() {
        for (path, expected) in [(WHOLE_DEVICE, None), ("app.db", Some(1.0))] {
            let mut old: Value = serde_json::from_str(&saved(1)).unwrap();
            old["files"] = serde_json::json!([{ "path": path }]);
            old["flash"]["end_to_end_amplification"] = 1.0.into();
            assert_eq!(report(old).unwrap().flash.end_to_end_amplification, expected);
        }
    }

    #[test]
    fn anything_else_is_refused_with_its_cause() {
        for (text, cause) in [
            (" \n", "is empty"),
            ("R 12", "not a nandbed report: expected value at line 1"),
            ("[1]", "no report version"),
            (r#"{"version": 3, "packages": {}}"#, "no `config.policy`"),
            (&saved(1)[..200], "cut short at line"),
            (&format!("[{},\n{{}}]", saved(1)), "no report version (run 2, near line"),
            ("7", "expected a report or an array of them at line 1"),
            (&saved(2), "newer nandbed"),
            (&saved(1).replace(r#""refs": 0"#, r#""refs": -1"#), "buffer.refs: invalid value"),
            (&saved(1).replace(r#""version": 1"#, r#""version": 1.0"#), "1.0, not a whole number"),
            (&saved(1).replace("time_us", "time"), "no `flash.time_us`"),
            (&"[".repeat(100_000), "recursion limit"),
        ] {
            let message = count(text.as_bytes()).1.unwrap_err();
            assert!(message.contains(cause), "{message}");
        }
    }
}
