//! `biosnoop`, of BCC or libbpf-tools, which prints a row as each request completes.
//!
//! A process's name may hold spaces, so all but the time is read from the right.

use super::losses::Losses;
use super::rwbs::Rwbs;
use crate::text::fields::{Separator, leading_digits, missing, tidy, unexpected, whole};
use crate::text::lines::Head;
use crate::text::parser::Parser;
use crate::text::sink::{Sink, Volume};
use crate::text::time::{DAY_NS, TimeUnit};
use crate::text::verdict::{BadLine, Seen};
use crate::{Op, ProcessId, SECTOR_BYTES};

/// The disk of a request whose start biosnoop missed.
const UNKNOWN_DISK: &[u8] = b"<unknown>";

#[derive(Default)]
pub(in crate::text) struct Biosnoop {
    preamble: usize,
    losses: Losses,
    /// Whether any row has had more than `R` or `W`, as only libbpf-tools prints.
    has_flags: bool,
    without_address: u64,
    /// The latest time, by which a time of day is given its day.
    latest_ns: u128,
}

fn has_headings(line: &[u8], wanted: &[&str]) -> bool {
    let words = || tidy(line).split(u8::is_ascii_whitespace);
    wanted.iter().all(|wanted| words().any(|word| word.eq_ignore_ascii_case(wanted.as_bytes())))
}

fn is_header(line: &[u8]) -> bool {
    has_headings(line, &["COMM", "PID", "DISK", "T", "SECTOR", "LAT(ms)"])
}

/// Whether the file is from bpftrace's tool of the same name, which prints no addresses or sizes.
pub(in crate::text) fn is_from_bpftrace(head: &Head) -> bool {
    let is_its_header = |line| has_headings(line, &["TIME(ms)", "COMM", "PID", "LAT(ms)"]);
    head.lines().take(3).any(|line| is_its_header(line) && !is_header(line))
}

/// The words of a line, from the right.
struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    #[inline]
    fn last(&self) -> &'a [u8] {
        self.0.rsplit(u8::is_ascii_whitespace).next().unwrap_or_default()
    }

    #[inline]
    fn pop(&mut self, what: &str) -> Result<&'a [u8], BadLine> {
        let word = self.last();
        self.0 = self.0[..self.0.len() - word.len()].trim_ascii_end();
        if word.is_empty() { Err(missing(what)) } else { Ok(word) }
    }

    /// Takes the size, and the optional columns and the latency that follow it.
    #[inline]
    fn pop_bytes(&mut self) -> Result<u64, BadLine> {
        let mut figure = self.pop("latency")?;
        TimeUnit::MILLISECONDS
            .decimal(figure, false)
            .ok_or_else(|| unexpected(figure, "latency", "a number"))?;
        if self.last().contains(&b'.') {
            figure = self.pop("time in the queue")?;
        }
        if let Some(bytes) = size_run_into(figure) {
            return Ok(bytes);
        }
        // The column of -P: sequential, random or unknown.
        let size = match self.pop("size")? {
            b"S" | b"R" | b"?" => self.pop("size")?,
            [size @ .., b'S' | b'R' | b'?'] => size,
            size => size,
        };
        whole(size, "size")
    }
}

/// BCC prints no space after a size of seven digits, nor before a latency of a second or more.
fn size_run_into(milliseconds: &[u8]) -> Option<u64> {
    let digits = leading_digits(milliseconds).1;
    let size = |len: usize| leading_digits(&milliseconds[..len]).0;
    let longest_first = (7..=digits.saturating_sub(4)).rev();
    longest_first.map(size).find(|bytes| bytes.is_multiple_of(SECTOR_BYTES))
}

impl Biosnoop {
    pub fn new(head: &Head) -> Biosnoop {
        let header = head.possible_headers().find(|(_, line)| is_header(line));
        Biosnoop { preamble: header.map_or(0, |(number, _)| number), ..Biosnoop::default() }
    }

    /// Reads seconds, or the time of day that `-t` asks for.
    #[inline]
    fn time_ns(&self, field: &[u8]) -> Result<u128, BadLine> {
        let [h, h2, b':', m, m2, b':', seconds @ ..] = field else {
            return TimeUnit::SECONDS.parse(field, Separator::SPACE);
        };
        let minutes = 60 * whole(&[*h, *h2], "hour")? + whole(&[*m, *m2], "minute")?;
        let of_day = TimeUnit::MINUTES.nanoseconds(minutes)
            + TimeUnit::SECONDS.parse(seconds, Separator::SPACE)?;
        let days = (self.latest_ns + DAY_NS / 2).saturating_sub(of_day) / DAY_NS;
        Ok(days * DAY_NS + of_day)
    }

    #[inline]
    fn read_row(&mut self, line: &[u8], sink: &mut Sink) -> Result<(), BadLine> {
        let line = line.trim_ascii();
        let (time, rest) =
            line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(0));
        let mut words = Words(rest);
        let bytes = words.pop_bytes()?;
        let sector = match words.pop("sector")? {
            b"-1" => u64::MAX,
            sector => whole(sector, "sector")?,
        };
        let letters = words.pop("type")?;
        let mut rwbs = Rwbs::parse(letters)?;
        let has_disk = !words.last().iter().all(u8::is_ascii_digit);
        let disk = if has_disk { words.pop("disk")? } else { UNKNOWN_DISK };
        whole(words.pop("PID")?, "PID")?;
        let time_ns = self.time_ns(time)?;

        // An empty write has no other purpose, and BCC has no letter for it.
        rwbs.flushes |= letters == b"W" && bytes == 0;
        let is_pass_through = sector == u64::MAX || !bytes.is_multiple_of(SECTOR_BYTES);
        let sectors = if is_pass_through { 0 } else { bytes / SECTOR_BYTES };
        rwbs.submit(sink, time_ns, Volume::Name(disk), (sector, sectors))?;
        let process = match words.0.trim_ascii_start() {
            b"?" => ProcessId::UNKNOWN,
            name => sink.process_names.id(name),
        };
        sink.attribute_to(process);
        self.latest_ns = time_ns;
        self.has_flags |= letters.len() > 1;
        let is_write = rwbs.op == Some(Op::Write) && sectors > 0;
        self.without_address += u64::from(is_write && disk == UNKNOWN_DISK && sector == 0);
        Ok(())
    }
}

impl Parser for Biosnoop {
    fn preamble(&self) -> usize {
        self.preamble
    }

    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        // A terminal echoes the Ctrl-C that stops the tool.
        let line = line.strip_prefix(b"^C").unwrap_or(line);
        match self.read_row(line, sink) {
            Ok(()) => Ok(Seen::Record),
            Err(_) if line.is_empty() || is_header(line) || self.losses.note(line) => {
                Ok(Seen::Filler)
            }
            Err(bad) => Err(bad),
        }
    }

    fn timed(&self) -> bool {
        true
    }

    fn warnings(&self) -> Vec<String> {
        let only_directions = (!self.has_flags).then(|| {
            "Every request is a plain R or W, as BCC's biosnoop prints them: it hides most flushes \
             and shows discards as reads. `nandbed trace script` captures both."
                .to_owned()
        });
        let without_address = (self.without_address > 0).then(|| {
            format!(
                "biosnoop missed the disk and sector of some writes, so they count at sector 0 of \
                 the volume <unknown>: {} of them.",
                self.without_address
            )
        });
        [self.losses.warning(), without_address, only_directions].into_iter().flatten().collect()
    }
}
