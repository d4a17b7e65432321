//! Reads the native format. No request is handed out before its chunk's checksum has passed.

use std::collections::BTreeMap;

use super::column::{Column, Cursor};
use super::header::StoredHeader;
use super::layout::{
    CHECKSUM_BYTES, CHUNK_HEAD_BYTES, LATEST_VERSION, MAGIC, MAX_CHUNK_BYTES, MAX_CHUNK_REQUESTS,
    NAME, OPS, check, checksum, chunk, is_plainly_valid, kind,
};
use super::processes::ChunkProcesses;
use crate::input::Input;
use crate::limits::{MAX_VOLUMES, check_page_size};
use crate::source::BATCH_REQUESTS;
use crate::{
    ByteRange, ChangedSectors, Error, FileId, Header, Op, PageBatch, Place, ProcessId, Provenance,
    Request, Source,
};

const MALFORMED: &str = "a record is malformed";

pub(crate) struct Reader {
    input: Input,
    header: Header,
    provenance: Provenance,
    names: BTreeMap<FileId, String>,
    processes: ChunkProcesses,
    decompressor: zstd::bulk::Decompressor<'static>,
    /// The current chunk's body.
    body: Vec<u8>,
    columns: [Column; 5],
    /// One batch of each column.
    unpacked: Box<[[u64; BATCH_REQUESTS]; 5]>,
    /// The requests of the current chunk that are still to be read.
    unread: std::ops::Range<usize>,
    /// Those of the latest batch.
    batch: std::ops::Range<usize>,
    extras_position: usize,
    time_ns: u64,
    chunks_read: u64,
    requests_read: u64,
    ended: bool,
    skips_changes: bool,
    /// Met while opening, and kept for `fill`, where salvage can deal with it.
    first_failure: Option<Error>,
}

impl Reader {
    pub fn open(mut input: Input) -> Result<Reader, Error> {
        if !input.available().starts_with(&MAGIC) {
            return Err(input.invalid("is not a native nandbed trace"));
        }
        input.consume(MAGIC.len());
        let version = input.available().first_chunk().map(|&bytes| u32::from_le_bytes(bytes));
        match version {
            Some(1..=LATEST_VERSION) => input.consume(size_of::<u32>()),
            Some(other) => {
                return Err(input.invalid(format!(
                    "is damaged or needs a newer nandbed: its format is version {other}, and this \
                     one reads up to version {LATEST_VERSION}"
                )));
            }
            None => return Err(input.invalid("is cut short in its header")),
        }
        let mut reader = Reader {
            input,
            header: Header::default(),
            provenance: Provenance::default(),
            names: BTreeMap::new(),
            processes: ChunkProcesses::default(),
            decompressor: zstd::bulk::Decompressor::default(),
            body: Vec::new(),
            columns: Default::default(),
            unpacked: Box::new([[0; BATCH_REQUESTS]; 5]),
            unread: 0..0,
            batch: 0..0,
            extras_position: 0,
            time_ns: 0,
            chunks_read: 0,
            requests_read: 0,
            ended: false,
            skips_changes: false,
            first_failure: None,
        };
        let stored = match reader.load_chunk() {
            Ok(chunk::HEADER) => serde_json::from_slice::<StoredHeader>(&reader.body).ok(),
            Ok(_) | Err(Error::Damaged { .. }) => None,
            Err(other) => return Err(other),
        };
        let stored = stored
            .filter(|stored| {
                stored.header.page_size.is_none_or(|size| check_page_size(size).is_ok())
            })
            .ok_or_else(|| reader.input.invalid("is damaged or cut short in its header"))?;
        (reader.provenance, reader.header) = (stored.provenance(), stored.header);
        // The first names tell a recording of files from one of a whole device.
        if reader.input.available().first() == Some(&chunk::NAMES) {
            reader.first_failure = reader.next_chunk().err();
        }
        Ok(reader)
    }

