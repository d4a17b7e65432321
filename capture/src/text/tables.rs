//! The published formats that have one request a line, in fixed columns.

use super::fields::{Fields, Separator, hexadecimal, in_bytes, simplified, unexpected};
use super::lines::Head;
use super::parser::Parser;
use super::sink::{Sink, Volume};
use super::time::TimeUnit;
use super::verdict::{BadLine, Seen};
use crate::{Op, SECTOR_BYTES};

/// The meaning of one format's columns.
pub(super) trait Row: Send + 'static {
    /// The names that the format's authors give its columns. The originals have no header, but
    /// copies often do.
    const HEADINGS: &[&str] = &[];
    const TIMED: bool = true;

    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine>;

    fn warning(&self) -> Option<&str> {
        None
    }
}

struct Table<R> {
    row: R,
    separator: Separator,
    preamble: usize,
}

pub(super) fn table<R: Row>(head: &Head, row: R) -> Box<dyn Parser> {
    let is_header = |line| {
        let headings = Fields::new(line, head.separator).map(simplified);
        headings.filter(|heading| !heading.is_empty()).eq(R::HEADINGS.iter().copied())
    };
    let header =
        head.possible_headers().find(|&(_, line)| !R::HEADINGS.is_empty() && is_header(line));
    let preamble = header.map_or(0, |(number, _)| number);
    Box::new(Table { row, separator: head.separator, preamble })
}

impl<R: Row> Parser for Table<R> {
    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        self.row.parse(&mut Fields::new(line, self.separator), sink)
    }

    fn preamble(&self) -> usize {
        self.preamble
    }

    fn timed(&self) -> bool {
        R::TIMED
    }

    fn warnings(&self) -> Vec<String> {
        self.row.warning().map(str::to_owned).into_iter().collect()
    }
}

/// The next field, which must be the format's word for a read or for a write.
#[inline]
fn operation(fields: &mut Fields, read: &str, write: &str) -> Result<Op, BadLine> {
    let field = fields.text("operation")?;
    let [is_read, is_write] = [read, write].map(|word| field.eq_ignore_ascii_case(word.as_bytes()));
    if is_read == is_write {
        return Err(unexpected(field, "operation", &format!("{read} (read) or {write} (write)")));
    }
    Ok(if is_write { Op::Write } else { Op::Read })
}

#[inline]
fn sectors(fields: &mut Fields, what: &str) -> Result<u64, BadLine> {
    in_bytes(fields.whole(what)?, SECTOR_BYTES, what)
}

/// Microsoft Research Cambridge. Disk numbers repeat across hosts, so a volume is both: `hm_0`.
#[derive(Default)]
pub(super) struct Msr {
    volume: Vec<u8>,
}

impl Row for Msr {
    const HEADINGS: &[&str] =
        &["timestamp", "hostname", "disknumber", "type", "offset", "size", "responsetime"];

    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let time = TimeUnit::TICKS.nanoseconds(fields.whole("time")?);
        let (host, disk) = (fields.text("host")?, fields.whole("disk number")?);
        let op = operation(fields, "Read", "Write")?;
        let (offset, size) = (fields.whole("offset")?, fields.whole("size")?);
        fields.whole("response time")?;
        fields.end()?;
        self.volume.clear();
        self.volume.extend(host.iter().map(u8::to_ascii_lowercase));
        self.volume.push(b'_');
        self.volume.extend_from_slice(itoa::Buffer::new().format(disk).as_bytes());
        sink.bytes(time, Volume::Name(&self.volume), op, offset, size)
    }
}

/// The Storage Performance Council's format. Any further fields are the tracer's own.
pub(super) struct Spc;

impl Row for Spc {
    const HEADINGS: &[&str] = &["asu", "lba", "size", "opcode", "timestamp"];

    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let unit = fields.whole("unit")?;
        let (offset, size) = (sectors(fields, "address")?, fields.whole("size")?);
        let op = operation(fields, "R", "W")?;
        let time = TimeUnit::SECONDS.parse(fields.text("time")?, fields.separator)?;
        sink.bytes(time, Volume::Number(unit), op, offset, size)
    }
}

