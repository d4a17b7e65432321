//! Writes the native format. Requests are only collected until a chunk is full, and then packed.

use std::io::{self, ErrorKind, Write};

use super::column::{put_column, put_varint};
use super::folding::call_of;
use super::header::{StoredHeader, default_provenance};
use super::layout::{MAGIC, MAX_CHUNK_BYTES, OPS, check, checksum, chunk, kind, version};
use super::processes::PendingProcesses;
use crate::limits::{MAX_LINE_BYTES, check_page_size};
use crate::{FileId, Header, Op, Place, Provenance, Request};

/// Chunks start this small and grow with the trace, so that damage costs a small share of it.
const FIRST_CHUNK_REQUESTS: u64 = 32;
/// A recording's chunks stay small: the program waits while one is written, and a killed run
/// loses the one that it was filling.
const RECORDING_CHUNK_REQUESTS: u64 = 2048;
const FOREIGN_CHUNK_REQUESTS: u64 = 32768;
/// A chunk ends early once it holds this much of names, or of ranges and bitmaps.
const PENDING_BYTES: usize = 1 << 20;

/// Writes a trace in the native format. Unless it is [finished](Writer::finish), the trace reads
/// as cut short.
pub struct Writer {
    out: Box<dyn Write + Send>,
    is_recording: bool,
    folds_calls: bool,
    /// The call that the latest pending request opens, if the next may be folded into it.
    open_call: Option<Request>,
    compressor: zstd::bulk::Compressor<'static>,
    /// Kind, file, time step, address and length of the requests not yet written.
    columns: [Vec<u64>; 5],
    extras: Vec<u8>,
    names: Vec<u8>,
    /// `None` if the trace does not name processes.
    processes: Option<PendingProcesses>,
    last_time_ns: u64,
    chunk_requests: usize,
    chunks_written: u64,
    requests_written: u64,
}

impl Writer {
    /// Starts a trace. `out` needs no buffering.
    pub fn new(out: Box<dyn Write + Send>, header: &Header) -> io::Result<Writer> {
        Writer::with_provenance(out, header, default_provenance(header))
    }

    /// Starts a trace that says where its requests were seen.
    pub fn with_provenance(
        out: Box<dyn Write + Send>,
        header: &Header,
        provenance: Provenance,
    ) -> io::Result<Writer> {
        Writer::start(out, header, provenance, false)
    }

    /// Starts a recording of a program's calls, which is smaller and replays faster than one from
    /// the other constructors. Unless it is of a raw chip, each read and write must be chained.
    pub fn of_calls(out: Box<dyn Write + Send>, header: &Header) -> io::Result<Writer> {
        let folds_calls = header.recording.is_some() && !header.is_of_a_raw_chip();
        Writer::start(out, header, Provenance::CALLS, folds_calls)
    }

    fn start(
        mut out: Box<dyn Write + Send>,
        header: &Header,
        provenance: Provenance,
        folds_calls: bool,
    ) -> io::Result<Writer> {
        header.page_size.map_or(Ok(()), check_page_size).map_err(refusal)?;
        out.write_all(&[&MAGIC[..], &version(header).to_le_bytes()].concat())?;
        let mut writer = Writer {
            out,
            is_recording: header.recording.is_some(),
            folds_calls,
            open_call: None,
            compressor: zstd::bulk::Compressor::new(1)?,
            columns: Default::default(),
            extras: Vec::new(),
            names: Vec::new(),
            processes: provenance.names_processes.then(PendingProcesses::default),
            last_time_ns: 0,
            chunk_requests: FIRST_CHUNK_REQUESTS as usize,
            chunks_written: 0,
            requests_written: 0,
        };
        let stored = StoredHeader::new(header, provenance, folds_calls);
        writer.write_chunk(chunk::HEADER, &serde_json::to_vec(&stored)?)?;
        Ok(writer)
    }

