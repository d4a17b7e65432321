//! Tells a trace from other files of the same shape. Most published formats are only rows of
//! numbers, so any log or table with as many columns parses as one, in the wrong units.
//!
//! Each function that takes a [`Sample`] returns the reason to doubt one format, if there is one.

use std::collections::BTreeSet;

use super::fields::{Fields, Separator, hexadecimal, is_comment, tidy};
use super::lines::Head;
use super::sink::Sink;
use super::time::{SECOND_NS, UNIX_SECONDS, is_unix_time};
use crate::{Op, Place, Request, SECTOR_BYTES};

/// A pattern in fewer different values than this may be chance.
const TELLING_VALUES: usize = 16;

/// Pages of 4 KiB beyond this are beyond any device or program's memory.
const LARGEST_LIKELY_PAGE: u64 = 1 << 36;

/// Windows counts time from 1601.
const WINDOWS_TO_UNIX_SECONDS: u64 = 11_644_473_600;

/// What a format made of a file's first lines.
pub(super) struct Sample {
    /// The reads and writes.
    requests: Vec<Request>,
    volumes: usize,
    pub earliest_ns: Option<u128>,
}

impl From<Sink> for Sample {
    fn from(sink: Sink) -> Sample {
        let mut requests = sink.batch;
        requests.retain(|request| matches!(request.op, Op::Read | Op::Write));
        Sample { requests, volumes: sink.volume_names.len(), earliest_ns: sink.times.earliest_ns() }
    }
}

impl Sample {
    /// The offsets in bytes, or the page numbers.
    fn addresses(&self) -> impl Iterator<Item = u64> {
        self.requests.iter().filter_map(|request| match request.place {
            Place::Page { number, .. } => Some(number),
            Place::Bytes(range) => Some(range.offset),
            Place::Scattered(_) => None,
        })
    }

    fn sizes(&self) -> impl Iterator<Item = u64> {
        self.requests.iter().filter_map(|request| match request.place {
            Place::Bytes(range) => Some(range.len),
            _ => None,
        })
    }

    /// Whether the addresses, written in units of `unit` bytes, all divide by 512 as bytes do.
    fn addresses_look_like_bytes(&self, unit: u64) -> bool {
        let step = unit * SECTOR_BYTES;
        self.addresses().all(|address| address.is_multiple_of(step))
            && self.addresses().collect::<BTreeSet<_>>().len() >= TELLING_VALUES
            && self.sizes().all(|size| size < step)
    }

    /// Whether nearly all sizes, written in units of `unit` bytes, are as round or as large as
    /// sizes in bytes are.
    fn sizes_look_like_bytes(&self, unit: u64) -> bool {
        let is_like_bytes = |count: &u64| count.is_multiple_of(SECTOR_BYTES) || *count > 4096;
        let like_bytes = self.sizes().map(|size| size / unit).filter(is_like_bytes).count();
        10 * like_bytes > 9 * self.requests.len()
    }

    /// Whether the earliest time, less `epoch_s`, is not a Unix time of this century.
    fn is_undated(&self, epoch_s: u64) -> bool {
        let unix_time = |ns: u128| u64::try_from(ns / SECOND_NS).ok()?.checked_sub(epoch_s);
        self.earliest_ns.is_some_and(|ns| !unix_time(ns).is_some_and(|s| UNIX_SECONDS.contains(&s)))
    }