/// DiskSim, whose times are decimal milliseconds, and MQSim, whose are whole nanoseconds.
pub(super) struct DiskSim(TimeUnit);

impl DiskSim {
    pub fn new(head: &Head) -> DiskSim {
        let mut times = head.lines().filter_map(|line| Fields::new(line, head.separator).next());
        let decimal = times.any(has_fraction);
        DiskSim(if decimal { TimeUnit::MILLISECONDS } else { TimeUnit::NANOSECONDS })
    }
}

fn has_fraction(time: &[u8]) -> bool {
    time.first().is_some_and(u8::is_ascii_digit) && time.iter().any(|byte| b".,".contains(byte))
}

impl Row for DiskSim {
    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let time = match self.0 {
            TimeUnit::NANOSECONDS => fields.whole("time")?.into(),
            unit => unit.parse(fields.text("time")?, fields.separator)?,
        };
        let device = fields.whole("device")?;
        let (offset, size) = (sectors(fields, "address")?, sectors(fields, "size")?);
        let flags = fields.text("flags field")?;
        let flags = hexadecimal(flags.strip_prefix(b"0x").unwrap_or(flags))
            .ok_or_else(|| unexpected(flags, "flags", "hexadecimal"))?;
        fields.end()?;
        let op = if flags & 1 == 1 { Op::Read } else { Op::Write };
        sink.bytes(time, Volume::Number(device), op, offset, size)?;
        Ok(if device <= 0xffff && size > 0 { Seen::Record } else { Seen::Unusual })
    }

    fn warning(&self) -> Option<&str> {
        (self.0 == TimeUnit::NANOSECONDS)
            .then_some("The times are whole numbers, so they were read as MQSim's nanoseconds.")
    }
}

/// The traces of the ARC paper: runs of blocks, each block taken as one 4 KiB page.
#[derive(Default)]
pub(super) struct Arc {
    latest_number: Option<u64>,
}

impl Row for Arc {
    const TIMED: bool = false;

    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let mut blocks = |what| in_bytes(fields.whole(what)?, 4096, what);
        let (offset, size) = (blocks("first block")?, blocks("number of blocks")?);
        let unused = fields.whole("third field")?;
        let number = fields.whole("request number")?;
        fields.end()?;
        sink.bytes(0, Volume::Only, Op::Read, offset, size)?;
        // Any table may have four numbers a line. In this one the last counts the lines, or is 0.
        let is_counted = number == 0 || self.latest_number.is_none_or(|last| last < number);
        self.latest_number = Some(number);
        Ok(if unused == 0 && is_counted { Seen::Record } else { Seen::Unusual })
    }
}

pub(super) struct FlashDbSim;

impl Row for FlashDbSim {
    const TIMED: bool = false;

    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let (page, op) = (fields.whole("page")?, operation(fields, "0", "1")?);
        fields.end()?;
        sink.page(op, page, 0xff)
    }
}

pub(super) struct Alibaba;

impl Row for Alibaba {
    const HEADINGS: &[&str] = &["deviceid", "opcode", "offset", "length", "timestamp"];

    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let (device, op) = (fields.whole("device")?, operation(fields, "R", "W")?);
        let (offset, length) = (fields.whole("offset")?, fields.whole("length")?);
        let microseconds = fields.whole("time")?;
        fields.end()?;
        let time = TimeUnit::MICROSECONDS.nanoseconds(microseconds);
        sink.bytes(time, Volume::Number(device), op, offset, length)
    }
}

pub(super) struct Tencent;

impl Row for Tencent {
    const HEADINGS: &[&str] = &["timestamp", "offset", "size", "iotype", "volumeid"];

    #[inline]
    fn parse(&mut self, fields: &mut Fields, sink: &mut Sink) -> Result<Seen, BadLine> {
        let time = TimeUnit::SECONDS.nanoseconds(fields.whole("time")?);
        let (offset, size) = (sectors(fields, "offset")?, sectors(fields, "size")?);
        let (op, volume) = (operation(fields, "0", "1")?, fields.whole("volume")?);
        fields.end()?;
        sink.bytes(time, Volume::Number(volume), op, offset, size)
    }
}
