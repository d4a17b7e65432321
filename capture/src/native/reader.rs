//! Reads the native format. No request is handed out before its chunk's checksum has passed.

use std::collections::BTreeMap;

use super::column::Cursor;
use super::decoder::Decoder;
use super::folding::Unfolder;
use super::header::StoredHeader;
use super::layout::{
    CHECKSUM_BYTES, CHUNK_HEAD_BYTES, LATEST_VERSION, MAGIC, MAX_CHUNK_BYTES, NAME, checksum, chunk,
};
use super::processes::ChunkProcesses;
use crate::input::Input;
use crate::limits::check_page_size;
use crate::{Error, FileId, Header, PageBatch, ProcessId, Provenance, Request, Source};

pub(crate) struct Reader {
    input: Input,
    header: Header,
    provenance: Provenance,
    names: BTreeMap<FileId, String>,
    processes: ChunkProcesses,
    decompressor: zstd::bulk::Decompressor<'static>,
    /// The current chunk's body.
    body: Vec<u8>,
    decoder: Decoder,
    /// Its requests that are in the latest batch.
    batch: std::ops::Range<usize>,
    chunks_read: u64,
    requests_read: u64,
    ended: bool,
    /// `None` if the trace folds no calls, or they are to stay folded.
    unfolder: Option<Unfolder>,
    /// Met while opening or in `fill_pages`, and kept for `fill`, where salvage can deal with it.
    held_failure: Option<Error>,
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
            decoder: Decoder::new(false),
            batch: 0..0,
            chunks_read: 0,
            requests_read: 0,
            ended: false,
            unfolder: None,
            held_failure: None,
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
        reader.unfolder = stored.folds_calls.then(Unfolder::default);
        (reader.provenance, reader.header) = (stored.provenance(), stored.header);
        reader.decoder = Decoder::new(reader.header.recording.is_some());
        // The first names tell a recording of files from one of a whole device.
        if reader.input.available().first() == Some(&chunk::NAMES) {
            reader.held_failure = reader.next_chunk().err();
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
            chunk::REQUESTS | chunk::COMPRESSED_REQUESTS => self.begin_requests(),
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

    fn begin_requests(&mut self) -> Option<()> {
        let requests = self.decoder.find_columns(&self.body)?;
        if self.provenance.names_processes {
            self.processes.read(&self.body, requests)?;
        }
        self.decoder.unread = 0..requests;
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
        self.held_failure.take().map_or(Ok(()), Err)?;
        while self.decoder.unread.is_empty() {
            if self.ended {
                return Ok(());
            }
            self.next_chunk()?;
        }
        let first = self.decoder.unread.start;
        let decoded = self.decoder.decode(&self.body, batch);
        self.batch = first..first + batch.len();
        self.requests_read += batch.len() as u64;
        if let Some(unfolder) = &mut self.unfolder {
            unfolder.unfold(batch, self.processes.of(self.batch.clone()));
        }
        decoded.map_err(|cause| self.damage(&cause))
    }

    fn fill_pages(&mut self, batch: &mut PageBatch) -> bool {
        if self.provenance.names_processes {
            return false;
        }
        while self.decoder.unread.is_empty() {
            if self.ended || self.held_failure.is_some() {
                return false;
            }
            self.held_failure = self.next_chunk().err();
        }
        let is_filled = self.decoder.decode_pages(&self.body, batch);
        if is_filled {
            self.requests_read += batch.len() as u64;
        }
        is_filled
    }

    fn skip_changed_sectors(&mut self) {
        self.decoder.skips_changes = true;
    }

    fn keep_calls_folded(&mut self) {
        self.unfolder = None;
    }

    fn processes(&self) -> &[ProcessId] {
        match &self.unfolder {
            Some(unfolder) if !self.batch.is_empty() => &unfolder.processes,
            _ => self.processes.of(self.batch.clone()),
        }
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