    /// Adds a request. One that no reader would accept is refused.
    #[inline]
    pub fn write(&mut self, request: &Request) -> io::Result<()> {
        check(request, self.is_recording).map_err(refusal)?;
        let is_folded = self.folds_calls && self.fold(request)?;
        let (place, address, length) = match &request.place {
            &Place::Page { number, eighths } => (kind::PAGE, number, u64::from(eighths)),
            Place::Bytes(range) => (kind::BYTES, range.offset, range.len),
            Place::Scattered(ranges) => {
                put_varint(&mut self.extras, ranges.len() as u64);
                for range in ranges {
                    put_varint(&mut self.extras, range.offset);
                    put_varint(&mut self.extras, range.len);
                }
                (kind::SCATTERED, 0, 0)
            }
        };
        let op = OPS.iter().position(|&op| op == request.op).expect("every operation is listed");
        let mut kind =
            op as u64 | place | if request.chained && !is_folded { kind::CHAINED } else { 0 };
        if let Some(changed) = &request.changed {
            kind |= kind::HAS_CHANGED;
            put_varint(&mut self.extras, changed.sectors() as u64);
            self.extras.extend_from_slice(changed.bits());
        }
        let time_step = request.time_ns.wrapping_sub(self.last_time_ns);
        self.last_time_ns = request.time_ns;
        let values = [kind, request.file.0.into(), time_step, address, length];
        self.columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
        if self.columns[0].len() >= self.chunk_requests || self.extras.len() >= PENDING_BYTES {
            self.write_pending()?;
        }
        Ok(())
    }

    /// Takes back the latest record if it is the call that `request` stands for, and says so.
    fn fold(&mut self, request: &Request) -> io::Result<bool> {
        let (call, open_call) = (call_of(request), self.open_call.take());
        if call.is_none() {
            let has_bytes = request.place != Place::NOWHERE;
            self.open_call =
                (matches!(request.op, Op::Call(_)) && has_bytes).then(|| request.clone());
            return Ok(false);
        }
        if !request.chained {
            return Err(refusal("a recorded read or write must belong to a call".to_owned()));
        }
        if call == open_call {
            let [_, _, time_step, ..] = self.columns.each_mut().map(Vec::pop);
            self.last_time_ns =
                self.last_time_ns.wrapping_sub(time_step.expect("the call is pending"));
        }
        Ok(call == open_call)
    }

    /// Names a file or volume. A later name replaces an earlier one.
    pub fn name(&mut self, file: FileId, name: &str) -> io::Result<()> {
        let name = &name[..name.floor_char_boundary(MAX_LINE_BYTES)];
        put_varint(&mut self.names, file.0.into());
        put_varint(&mut self.names, name.len() as u64);
        self.names.extend_from_slice(name.as_bytes());
        if self.names.len() >= PENDING_BYTES { self.write_pending() } else { Ok(()) }
    }

    /// Names the process that makes the requests from here on, if the trace names processes.
    pub fn set_process(&mut self, name: &str) {
        if let Some(processes) = &mut self.processes {
            let has_changed = processes.set(self.columns[0].len(), name);
            self.open_call.take_if(|_| has_changed);
        }
    }

    /// Writes what is pending and the mark of a whole trace, and flushes the output.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_pending()?;
        self.write_chunk(chunk::END, &self.requests_written.to_le_bytes())?;
        self.out.flush()
    }

    fn write_pending(&mut self) -> io::Result<()> {
        self.open_call = None;
        if !self.names.is_empty() {
            let names = std::mem::take(&mut self.names);
            self.write_chunk(chunk::NAMES, &names)?;
        }
        let requests = self.columns[0].len() as u64;
        if requests == 0 {
            return Ok(());
        }
        let mut body = Vec::new();
        put_varint(&mut body, requests);
        for column in &mut self.columns {
            put_column(&mut body, column);
            column.clear();
        }
        body.append(&mut self.extras);
        if let Some(processes) = &mut self.processes {
            processes.append_to(&mut body);
        }
        // Unpacking costs every replay some time, so a small saving is not worth it.
        let compressed = self.compressor.compress(&body)?;
        if compressed.len() <= body.len() / 2 && body.len() <= MAX_CHUNK_BYTES {
            self.write_chunk(chunk::COMPRESSED_REQUESTS, &compressed)?;
        } else {
            self.write_chunk(chunk::REQUESTS, &body)?;
        }
        self.requests_written += requests;
        let most =
            if self.is_recording { RECORDING_CHUNK_REQUESTS } else { FOREIGN_CHUNK_REQUESTS };
        self.chunk_requests =
            (self.requests_written / 8).clamp(FIRST_CHUNK_REQUESTS, most) as usize;
        Ok(())
    }

    fn write_chunk(&mut self, chunk_type: u8, body: &[u8]) -> io::Result<()> {
        if body.len() > MAX_CHUNK_BYTES {
            return Err(refusal("a header or request is too large to store".to_owned()));
        }
        let mut bytes = [&[chunk_type][..], &(body.len() as u32).to_le_bytes(), body].concat();
        bytes.extend(checksum(self.chunks_written, &bytes).to_le_bytes());
        self.chunks_written += 1;
        self.out.write_all(&bytes)
    }
}

fn refusal(cause: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, cause)
}