    fn sectors_doubt(&self) -> Option<&'static str> {
        if self.sizes_look_like_bytes(SECTOR_BYTES) {
            return Some("its sizes look like bytes, and the format counts sectors of 512");
        }
        self.address_doubt()
    }

    fn address_doubt(&self) -> Option<&'static str> {
        self.addresses_look_like_bytes(SECTOR_BYTES)
            .then_some("its addresses look like bytes, and the format counts sectors of 512")
    }

    fn bytes_doubt(&self) -> Option<&'static str> {
        let look_like_sectors = self.requests.len() >= TELLING_VALUES
            && self.sizes().all(|size| size < SECTOR_BYTES && size.is_multiple_of(8));
        look_like_sectors.then_some("its sizes look like sectors, and the format counts bytes")
    }

    /// Notices columns that are in another order than the format's.
    fn columns_doubt(&self) -> Option<&'static str> {
        let requests = self.requests.len();
        let steps_back = self.requests.windows(2).filter(|pair| pair[1].time_ns < pair[0].time_ns);
        if requests < TELLING_VALUES {
            None
        } else if 3 * steps_back.count() > requests {
            Some("its column of times is out of order")
        } else {
            (self.volumes == requests && requests >= 4 * TELLING_VALUES)
                .then_some("each line is on a volume of its own")
        }
    }
}

/// For `pages`, `lirs` and `flash-dbsim`.
pub(super) fn page_numbers(sample: &Sample) -> Option<&'static str> {
    let look_like_words_of_memory = sample.addresses().all(|number| number.is_multiple_of(4))
        && sample.addresses().any(|number| number > LARGEST_LIKELY_PAGE)
        && sample.addresses().collect::<BTreeSet<_>>().len() >= TELLING_VALUES;
    if look_like_words_of_memory || sample.addresses_look_like_bytes(1) {
        return Some("its numbers look like addresses in bytes, and the format counts pages");
    }
    let look_like_times = sample.requests.len() >= TELLING_VALUES
        && sample.addresses().all(is_unix_time)
        && sample.addresses().is_sorted();
    look_like_times.then_some("its page numbers look like Unix times")
}

pub(super) fn arc(sample: &Sample) -> Option<&'static str> {
    sample
        .sizes_look_like_bytes(4096)
        .then_some("its sizes look like bytes, and the format counts blocks")
}

pub(super) fn disksim(sample: &Sample) -> Option<&'static str> {
    sample.sectors_doubt().or_else(|| sample.columns_doubt())
}

pub(super) fn tencent(sample: &Sample) -> Option<&'static str> {
    let undated = sample.is_undated(0).then_some("its times are not Unix times in seconds");
    sample.sectors_doubt().or(undated)
}

pub(super) fn spc(sample: &Sample) -> Option<&'static str> {
    sample.address_doubt().or(sample.bytes_doubt()).or_else(|| sample.columns_doubt())
}

pub(super) fn msr(sample: &Sample) -> Option<&'static str> {
    let undated = sample.is_undated(WINDOWS_TO_UNIX_SECONDS);
    sample.bytes_doubt().or(undated.then_some("its times may not be in the format's 100 ns"))
}

pub(super) fn alibaba(sample: &Sample) -> Option<&'static str> {
    let undated = sample.is_undated(0).then_some("its times may not be in the format's µs");
    sample.bytes_doubt().or(undated)
}

/// Whether the file is one of fio's logs of latency, bandwidth or IOPS. Their lines are `time,
/// value, direction, block size`, and then perhaps an offset, a priority and an issue time.
pub(super) fn is_fio_result_log(head: &Head) -> bool {
    let is_entry = |line: &[u8]| {
        let fields: Vec<_> = Fields::new(line, head.commonest_separator).collect();
        let is_number = |field: &&[u8]| hexadecimal(field.strip_prefix(b"0x").unwrap_or(field));
        let is_as_fio_prints = line.windows(2).any(|pair| pair == b", ");
        // Four numbers with other separators are more likely `arc`, whose third is always 0.
        (fields.len() > 4 || is_as_fio_prints)
            && matches!(fields[..], [_, _, b"0" | b"1" | b"2", _, ..])
            && fields.iter().take(5).all(|field| is_number(field).is_some())
    };
    let lines = head.lines().map(tidy).filter(|line| !line.is_empty() && !is_comment(line));
    let (entries, others): (Vec<_>, Vec<_>) = lines.take(200).partition(|line| is_entry(line));
    // One line may be a header that was added, or the cut end of the log.
    head.commonest_separator != Separator::SPACE && others.len() < entries.len().min(2)
}