    /// Checks the next chunk, puts its body in `self.body`, and gives its type.
    fn load_chunk(&mut self) -> Result<u8, Error> {
        self.require(CHUNK_HEAD_BYTES)?;
        let &[chunk_type, len @ ..] =
            self.input.available().first_chunk::<CHUNK_HEAD_BYTES>().expect("it was required");
        let len = u32::from_le_bytes(len) as usize;
        if len > MAX_CHUNK_BYTES {
            return Err(self.damage("a chunk is impossibly long"));
        }
        let whole = CHUNK_HEAD_BYTES + len + CHECKSUM_BYTES;
        self.require(whole)?;
        let (covered, stored) = self.input.available()[..whole].split_at(whole - CHECKSUM_BYTES);
        if checksum(self.chunks_read, covered).to_le_bytes() != stored {
            return Err(self.damage("a checksum does not match"));
        }
        let body = &covered[CHUNK_HEAD_BYTES..];
        self.body.clear();
        if chunk_type == chunk::COMPRESSED_REQUESTS {
            let len = zstd::zstd_safe::get_frame_content_size(body).ok().flatten();
            self.body.reserve(len.unwrap_or(0).min(MAX_CHUNK_BYTES as u64) as usize);
            if self.decompressor.decompress_to_buffer(body, &mut self.body).is_err() {
                return Err(self.damage("a chunk does not unpack"));
            }
        } else {
            self.body.extend_from_slice(body);
        }
        self.input.consume(whole);
        self.chunks_read += 1;
        Ok(chunk_type)
    }

    fn require(&mut self, bytes: usize) -> Result<(), Error> {
        if self.input.require(bytes)? {
            return Ok(());
        }
        Err(self.input.damaged(format!("is cut short after {} records", self.requests_read)))
    }

    fn damage(&self, cause: &str) -> Error {
        self.input.damaged(format!("is damaged after {} records ({cause})", self.requests_read))
    }

    fn next_chunk(&mut self) -> Result<(), Error> {
        let understood = match self.load_chunk()? {
            chunk::REQUESTS | chunk::COMPRESSED_REQUESTS => self.find_columns(),
            chunk::NAMES => self.read_names(),
            chunk::END if self.input.require(1)? => return Err(self.damage("data follows its end")),
            chunk::END => {
                self.ended = true;
                (self.body == self.requests_read.to_le_bytes()).then_some(())
            }
            _ => None,
        };
        understood.ok_or_else(|| self.damage("a chunk is malformed"))
    }

    fn find_columns(&mut self) -> Option<()> {
        let mut cursor = Cursor { body: &self.body, position: 0 };
        let requests = cursor.varint().filter(|&n| n <= MAX_CHUNK_REQUESTS as u64)? as usize;
        for column in &mut self.columns {
            *column = cursor.column(requests)?;
        }
        if self.provenance.names_processes {
            self.processes.read(&self.body, requests)?;
        }
        (self.unread, self.extras_position) = (0..requests, cursor.position);
        Some(())
    }

    fn read_names(&mut self) -> Option<()> {
        let mut cursor = Cursor { body: &self.body, position: 0 };
        while !cursor.is_at_end() {
            let file = FileId(cursor.varint()?.try_into().ok()?);
            self.names.insert(file, cursor.text()?.to_owned());
        }
        Some(())
    }

    /// Unpacks the next batch of the current chunk without consuming it, and returns its length.
    fn unpack(&mut self) -> usize {
        let count = self.unread.len().min(BATCH_REQUESTS);
        for (column, values) in self.columns.iter().zip(self.unpacked.iter_mut()) {
            column.unpack(&self.body, self.unread.start, &mut values[..count]);
        }
        count
    }

