//! What the tests share.

use std::collections::BTreeMap;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::Path;

use nandbed_capture::{
    Error, FileId, Header, PageBatch, Place, Provenance, ReadOptions, Request, Source, Writer, open,
};
use tempfile::NamedTempFile;

/// All that a source gave.
#[derive(Debug, PartialEq)]
pub struct Trace {
    pub format: &'static str,
    pub header: Header,
    pub provenance: Provenance,
    pub requests: Vec<Request>,
    /// Who made each request, if the trace says.
    pub processes: Vec<String>,
    pub names: BTreeMap<FileId, String>,
    pub warnings: Vec<String>,
}

pub fn drain(source: &mut dyn Source) -> Result<Trace, Error> {
    drain_by(source, false)
}

fn drain_by(source: &mut dyn Source, takes_pages: bool) -> Result<Trace, Error> {
    let (mut requests, mut batch, mut pages) = (Vec::new(), Vec::new(), PageBatch::default());
    let mut processes = Vec::new();
    loop {
        while takes_pages && source.fill_pages(&mut pages) {
            requests.extend(pages.requests());
        }
        source.fill(&mut batch)?;
        if batch.is_empty() {
            let (format, header) = (source.format(), source.header().clone());
            let (names, warnings) = (source.names(), source.warnings());
            let provenance = source.provenance();
            return Ok(Trace { format, header, provenance, requests, processes, names, warnings });
        }
        let names = source.process_names();
        processes.extend(source.processes().iter().map(|id| names[id.0 as usize].clone()));
        requests.append(&mut batch);
    }
}

pub fn file_with(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

pub fn read_with(
    bytes: impl AsRef<[u8]>,
    set: impl FnOnce(&mut ReadOptions),
) -> Result<Trace, Error> {
    let mut options = ReadOptions::default();
    set(&mut options);
    let file = file_with(bytes);
    // Whatever a test reads, the two ways of reading must agree on it.
    let [singly, by_pages] =
        [false, true].map(|pages| drain_by(open(file.path(), &options)?.as_mut(), pages));
    let shown = Error::to_string;
    assert!(singly.as_ref().map_err(shown) == by_pages.as_ref().map_err(shown));
    singly
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Trace, Error> {
    read_with(bytes, |_| {})
}

pub fn read_from_pipe(bytes: Vec<u8>) -> Result<Trace, Error> {
    let (reader, mut writer) = std::io::pipe().unwrap();
    std::thread::spawn(move || bytes.chunks(1000).try_for_each(|piece| writer.write_all(piece)));
    let path = format!("/dev/fd/{}", reader.as_raw_fd());
    drain(open(Path::new(&path), &ReadOptions::default())?.as_mut())
}

/// The message with which the input was refused.
#[track_caller]
pub fn refusal<T: std::fmt::Debug>(outcome: Result<T, Error>) -> String {
    let error = outcome.unwrap_err();
    assert!(error.is_bad_input(), "{error}");
    error.to_string()
}

/// The bytes of a native trace.
pub fn native(header: &Header, names: &[(u32, &str)], requests: &[Request]) -> Vec<u8> {
    let file = NamedTempFile::new().unwrap();
    let mut writer = Writer::new(Box::new(file.reopen().unwrap()), header).unwrap();
    names.iter().for_each(|&(id, name)| writer.name(FileId(id), name).unwrap());
    requests.iter().for_each(|request| writer.write(request).unwrap());
    writer.finish().unwrap();
    std::fs::read(file.path()).unwrap()
}

/// Each request as `TIME VOLUME OP PLACE`, for comparing by eye.
pub fn described(trace: &Trace) -> Vec<String> {
    let describe = |request: &Request| {
        let volume = trace.names.get(&request.file).map_or("-", String::as_str);
        let start = format!("{} {volume} {:?}", request.time_ns, request.op);
        match &request.place {
            place if *place == Place::NOWHERE => start,
            Place::Page { number, eighths } => format!("{start} page {number} {eighths:x}"),
            Place::Bytes(range) => format!("{start} {}+{}", range.offset, range.len),
            Place::Scattered(ranges) => format!("{start} {ranges:?}"),
        }
    };
    trace.requests.iter().map(describe).collect()
}

pub fn source(bytes: impl AsRef<[u8]>) -> Box<dyn Source> {
    open(file_with(bytes).path(), &ReadOptions::default()).unwrap()
}

/// One record of the oracle-general format.
pub fn oracle_record(seconds: u32, id: u64, size: u32, next: i64) -> Vec<u8> {
    [&seconds.to_le_bytes()[..], &id.to_le_bytes(), &size.to_le_bytes(), &next.to_le_bytes()]
        .concat()
}
