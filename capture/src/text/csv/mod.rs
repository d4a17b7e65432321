//! Any table with an operation, an offset and a size. `layout.rs` finds them; this reads the rows.

mod clock;
mod layout;
mod vocabulary;

pub(super) use layout::{has_header, header_fault};

use self::clock::Clock;
use self::layout::{Layout, headings};
use self::vocabulary::{Role, Unit, operation};
use super::fields::{
    Fields, hexadecimal, in_bytes, is_comment, leading_digits, missing, unexpected, whole,
};
use super::lines::Head;
use super::sink::{Sink, Volume};
use super::time::{TimeUnit, clock_time};
use super::{BadLine, Parser, Seen};
use crate::{Error, Op};

pub(super) struct Csv {
    layout: Layout,
    timed: bool,
    volume_columns: usize,
    read_digit: Option<u8>,
    offset_unit: u64,
    size_unit: u64,
    clock: Clock,
    warnings: Vec<String>,
    /// The current row's volume columns, joined.
    volume: Vec<u8>,
    picked: Option<Picked>,
}

/// The volume of `--volume`, which also gets the syncs that name none.
struct Picked {
    name: Box<[u8]>,
    /// The times of those syncs, until the volume appears: it may never.
    early_syncs: Option<Vec<u128>>,
}

impl Csv {
    pub fn new(head: &Head) -> Result<Csv, Error> {
        let layout = Layout::new(head)?;
        let bytes = |role| if let Some(Unit::Bytes(bytes)) = layout.unit(role) { bytes } else { 1 };
        let time_column = layout.find(Role::Time).next();
        let mut warnings = Vec::new();
        let time_unit = match time_column {
            Some((_, layout::Column { unit: Some(Unit::Time(unit)), .. })) => unit,
            Some((at, _)) => {
                let rows = head.lines().skip(layout.preamble).filter(|row| !is_comment(row));
                let mut times = rows.filter_map(|row| Fields::new(row, layout.separator).nth(at));
                let first = times.find(|time| !time.is_empty()).unwrap_or_default();
                let (unit, name) = likely_unit(leading_digits(first).0);
                if clock_time(first).is_none() {
                    warnings.push(format!(
                        "The time column has no unit, and was read as {name}; set one in its \
                         heading (time_us) or with --columns (time:us)."
                    ));
                }
                unit
            }
            None => TimeUnit::SECONDS,
        };
        let unused = layout.headings.iter().zip(&layout.columns);
        let unused: Vec<_> = unused
            .filter_map(|(heading, column)| {
                (column.is_none() && !heading.is_empty()).then_some(&**heading)
            })
            .collect();
        let volume_columns = layout.find(Role::Volume).count();
        let picked = head.options.volume.as_ref().filter(|_| volume_columns > 0);
        if !unused.is_empty() && volume_columns == 0 && head.options.columns.is_none() {
            warnings.push(format!(
                "All rows were taken as one volume; if one of the unused columns ({}) tells volumes \
                 apart, name it with --columns volume=HEADING.",
                unused.join(", ")
            ));
        }
        Ok(Csv {
            timed: time_column.is_some(),
            volume_columns,
            read_digit: if let Some(Unit::ReadIs(digit)) = layout.unit(Role::Op) {
                Some(digit)
            } else {
                None
            },
            offset_unit: bytes(Role::Offset),
            size_unit: bytes(Role::Size),
            clock: Clock::new(time_unit, layout.separator),
            warnings,
            volume: Vec::new(),
            picked: picked
                .map(|name| Picked { name: name.as_bytes().into(), early_syncs: Some(Vec::new()) }),
            layout,
        })
    }

