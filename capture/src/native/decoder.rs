//! Turns the columns of a chunk into requests, a batch at a time.

use std::ops::Range;

use multiversion::multiversion;

use super::column::{Column, Cursor};
use super::layout::{MAX_CHUNK_REQUESTS, OPS, are_plainly_valid, check, kind, may_hold};
use crate::limits::MAX_VOLUMES;
use crate::source::BATCH_REQUESTS;
use crate::{ByteRange, ChangedSectors, FileId, Op, PageBatch, Place, Request};

const MALFORMED: &str = "a record is malformed";

/// What a value of the `kind` column says.
#[derive(Clone, Copy)]
struct Meaning {
    op: Op,
    chained: bool,
    form: Form,
}

/// How much work a request takes to decode, from least to most.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Form {
    /// A range of bytes, with an operation that the trace may hold.
    Range,
    /// The same, with the sectors that it changed.
    ChangedRange,
    Other,
}

impl Meaning {
    fn of_each_kind(is_recording: bool) -> Box<[Meaning; 256]> {
        Box::new(std::array::from_fn(|value| {
            let value = value as u64;
            let op = OPS.get((value & kind::OP) as usize).filter(|&&op| may_hold(op, is_recording));
            Meaning {
                op: op.copied().unwrap_or(Op::Read),
                chained: value & kind::CHAINED != 0,
                form: match (op, value & kind::PLACE, value & kind::HAS_CHANGED) {
                    (Some(_), kind::BYTES, 0) => Form::Range,
                    (Some(_), kind::BYTES, _) => Form::ChangedRange,
                    _ => Form::Other,
                },
            }
        }))
    }
}

/// Each method is given the `body` of the current chunk.
pub(super) struct Decoder {
    /// The requests of that chunk that are still to be decoded.
    pub unread: Range<usize>,
    pub skips_changes: bool,
    is_recording: bool,
    meanings: Box<[Meaning; 256]>,
    columns: [Column; 5],
    /// One batch of each column.
    unpacked: Box<[[u64; BATCH_REQUESTS]; 5]>,
    extras_position: usize,
    /// How many sets of changed sectors lie there, to be skipped if anything after them is needed.
    unread_changes: u32,
    time_ns: u64,
}

impl Decoder {
    pub fn new(is_recording: bool) -> Decoder {
        Decoder {
            unread: 0..0,
            skips_changes: false,
            is_recording,
            meanings: Meaning::of_each_kind(is_recording),
            columns: Default::default(),
            unpacked: Box::new([[0; BATCH_REQUESTS]; 5]),
            extras_position: 0,
            unread_changes: 0,
            time_ns: 0,
        }
    }

    /// Finds the columns of a new chunk, and says how many requests it has. `None` if it is malformed.
    pub fn find_columns(&mut self, body: &[u8]) -> Option<usize> {
        let mut cursor = Cursor { body, position: 0 };
        let requests = cursor.varint().filter(|&n| n <= MAX_CHUNK_REQUESTS as u64)? as usize;
        for column in &mut self.columns {
            *column = cursor.column(requests)?;
        }
        (self.extras_position, self.unread_changes) = (cursor.position, 0);
        Some(requests)
    }

    /// Unpacks the next batch of the current chunk without consuming it, and returns its length.
    fn unpack(&mut self, body: &[u8]) -> usize {
        let count = self.unread.len().min(BATCH_REQUESTS);
        for (column, values) in self.columns.iter().zip(self.unpacked.iter_mut()) {
            column.unpack(body, self.unread.start, &mut values[..count]);
        }
        count
    }

    /// Decodes the next batch of the current chunk.
    pub fn decode(&mut self, body: &[u8], batch: &mut Vec<Request>) -> Result<(), String> {
        let count = self.unpack(body);
        self.unread.start += count;
        let [kinds, files, time_steps, addresses, lengths] =
            self.unpacked.each_ref().map(|values| &values[..count]);
        if self.are_single_pages(count) {
            batch.extend((0..count).map(|i| {
                self.time_ns = self.time_ns.wrapping_add(time_steps[i]);
                let op = if kinds[i] == 0 { Op::Read } else { Op::Write };
                let place = Place::Page { number: addresses[i], eighths: lengths[i] as u8 };
                let file = FileId(files[i] as u32);
                Request { time_ns: self.time_ns, file, ..Request::new(op, place) }
            }));
            return Ok(());
        }
        self.decode_as_ranges(count, batch);
        self.put_right(body, batch)
    }

    /// Decodes the next batch if it has only single-page requests to one file, and says so.
    pub fn decode_pages(&mut self, body: &[u8], batch: &mut PageBatch) -> bool {
        let count = self.unpack(body);
        let [_, files, ..] = self.values_to_check(count);
        if !self.are_single_pages(count) || files.iter().any(|&file| file != files[0]) {
            return false;
        }
        let [kinds, files, time_steps, addresses, lengths] =
            self.unpacked.each_ref().map(|values| &values[..count]);
        batch.resize(count);
        batch.file = FileId(files[0] as u32);
        batch.numbers.copy_from_slice(addresses);
        batch.eighths.iter_mut().zip(lengths).for_each(|(mask, &length)| *mask = length as u8);
        batch.is_write.iter_mut().zip(kinds).for_each(|(is, &kind)| *is = kind as u8 != 0);
        for (time_ns, &step) in batch.times_ns.iter_mut().zip(time_steps) {
            self.time_ns = self.time_ns.wrapping_add(step);
            *time_ns = self.time_ns;
        }
        self.unread.start += count;
        true
    }

