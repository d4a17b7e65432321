//! Tells a text trace's format by letting every parser try its first lines.

use super::csv;
use super::fields::tidy;
use super::formats::{CSV, FORMATS, Format};
use super::lines::Head;
use super::lookalikes::{Sample, is_fio_result_log};
use super::sink::Sink;
use super::tracers::is_from_bpftrace;
use super::verdict::Seen;
use crate::Error;
use crate::error::quoted;

/// How many lines, good or bad, decide a trial.
const TRIAL_LINES: usize = 200;

/// What speaks for a format, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    LinesWithOtherSeparator,
    Lines,
    NamedColumns,
    OwnHeader,
}

/// How a format fared on the first lines.
pub(super) struct Trial {
    has_header: bool,
    good: usize,
    bad: usize,
    pub sample: Sample,
}

pub(super) fn trial(format: &Format, head: &Head) -> Result<Trial, Error> {
    let mut parser = (format.parser)(head)?;
    let mut sink = Sink::new(None);
    let (mut good, mut bad) = (0, 0);
    for line in head.lines().skip(parser.preamble()) {
        match parser.parse_leniently(line, &mut sink) {
            Ok(Seen::Record) => good += 1,
            Ok(Seen::Filler) => {}
            Ok(Seen::Unusual) | Err(_) => bad += 1,
        }
        if good + bad == TRIAL_LINES {
            break;
        }
    }
    Ok(Trial { has_header: parser.preamble() > 0, good, bad, sample: sink.into() })
}

/// The one format that fits best. A few bad lines do not rule it out: reading then names them.
pub(super) fn format(head: &Head) -> Result<&'static Format, Error> {
    if is_fio_result_log(head) {
        return Err(head.input.invalid(
            "looks like one of fio's result logs (latency, bandwidth or IOPS), which are not \
             traces; fio writes a trace with --write_iolog",
        ));
    }
    if is_from_bpftrace(head) {
        return Err(head.input.invalid(
            "looks like the output of bpftrace's biosnoop, which has no sectors or sizes; use \
             BCC's, or `nandbed trace script`",
        ));
    }
    let mut fits = Vec::new();
    for format in FORMATS {
        if format.name == CSV {
            fits.extend(csv::has_header(head).then_some((format, Evidence::NamedColumns)));
            continue;
        }
        let Trial { has_header, good, bad, .. } = trial(format, head)?;
        let evidence = match has_header {
            _ if good < bad || (good == 0 && !has_header) => continue,
            true => Evidence::OwnHeader,
            false if format.separator == head.commonest_separator => Evidence::Lines,
            false => Evidence::LinesWithOtherSeparator,
        };
        fits.push((format, evidence));
    }
    let best = fits.iter().map(|&(_, evidence)| evidence).max();
    fits.retain(|&(_, evidence)| Some(evidence) == best);
    match fits[..] {
        [(format, Evidence::OwnHeader)] => Ok(format),
        [(format, _)] => unless_doubted(format, head),
        [] => Err(head.input.invalid(unrecognised(head))),
        _ => {
            let names: Vec<_> = fits.iter().map(|(format, _)| format.name).collect();
            let names = names.join(" or ");
            Err(head.input.invalid(format!("could be {names}; say which with --format")))
        }
    }
}

fn unless_doubted(format: &'static Format, head: &Head) -> Result<&'static Format, Error> {
    if format.is_only_numbers
        && let Some(doubt) = (format.doubt)(&trial(format, head)?.sample)
    {
        let name = format.name;
        return Err(head.input.invalid(format!(
            "has the shape of {name}, but {doubt}; name its columns with --columns, or insist \
             with --format {name}"
        )));
    }
    Ok(format)
}

fn unrecognised(head: &Head) -> String {
    if head.input.available().iter().any(|byte| matches!(byte, 0..8 | 0xff)) {
        return "is not a trace in any known format: it holds other binary data".to_owned();
    }
    if let Some(fault) = csv::header_fault(head) {
        return fault;
    }
    let telling = |(_, line): &(u64, &[u8])| !matches!(tidy(line), [] | [b'#', ..]);
    match (1..).zip(head.lines()).find(telling) {
        Some((number, line)) => format!(
            "is not a trace in any known format (line {number} is {}); name one with --format, or \
             a table's columns with --columns",
            quoted(line)
        ),
        None => "holds no requests".to_owned(),
    }
}
