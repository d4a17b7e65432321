//! A stream of requests, whatever its origin.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Error, FileId, Op, PageBatch, ProcessId, Request};

/// The requests in one batch: enough to hide the cost of a call, few enough to stay in cache.
pub(crate) const BATCH_REQUESTS: usize = 1024;

/// What a trace says about itself before its first request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The size of a [`Place::Page`](crate::Place::Page). `None`: one buffer page, whatever its size.
    pub page_size: Option<u32>,
    /// Whether requests carry times.
    pub timed: bool,
    /// The settings of the live run that recorded the trace, which this crate does not interpret.
    /// All files of a recording share one device. `None` marks a foreign trace, in which each
    /// file is a volume with addresses of its own.
    pub recording: Option<serde_json::Value>,
}

/// Where a trace's requests were seen, and what could be seen there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Provenance {
    /// Whether they were seen below the kernel's page cache, as those of a block trace are.
    pub has_passed_cache: bool,
    /// Whether [`Source::processes`] says who made them.
    pub names_processes: bool,
}

impl Provenance {
    /// Of a program's own calls, with the processes that made them.
    pub const CALLS: Provenance = Provenance { has_passed_cache: false, names_processes: true };
}

impl Header {
    /// Whether its reads, writes and discards are a raw chip's reads, programs and erases.
    pub(crate) fn is_of_a_raw_chip(&self) -> bool {
        self.recording.as_ref().is_some_and(|recording| recording["raw"] == true)
    }
}

/// Requests, read in batches so that decoding and replay each run in a tight loop.
pub trait Source: Send {
    /// The name of the format being read.
    fn format(&self) -> &'static str;

    /// What the trace says about itself.
    fn header(&self) -> &Header;

    /// Where its requests were seen.
    fn provenance(&self) -> Provenance {
        Provenance::default()
    }

    /// Replaces the contents of `batch` with the next requests, many at a time.
    /// It is left empty at the end of the trace.
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error>;

    /// A quicker [`fill`](Source::fill), for single-page requests. If it returns `false` it has
    /// consumed no request, and the caller must use `fill`, which also gives any error.
    fn fill_pages(&mut self, batch: &mut PageBatch) -> bool {
        let _ = batch;
        false
    }

    /// Lets it leave out [`Request::changed`], which is dear to decode.
    fn skip_changed_sectors(&mut self) {}

    /// Lets it give an [`Op::Call`] and the read or write of all its bytes that follows as one
    /// request: the latter, not chained.
    fn keep_calls_folded(&mut self) {}

    /// Who made each request of the latest [`fill`](Source::fill). Empty if the trace does not say.
    fn processes(&self) -> &[ProcessId] {
        &[]
    }

    /// The name of each process so far, at its number.
    fn process_names(&self) -> &[String] {
        &[]
    }

    /// The latest name of each file or volume. Complete once the trace has ended.
    fn names(&self) -> BTreeMap<FileId, String> {
        BTreeMap::new()
    }

    /// The latest name of one file or volume. A volume has its name by its first request.
    fn name(&self, file: FileId) -> Option<String> {
        self.names().remove(&file)
    }

    /// Sentences for the user, such as how many lines were skipped. Complete once the trace has ended.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The share of the input read so far, where its length is known.
    fn progress(&self) -> Option<f64>;
}

/// A volume's name, or its number if it has none.
pub(crate) fn volume_name(source: &dyn Source, file: FileId) -> String {
    source.name(file).unwrap_or_else(|| file.0.to_string())
}

/// Visits every request of `source` with its process, and after each batch tells `progress` the
/// share done.
pub(crate) fn for_each_request(
    source: &mut dyn Source,
    progress: &mut dyn FnMut(Option<f64>),
    mut visit: impl FnMut(&Request, ProcessId, &dyn Source) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut batch = Vec::new();
    loop {
        source.fill(&mut batch)?;
        if batch.is_empty() {
            return Ok(());
        }
        let mut processes = source.processes().iter().copied();
        for request in &batch {
            visit(request, processes.next().unwrap_or(ProcessId::UNKNOWN), source)?;
        }
        progress(source.progress());
    }
}

/// Tells which requests a replay counts: all of a foreign trace, and a recording's from its reset
/// to its end.
pub(crate) struct MeasuredRun {
    is_on: bool,
}

impl MeasuredRun {
    pub fn new(header: &Header) -> MeasuredRun {
        MeasuredRun { is_on: header.recording.is_none() }
    }

    /// Call it with every request, in order. Resets and ends themselves are left out.
    pub fn includes(&mut self, request: &Request) -> bool {
        let is_marker = matches!(request.op, Op::Reset | Op::End);
        if is_marker {
            self.is_on = request.op == Op::Reset;
        }
        self.is_on && !is_marker
    }
}