    /// Decodes the next batch of the current chunk.
    fn decode(&mut self, batch: &mut Vec<Request>) -> Result<(), String> {
        let count = self.unpack();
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
        let mut extras = Cursor { body: &self.body, position: self.extras_position };
        let (is_recording, mut time_ns) = (self.header.recording.is_some(), self.time_ns);
        let ignored =
            kind::OP | kind::CHAINED | if self.skips_changes { kind::HAS_CHANGED } else { 0 };
        for i in 0..count {
            time_ns = time_ns.wrapping_add(time_steps[i]);
            let (kind, file, offset, len) = (kinds[i], files[i], addresses[i], lengths[i]);
            // Nearly all of a recording is single ranges, which need neither memory nor messages.
            if kind & !ignored == kind::BYTES
                && let Some(&op) = OPS.get((kind & kind::OP) as usize)
                && is_plainly_valid(op, file, offset, len, is_recording)
            {
                if kind & kind::HAS_CHANGED != 0 {
                    extras.bits().ok_or(MALFORMED)?;
                }
                let (file, chained) = (FileId(file as u32), kind & kind::CHAINED != 0);
                push_in_place(batch, || Request {
                    time_ns,
                    op,
                    place: Place::bytes(offset, len),
                    file,
                    chained,
                    changed: None,
                });
            } else {
                let values = [kind, file, time_ns, offset, len];
                let request = assemble(values, &mut extras, self.skips_changes).ok_or(MALFORMED)?;
                check(&request, is_recording)?;
                batch.push(request);
            }
        }
        (self.extras_position, self.time_ns) = (extras.position, time_ns);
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
        let union = |values: &[u64]| values.iter().fold(0, |union, value| union | value);
        // A mask of 0 wraps around, and so fails like one that is too large.
        union(kinds) <= 1
            && union(files) < MAX_VOLUMES.into()
            && masks.iter().fold(0, |union, mask| union | mask | mask.wrapping_sub(1)) <= 0xff
    }
}

/// `Vec::push` would build the request on the stack and then copy it, which stalls the processor.
#[inline]
fn push_in_place(batch: &mut Vec<Request>, request: impl FnOnce() -> Request) {
    batch.extend(std::iter::once_with(request));
}

#[inline]
fn assemble(values: [u64; 5], extras: &mut Cursor, skips_changes: bool) -> Option<Request> {
    let [kind, file, time_ns, address, length] = values;
    u8::try_from(kind).ok()?;
    let place = match kind & kind::PLACE {
        kind::PAGE => Place::Page { number: address, eighths: length.try_into().ok()? },
        kind::BYTES => Place::bytes(address, length),
        kind::SCATTERED => Place::Scattered(
            (0..extras.varint()?)
                .map(|_| Some(ByteRange { offset: extras.varint()?, len: extras.varint()? }))
                .collect::<Option<_>>()?,
        ),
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

impl Source for Reader {
    fn format(&self) -> &'static str {
        NAME
    }

    fn header(&self) -> &Header {
        &self.header
    }

    fn provenance(&self) -> Provenance {
        self.provenance
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        batch.clear();
        self.batch = 0..0;
        self.first_failure.take().map_or(Ok(()), Err)?;
        while self.unread.is_empty() {
            if self.ended {
                return Ok(());
            }
            self.next_chunk()?;
        }
        let first = self.unread.start;
        let decoded = self.decode(batch);
        self.batch = first..first + batch.len();
        self.requests_read += batch.len() as u64;
        decoded.map_err(|cause| self.damage(&cause))
    }

    fn fill_pages(&mut self, batch: &mut PageBatch) -> bool {
        if self.unread.is_empty() || self.provenance.names_processes {
            return false;
        }
        let count = self.unpack();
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
        self.requests_read += count as u64;
        true
    }

    fn skip_changed_sectors(&mut self) {
        self.skips_changes = true;
    }

    fn processes(&self) -> &[ProcessId] {
        self.processes.by_request.get(self.batch.clone()).unwrap_or_default()
    }

    fn process_names(&self) -> &[String] {
        &self.processes.names
    }

    fn names(&self) -> BTreeMap<FileId, String> {
        self.names.clone()
    }

    fn name(&self, file: FileId) -> Option<String> {
        self.names.get(&file).cloned()
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
