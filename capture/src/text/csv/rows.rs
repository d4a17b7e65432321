//! Reads the rows of a table whose columns are known.

use super::headings::headings;
use super::layout::Layout;
use super::operations::Operations;
use super::time_columns::{self, Rows};
use super::timing::Timing;
use super::vocabulary::{Role, Unit};
use crate::input::Input;
use crate::text::fields::{Fields, hexadecimal, in_bytes, is_comment, missing, unexpected, whole};
use crate::text::lines::Head;
use crate::text::parser::{Outlook, Parser};
use crate::text::sink::{Sink, Volume};
use crate::text::verdict::{BadLine, Seen};
use crate::{Error, Op};

pub(in crate::text) struct Csv {
    layout: Layout,
    operations: Operations,
    timing: Option<Timing>,
    /// Where the time is, if it is all in one column.
    time_position: Option<usize>,
    volume_columns: usize,
    offset_unit: u64,
    size_unit: u64,
    warnings: Vec<String>,
    /// The current row's volume columns, joined.
    volume: Vec<u8>,
    picked: Option<Picked>,
}

/// The volume of `--volume`, which also gets the syncs that name none.
struct Picked {
    name: Box<[u8]>,
    /// The times of those syncs, held back until the volume appears. Otherwise a volume that the
    /// table lacks would seem to exist.
    early_syncs: Option<Vec<u128>>,
}

impl Csv {
    pub fn new(head: &Head) -> Result<Csv, Error> {
        let layout = Layout::new(head)?;
        let bytes = |role| if let Some(Unit::Bytes(bytes)) = layout.unit(role) { bytes } else { 1 };
        let read_digit = match layout.unit(Role::Op) {
            Some(Unit::ReadIs(digit)) => Some(digit),
            _ => None,
        };
        let (rows, mut warnings) = (Rows::new(head, &layout), Vec::new());
        let (time, spare_times) = time_columns::find(&layout, &rows, &mut warnings);
        let timing = time.map(|time| Timing::new(time, &rows, layout.separator, &mut warnings));
        let timing = timing.transpose().map_err(|cause| head.input.invalid(cause))?;
        if timing.is_none() && layout.chosen_time_unit.is_some() {
            let cause = "has no time column; name it as in --columns time:us=When";
            return Err(head.input.invalid(cause));
        }
        warnings.extend(spare_times.iter().map(|&at| {
            format!(
                "Column {} looks like a time but was not used; --columns time={} uses it.",
                layout.column_name(at),
                at + 1
            )
        }));
        if head.options.columns.is_none() {
            let is_time = |at| timing.as_ref().is_some_and(|timing| timing.cells.includes(at));
            warnings.extend(volume_warning(&layout, |at| is_time(at) || spare_times.contains(&at)));
        }
        let volume_columns = layout.find(Role::Volume).count();
        let picked = head.options.volume.as_ref().filter(|_| volume_columns > 0);
        Ok(Csv {
            operations: Operations::new(head.options.ops.as_deref(), read_digit)?,
            time_position: timing.as_ref().and_then(|timing| timing.cells.single()),
            timing,
            volume_columns,
            offset_unit: bytes(Role::Offset),
            size_unit: bytes(Role::Size),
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
        let [mut op, mut offset, mut size]: [&[u8]; 3] = Default::default();
        let mut time = None;
        let mut volume_cells = 0;
        self.volume.clear();
        for (at, (column, field)) in self.layout.columns.iter().zip(fields.by_ref()).enumerate() {
            match column.map(|column| column.role) {
                Some(Role::Volume) => {
                    volume_cells += 1;
                    push_unquoted(&mut self.volume, field);
                    self.volume.push(b':');
                }
                Some(Role::Op) => op = field,
                Some(Role::Offset) => offset = field,
                Some(Role::Size) => size = field,
                _ if self.time_position == Some(at) => time = Some(field),
                _ => {}
            }
        }
        if self.layout.has_fixed_width {
            fields.end()?;
        }
        let Some(op) = self.operations.read(op)? else { return Ok(Seen::Record) };
        let time = self.timing.as_mut().map_or(Ok(0), |timing| timing.read(line, time))?;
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
}

/// Points out the unused columns of a table without a volume column, except for those of time.
fn volume_warning(layout: &Layout, is_time: impl Fn(usize) -> bool) -> Option<String> {
    let unused = layout.unused().filter(|&at| !is_time(at));
    let headings = unused.map(|at| &*layout.headings[at].simplified);
    let headings: Vec<_> = headings.filter(|heading| !heading.is_empty()).collect();
    (!headings.is_empty() && layout.find(Role::Volume).next().is_none()).then(|| {
        format!(
            "All rows were taken as one volume; if one of the unused columns ({}) tells volumes \
             apart, name it with --columns volume=HEADING.",
            headings.join(", ")
        )
    })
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
            let repeated = headings(line, *separator).into_iter().map(|heading| heading.simplified);
            if repeated.eq(own.iter().map(|heading| &*heading.simplified)) {
                Ok(Seen::Filler)
            } else {
                Err(bad)
            }
        })
    }

    fn preamble(&self) -> usize {
        self.layout.preamble
    }

    fn look_ahead(&mut self, input: &mut Input) -> Result<Outlook, Error> {
        let Some(timing) = &mut self.timing else { return Ok(Outlook::default()) };
        timing.look_ahead(input, self.layout.preamble, &mut self.warnings)
    }

    fn timed(&self) -> bool {
        self.timing.is_some()
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