    /// Nearly all of a recording is single ranges, so every request is first made as one.
    #[inline(never)]
    fn decode_as_ranges(&mut self, count: usize, batch: &mut Vec<Request>) {
        let ([kinds, files, time_steps, addresses, lengths], meanings) =
            (&*self.unpacked, &*self.meanings);
        let mut time_ns = self.time_ns;
        batch.extend((0..count.min(BATCH_REQUESTS)).map(move |i| {
            time_ns = time_ns.wrapping_add(time_steps[i]);
            let Meaning { op, chained, .. } = meanings[usize::from(kinds[i] as u8)];
            let (place, file) = (Place::bytes(addresses[i], lengths[i]), FileId(files[i] as u32));
            Request { time_ns, op, place, file, chained, changed: None }
        }));
        self.time_ns = batch.last().map_or(self.time_ns, |last| last.time_ns);
    }

    /// Decodes again those of `batch` that are more than a plainly valid range. It ends the batch
    /// before one that is invalid.
    #[inline(never)]
    fn put_right(&mut self, body: &[u8], batch: &mut Vec<Request>) -> Result<(), String> {
        let is_recording = self.is_recording;
        let are_valid =
            are_plainly_valid(self.values_to_check(batch.len()).map(union), is_recording);
        let [kinds, files, _, addresses, lengths] = &*self.unpacked;
        let needs_work = match (are_valid, self.skips_changes) {
            (true, true) => Form::Other,
            (true, false) => Form::ChangedRange,
            (false, _) => Form::Range,
        };
        let mut extras = Cursor { body, position: self.extras_position };
        let mut unread_changes = self.unread_changes;
        for (i, &kind) in kinds[..batch.len()].iter().enumerate() {
            let form = self.meanings[usize::from(kind as u8)].form;
            if form < needs_work {
                unread_changes += u32::from(form == Form::ChangedRange);
                continue;
            }
            let values = [kind, files[i], batch[i].time_ns, addresses[i], lengths[i]];
            let request = extras
                .skip_bits(std::mem::take(&mut unread_changes))
                .and_then(|()| assemble(values, &mut extras, self.skips_changes))
                .ok_or_else(|| MALFORMED.to_owned());
            let checked =
                request.and_then(|request| check(&request, is_recording).map(|()| request));
            batch[i] = checked.inspect_err(|_| batch.truncate(i))?;
        }
        (self.extras_position, self.unread_changes) = (extras.position, unread_changes);
        Ok(())
    }

    /// The first `count` values of each column, or only one of a constant column.
    fn values_to_check(&self, count: usize) -> [&[u64]; 5] {
        std::array::from_fn(|at| self.columns[at].values_to_check(&self.unpacked[at][..count]))
    }

    /// Whether the `count` unpacked requests are all valid single-page requests. Those of long
    /// traces usually are, and can then be decoded without a branch for each.
    fn are_single_pages(&self, count: usize) -> bool {
        let [kinds, files, _, _, masks] = self.values_to_check(count);
        // A mask of 0 wraps around, and so fails like one that is too large.
        union(kinds) <= 1
            && union(files) < MAX_VOLUMES.into()
            && masks.iter().fold(0, |union, mask| union | mask | mask.wrapping_sub(1)) <= 0xff
    }
}

#[multiversion(targets = "simd")]
fn union(values: &[u64]) -> u64 {
    let mut union = 0;
    for value in values {
        union |= value;
    }
    union
}

#[inline]
fn assemble(values: [u64; 5], extras: &mut Cursor, skips_changes: bool) -> Option<Request> {
    let [kind, file, time_ns, address, length] = values;
    u8::try_from(kind).ok()?;
    let place = match kind & kind::PLACE {
        kind::PAGE => Place::Page { number: address, eighths: length.try_into().ok()? },
        kind::BYTES => Place::bytes(address, length),
        kind::SCATTERED => {
            // A range takes two bytes at least, which bounds what a false count can reserve.
            let count = extras.varint().filter(|&count| count <= extras.body.len() as u64 / 2)?;
            let mut ranges = Vec::with_capacity(count as usize);
            for _ in 0..count {
                ranges.push(ByteRange { offset: extras.varint()?, len: extras.varint()? });
            }
            Place::Scattered(ranges.into())
        }
        _ => return None,
    };
    let mut changed = None;
    if kind & kind::HAS_CHANGED != 0 {
        let (bits, sectors) = extras.bits()?;
        if !skips_changes {
            changed = Some(Box::new(ChangedSectors::from_bits(bits.to_vec(), sectors)?));
        }
    }
    Some(Request {
        time_ns,
        op: *OPS.get((kind & kind::OP) as usize)?,
        place,
        file: FileId(file.try_into().ok()?),
        chained: kind & kind::CHAINED != 0,
        changed,
    })
}
