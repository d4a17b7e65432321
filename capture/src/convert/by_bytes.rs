//! Writes the formats that count in bytes and keep volumes apart: `csv` and `fio-iolog`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::exporter::{Exporter, Losses, note};
use crate::error::printable;
use crate::paging::Paging;
use crate::source::volume_name;
use crate::{ByteRange, Error, FileId, Op, Place, Request, Source};

/// Turns requests into ranges, and notes what that changes.
struct Ranges {
    paging: Paging,
    has_unsized_pages: bool,
    has_split: bool,
}

impl Ranges {
    fn new(paging: Paging) -> Ranges {
        Ranges { paging, has_unsized_pages: false, has_split: false }
    }

    /// A sync has one empty range.
    fn of(&mut self, request: &Request, source: &dyn Source) -> Result<&[ByteRange], Error> {
        if let Op::Sync(_) = request.op {
            return Ok(&[ByteRange { offset: 0, len: 0 }]);
        }
        let is_page = matches!(request.place, Place::Page { .. });
        self.has_unsized_pages |= is_page && source.header().page_size.is_none();
        let ranges = self.paging.ranges(&request.place)?;
        self.has_split |= ranges.len() > 1;
        Ok(ranges)
    }

    fn losses(&self) -> Losses {
        let mut losses = Losses::new();
        if self.has_unsized_pages {
            let bytes = self.paging.page_bytes();
            losses.insert(format!("A page was taken as {bytes} bytes; --page-size changes that."));
        }
        if self.has_split {
            note(
                &mut losses,
                "A request with gaps, or too long for the format, was written as several requests.",
            );
        }
        losses
    }
}

pub(super) struct Csv<W: Write> {
    out: csv::Writer<W>,
    ranges: Ranges,
    timed: bool,
    cells: FxHashMap<FileId, String>,
    taken: FxHashSet<String>,
}

impl<W: Write> Csv<W> {
    pub fn new(out: W, paging: Paging, timed: bool) -> Result<Csv<W>, Error> {
        let mut out = csv::Writer::from_writer(out);
        let headings = ["time_ns", "volume", "op", "offset", "size"];
        out.write_record(&headings[usize::from(!timed)..]).map_err(csv_error)?;
        let (cells, taken) = Default::default();
        Ok(Csv { out, ranges: Ranges::new(paging), timed, cells, taken })
    }
}

fn csv_error(error: csv::Error) -> Error {
    Error::Write(match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    })
}

/// A volume's name as a CSV cell: unique among those `taken`, and never a spreadsheet formula.
fn distinct_cell(name: &str, taken: &mut FxHashSet<String>) -> String {
    let mut cell = printable(name.trim().as_bytes());
    if cell.starts_with(['=', '+', '-', '@', ':']) || cell.starts_with("# ") || cell.is_empty() {
        cell.insert(0, '\'');
    }
    while !taken.insert(cell.clone()) {
        cell = format!("{cell}#{}", taken.len());
    }
    cell
}

impl<W: Write> Exporter for Csv<W> {
    fn add(&mut self, request: &Request, volume: FileId, source: &dyn Source) -> Result<(), Error> {
        let cell = self.cells.entry(volume).or_insert_with(|| match source.header().recording {
            Some(_) => "0".to_owned(),
            None => distinct_cell(&volume_name(source, volume), &mut self.taken),
        });
        let op = match request.op {
            Op::Read => "read",
            Op::Write => "write",
            Op::Discard => "discard",
            _ => "sync",
        };
        let [time, offset, size] = &mut [itoa::Buffer::new(); 3];
        let time = time.format(request.time_ns);
        for range in self.ranges.of(request, source)? {
            let row = [time, cell, op, offset.format(range.offset), size.format(range.len)];
            self.out.write_record(&row[usize::from(!self.timed)..]).map_err(csv_error)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Losses, Error> {
        self.out.flush().map_err(Error::Write)?;
        Ok(self.ranges.losses())
    }
}

/// fio keeps a length in 32 bits.
const FIO_LONGEST_BYTES: u64 = 1 << 30;

/// Volumes become the files `volume0`, `volume1`… and never keep their own names: playing a log
/// that named `/dev/sda` would overwrite that disk.
pub(super) struct Fio<W> {
    out: W,
    ranges: Ranges,
    /// The latest time so far, since fio's times must not go back. `None` in version 2.
    microseconds: Option<u64>,
    /// How long each file must be.
    extents: BTreeMap<FileId, u64>,
}

impl<W: Write> Fio<W> {
    pub fn new(mut out: W, paging: Paging, timed: bool) -> Result<Fio<W>, Error> {
        writeln!(out, "fio version {} iolog", if timed { 3 } else { 2 }).map_err(Error::Write)?;
        let (ranges, microseconds) = (Ranges::new(paging), timed.then_some(0));
        Ok(Fio { out, ranges, microseconds, extents: BTreeMap::new() })
    }
}

fn fio_line(
    out: &mut impl Write,
    microseconds: Option<u64>,
    volume: FileId,
    rest: impl std::fmt::Display,
) -> Result<(), Error> {
    match microseconds {
        Some(time) => writeln!(out, "{time} volume{} {rest}", volume.0),
        None => writeln!(out, "volume{} {rest}", volume.0),
    }
    .map_err(Error::Write)
}

impl<W: Write> Exporter for Fio<W> {
    fn add(&mut self, request: &Request, volume: FileId, source: &dyn Source) -> Result<(), Error> {
        self.microseconds = self.microseconds.map(|latest| latest.max(request.time_ns / 1000));
        if !self.extents.contains_key(&volume) {
            fio_line(&mut self.out, self.microseconds, volume, "add")?;
            fio_line(&mut self.out, self.microseconds, volume, "open")?;
        }
        let extent = self.extents.entry(volume).or_default();
        let action = match request.op {
            Op::Read => "read",
            Op::Write => "write",
            Op::Discard => "trim",
            _ => "sync",
        };
        let mut has_split = false;
        for &range in self.ranges.of(request, source)? {
            if range.len > FIO_LONGEST_BYTES << 20 {
                return Err(Error::Usage(format!(
                    "fio cannot discard {} bytes at once",
                    range.len
                )));
            }
            *extent = range.end().max(*extent);
            has_split |= range.len > FIO_LONGEST_BYTES;
            for done in (0..range.len.max(1)).step_by(FIO_LONGEST_BYTES as usize) {
                let (offset, len) =
                    (range.offset + done, (range.len - done).min(FIO_LONGEST_BYTES));
                fio_line(
                    &mut self.out,
                    self.microseconds,
                    volume,
                    format_args!("{action} {offset} {len}"),
                )?;
            }
        }
        self.ranges.has_split |= has_split;
        Ok(())
    }

    fn finish(mut self) -> Result<Losses, Error> {
        for &volume in self.extents.keys() {
            fio_line(&mut self.out, self.microseconds, volume, "close")?;
        }
        self.out.flush().map_err(Error::Write)?;
        let mut losses = self.ranges.losses();
        let bytes = self.extents.values().max().unwrap_or(&0);
        losses.insert(match self.extents.len() {
            0 | 1 => format!("fio needs a file volume0 of {bytes} bytes, or --replay_redirect."),
            count => format!("fio needs {count} files, volume0 and on, of up to {bytes} bytes."),
        });
        Ok(losses)
    }
}
