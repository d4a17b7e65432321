//! libCacheSim's `oracleGeneral` format: packed binary records, each a read of one page.

use multiversion::multiversion;

use crate::input::Input;
use crate::source::BATCH_REQUESTS;
use crate::{Error, FileId, Header, Op, PageBatch, Place, Request, Source};

pub(crate) const NAME: &str = "oracle-general";
pub(crate) const RECORD_BYTES: usize = 24;

pub(crate) struct Record {
    pub seconds: u32,
    pub id: u64,
    pub size: u32,
    /// The position of the object's next request, from 1; -1 or `i64::MAX` if there is none.
    pub next: i64,
}

impl Record {
    #[inline]
    pub fn from_bytes(bytes: &[u8; RECORD_BYTES]) -> Record {
        fn field<const N: usize>(bytes: &[u8]) -> [u8; N] {
            *bytes.first_chunk().expect("the field is within the record")
        }
        Record {
            seconds: u32::from_le_bytes(field(bytes)),
            id: u64::from_le_bytes(field(&bytes[4..])),
            size: u32::from_le_bytes(field(&bytes[12..])),
            next: i64::from_le_bytes(field(&bytes[16..])),
        }
    }

    pub fn to_bytes(&self) -> [u8; RECORD_BYTES] {
        let mut bytes = [0; RECORD_BYTES];
        bytes[..4].copy_from_slice(&self.seconds.to_le_bytes());
        bytes[4..12].copy_from_slice(&self.id.to_le_bytes());
        bytes[12..16].copy_from_slice(&self.size.to_le_bytes());
        bytes[16..].copy_from_slice(&self.next.to_le_bytes());
        bytes
    }

    fn time_ns(&self, first_second: u32) -> u64 {
        u64::from(self.seconds.saturating_sub(first_second)) * 1_000_000_000
    }
}

fn records(bytes: &[u8]) -> impl ExactSizeIterator<Item = Record> {
    bytes.as_chunks().0.iter().map(Record::from_bytes)
}

/// Puts the records in `bytes` into columns, and gives the least of their sizes.
#[multiversion(targets = "simd")]
fn decode(bytes: &[u8], first_second: u32, times_ns: &mut [u64], numbers: &mut [u64]) -> u32 {
    let mut least_size = u32::MAX;
    for (record, (time_ns, number)) in records(bytes).zip(times_ns.iter_mut().zip(numbers)) {
        (*time_ns, *number) = (record.time_ns(first_second), record.id);
        least_size = least_size.min(record.size);
    }
    least_size
}

/// Whether a file that starts with `head` is in this format. There is no magic number, so the
/// records must make sense together: time moves forward, and each points ahead to its own object.
pub(crate) fn fits(head: &[u8]) -> bool {
    let records: Vec<_> = records(head).collect();
    let is_last_use = |record: &Record| matches!(record.next, -1 | i64::MAX);
    let points_ahead = |(record, at): (&Record, i64)| {
        is_last_use(record) || (at + 1..1 << 44).contains(&record.next)
    };
    if !records.iter().zip(0..).all(points_ahead) {
        return false;
    }
    // For each pointer that can be checked here, whether it is true. Converters count from 0 or 1.
    let checked = records.iter().filter_map(|record| {
        let next = usize::try_from(record.next).ok()?;
        Some(records.get(next - 1..=next)?.iter().any(|later| later.id == record.id))
    });
    let (true_pointers, false_pointers): (Vec<_>, Vec<_>) = checked.partition(|&is_true| is_true);
    let steps_back = records.windows(2).filter(|pair| pair[1].seconds < pair[0].seconds).count();
    let empty = records.iter().filter(|record| record.size == 0).count();
    // Erased flash reads as 0xff throughout.
    let is_erased = |record: &Record| (record.seconds, record.size) == (u32::MAX, u32::MAX);
    (!true_pointers.is_empty() || records.iter().any(is_last_use))
        && false_pointers.len() <= true_pointers.len() / 10
        && steps_back <= records.len() / 10
        && empty <= records.len() / 2
        && !records.iter().any(is_erased)
}

pub(crate) struct Reader {
    input: Input,
    header: Header,
    first_second: u32,
}

impl Reader {
    pub fn new(input: Input) -> Reader {
        let first_second = records(input.available()).map(|record| record.seconds).min();
        let header = Header { page_size: Some(4096), timed: true, recording: None };
        Reader { input, header, first_second: first_second.unwrap_or(0) }
    }

    /// The whole records that have been read but not consumed, up to a batch of them.
    fn next_records(&self) -> &[u8] {
        let count = (self.input.available().len() / RECORD_BYTES).min(BATCH_REQUESTS);
        &self.input.available()[..count * RECORD_BYTES]
    }
}

impl Source for Reader {
    fn format(&self) -> &'static str {
        NAME
    }

    fn header(&self) -> &Header {
        &self.header
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        batch.clear();
        while batch.is_empty() {
            if !self.input.require(RECORD_BYTES)? {
                return match self.input.available().len() {
                    0 => Ok(()),
                    odd => Err(self.input.damaged(format!(
                        "is not {NAME} or is cut short: it ends {odd} bytes into a record of 24"
                    ))),
                };
            }
            let bytes = self.next_records();
            batch.extend(records(bytes).filter(|record| record.size > 0).map(|record| Request {
                time_ns: record.time_ns(self.first_second),
                ..Request::new(Op::Read, Place::page(record.id))
            }));
            self.input.consume(bytes.len());
        }
        Ok(())
    }

    fn fill_pages(&mut self, batch: &mut PageBatch) -> bool {
        self.input.top_up(RECORD_BYTES);
        let bytes = self.next_records();
        batch.resize(records(bytes).len());
        let least_size = decode(bytes, self.first_second, &mut batch.times_ns, &mut batch.numbers);
        if bytes.is_empty() || least_size == 0 {
            return false;
        }
        batch.file = FileId::default();
        batch.eighths.fill(0xff);
        batch.is_write.fill(false);
        self.input.consume(bytes.len());
        true
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