    #[inline]
    fn row(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        let mut fields = Fields::new(line, self.layout.separator);
        let mut cells: [&[u8]; 4] = Default::default();
        let mut volume_cells = 0;
        self.volume.clear();
        for (column, field) in self.layout.columns.iter().zip(fields.by_ref()) {
            match column.map(|column| column.role) {
                Some(Role::Volume) => {
                    volume_cells += 1;
                    push_unquoted(&mut self.volume, field);
                    self.volume.push(b':');
                }
                Some(role) => cells[role as usize] = field,
                None => {}
            }
        }
        if self.layout.has_fixed_width {
            fields.end()?;
        }
        let [op, offset, size, time] = cells;
        let op = self.operation(op)?;
        let time = if self.timed { self.clock.read(time)? } else { 0 };
        let is_sync = matches!(op, Op::Sync(_));
        // An empty last cell is not among the fields.
        let is_short = volume_cells + usize::from(line.ends_with(&[self.layout.separator.0]))
            < self.volume_columns;
        let name = match self.volume.split_last() {
            Some((_, name)) if name.iter().any(|&byte| byte != b':') => Some(name),
            _ => None,
        };
        let volume = match (name, &mut self.picked) {
            (Some(name), _) if !is_short => Volume::Name(name),
            (Some(_), _) => return Err(missing("volume's last column")),
            (None, _) if self.volume_columns > 0 && !is_sync => return Err(missing("volume")),
            (None, Some(Picked { early_syncs: Some(times), .. })) => {
                times.push(time);
                return Ok(Seen::Record);
            }
            (None, Some(picked)) => return sink.flush(time, Volume::Name(&picked.name)),
            (None, None) => Volume::Only,
        };
        if let Some(picked) = self.picked.as_mut().filter(|picked| name == Some(&picked.name)) {
            for time in picked.early_syncs.take().unwrap_or_default() {
                sink.flush(time, volume)?;
            }
        }
        if is_sync {
            return sink.flush(time, volume);
        }
        let offset = bytes(offset, self.offset_unit, "offset")?;
        sink.bytes(time, volume, op, offset, bytes(size, self.size_unit, "size")?)
    }

    #[inline]
    fn operation(&self, field: &[u8]) -> Result<Op, BadLine> {
        if let Some(op) = operation(field) {
            return Ok(op);
        }
        match (field, self.read_digit) {
            ([], _) => Err(missing("operation")),
            (&[digit @ (b'0' | b'1')], Some(read)) => {
                Ok(if digit == read { Op::Read } else { Op::Write })
            }
            (b"0" | b"1", None) => Err(BadLine::fatal(
                "tools differ on whether 0 or 1 is a read; add op:0-is-read or op:1-is-read to \
                 --columns",
            )),
            _ => Err(unexpected(field, "operation", "read, write, discard or sync")),
        }
    }
}

/// Adds a cell's text, in which a quote is written twice.
#[inline]
fn push_unquoted(text: &mut Vec<u8>, mut cell: &[u8]) {
    while let Some(at) = cell.windows(2).position(|pair| pair == b"\"\"") {
        text.extend_from_slice(&cell[..=at]);
        cell = &cell[at + 2..];
    }
    text.extend_from_slice(cell);
}

/// Seconds, unless only a finer unit makes `first` a date of this era.
fn likely_unit(first: u64) -> (TimeUnit, &'static str) {
    match first.checked_ilog10().unwrap_or(0) {
        12 => (TimeUnit::MILLISECONDS, "milliseconds"),
        15 => (TimeUnit::MICROSECONDS, "microseconds"),
        17 => (TimeUnit::TICKS, "Windows ticks of 100 ns"),
        18 => (TimeUnit::NANOSECONDS, "nanoseconds"),
        _ => (TimeUnit::SECONDS, "seconds"),
    }
}

/// Reads an offset or size, in decimal or as `0x1000`.
#[inline]
fn bytes(field: &[u8], unit: u64, what: &str) -> Result<u64, BadLine> {
    let count = match field {
        [] => return Err(missing(what)),
        [b'0', b'x' | b'X', digits @ ..] => {
            hexadecimal(digits).ok_or_else(|| unexpected(field, what, "a whole number"))?
        }
        _ => whole(field, what)?,
    };
    in_bytes(count, unit, what)
}

impl Parser for Csv {
    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        if is_comment(line) {
            return Ok(Seen::Filler);
        }
        self.row(line, sink).or_else(|bad| {
            // Files that were joined repeat their header.
            let Layout { headings: own, separator, .. } = &self.layout;
            if headings(line, *separator) == *own { Ok(Seen::Filler) } else { Err(bad) }
        })
    }

    fn preamble(&self) -> usize {
        self.layout.preamble
    }

    fn timed(&self) -> bool {
        self.timed
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
