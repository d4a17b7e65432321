//! Reads saved JSON: one report, an array of them, or a stream of either.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use serde_json::{Deserializer, Value};

use super::{REPORT_VERSION, Report};
use crate::text::clip;
use crate::text::printable;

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

/// The reports in the file at `path`, where `-` is standard input. An empty array, as
/// from a shard that got no runs, gives none.
pub fn load(path: &Path) -> Result<Vec<Report>, LoadError> {
    let (name, reports) = if path == Path::new("-") {
        ("standard input".to_owned(), read(io::stdin().lock()))
    } else {
        let file = File::open(path).map_err(Problem::from);
        (printable(&path.to_string_lossy()), file.and_then(|file| read(BufReader::new(file))))
    };
    reports.map_err(|problem| LoadError { name, problem })
}

fn read(mut input: impl BufRead) -> Result<Vec<Report>, Problem> {
    // Windows editors and shells add a byte-order mark, and may save as UTF-16.
    let Some((encoding, _)) = encoding_rs::Encoding::for_bom(input.fill_buf()?) else {
        return parse(input);
    };
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    parse(encoding.decode(&bytes).0.as_bytes())
}

fn parse(input: impl Read) -> Result<Vec<Report>, Problem> {
    let mut reports = Vec::new();
    let mut stream = Deserializer::from_reader(input).into_iter().peekable();
    stream.peek().ok_or(Problem::Empty)?;
    for value in stream {
        let values = match value? {
            Value::Array(values) => values,
            value => vec![value],
        };
        for value in values {
            reports.push(report(value)?);
        }
    }
    Ok(reports)
}

fn report(value: Value) -> Result<Report, Problem> {
    let lacks = |what| Err(Problem::Foreign(format!("it has no {what}")));
    // The keys of a section are optional, so a stranger's sections would read as all zeros.
    let ours = ["/config/policy", "/buffer/refs", "/flash/programs"];
    match (value["version"].as_u64(), ours.iter().find(|key| value.pointer(key).is_none())) {
        (None | Some(0), _) => lacks("report version".to_owned()),
        (Some(version), _) if version > REPORT_VERSION.into() && value["flash"].is_object() => {
            Err(Problem::Newer(version))
        }
        (_, Some(key)) => lacks(format!("`{}`", key[1..].replace('/', "."))),
        (_, None) => Ok(serde_json::from_value(value)?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved(version: u32) -> String {
        serde_json::to_string_pretty(&Report { version, ..Report::default() }).unwrap()
    }

    #[test]
    fn reports_arrays_and_streams_are_read_in_any_unicode_encoding() {
        let one = saved(1);
        let stream = format!("\u{feff}{one}\r\n[{one},{one}][]{one}");
        let utf16: Vec<u8> = stream.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read(one.as_bytes()).unwrap().len(), 1);
        assert_eq!(read(stream.as_bytes()).unwrap().len(), 4);
        assert_eq!(read(&utf16[..]).unwrap().len(), 4);
    }

    #[test]
    fn anything_else_is_refused_with_its_cause() {
        for (text, cause) in [
            (" \n", "is empty"),
            ("R 12", "not a nandbed report: expected value at line 1"),
            ("[1]", "no report version"),
            (r#"{"version": 3, "packages": {}}"#, "no `config.policy`"),
            (&saved(1)[..200], "cut short at line"),
            (&saved(2), "newer nandbed"),
            (&saved(1).replace(r#""refs": 0"#, r#""refs": -1"#), "invalid value"),
            (&"[".repeat(100_000), "recursion limit"),
        ] {
            let message = read(text.as_bytes()).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
