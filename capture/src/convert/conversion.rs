//! Feeds a trace's requests to the writer of the chosen format.

use std::io::{BufWriter, Write};

use rustc_hash::FxHashMap;

use super::exporter::Exporter;
use super::target::Target;
use super::{by_bytes, by_pages};
use crate::paging::Paging;
use crate::source::{MeasuredRun, for_each_request};
use crate::{Error, FileId, Op, Place, ProcessId, Source, SyncScope, Writer};

/// What [`convert`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversion {
    /// The reads and writes that it was given, without a recording's set-up.
    pub requests: u64,
    /// Sentences about how the source was read, and what the new format could not hold.
    pub warnings: Vec<String>,
}

/// Writes all of `source` to `out`, telling `progress` the share done as it goes.
///
/// Between pages and bytes, a page is of `page_size`, or else of the trace's own size or 4 KiB.
pub fn convert(
    source: &mut dyn Source,
    out: Box<dyn Write + Send>,
    target: Target,
    page_size: Option<u32>,
    progress: &mut dyn FnMut(Option<f64>),
) -> Result<Conversion, Error> {
    let (paging, timed) = (Paging::new(source.header(), page_size)?, source.header().timed);
    let buffered = |out| BufWriter::with_capacity(1 << 16, out);
    let mut conversion = match target {
        Target::Native => copy(source, out, progress),
        Target::Pages => {
            export(source, by_pages::Pages::new(buffered(out), paging, timed), progress)
        }
        Target::Csv => export(source, by_bytes::Csv::new(buffered(out), paging, timed)?, progress),
        Target::FioIolog => {
            export(source, by_bytes::Fio::new(buffered(out), paging, timed)?, progress)
        }
        Target::OracleGeneral => export(source, by_pages::Oracle::new(out, paging)?, progress),
    }?;
    conversion.warnings.splice(..0, source.warnings());
    Ok(conversion)
}

fn copy(
    source: &mut dyn Source,
    out: Box<dyn Write + Send>,
    progress: &mut dyn FnMut(Option<f64>),
) -> Result<Conversion, Error> {
    let mut writer =
        Writer::with_provenance(out, source.header(), source.provenance()).map_err(Error::Write)?;
    let mut run = MeasuredRun::new(source.header());
    let mut requests = 0;
    let (mut names, mut last_file) = (FxHashMap::default(), None);
    let mut last_process = ProcessId::UNKNOWN;
    for_each_request(source, progress, |request, process, source| {
        if std::mem::replace(&mut last_process, process) != process {
            writer.set_process(&source.process_names()[process.0 as usize]);
        }
        // `--volume` needs a volume's name by its first request.
        let file = request.file;
        if last_file.replace(file) != Some(file) && !names.contains_key(&file) {
            match source.name(file) {
                Some(name) => {
                    writer.name(file, &name).map_err(Error::Write)?;
                    names.insert(file, name);
                }
                // A sync or a mark of time may come before volume 0 has a name: ask again.
                None if request.place == Place::NOWHERE => last_file = None,
                None => {}
            }
        }
        let moves_data = matches!(request.op, Op::Read | Op::Write) && !request.is_time_mark();
        requests += u64::from(run.includes(request) && moves_data);
        writer.write(request).map_err(Error::Write)
    })?;
    for (file, name) in source.names().iter().filter(|(file, name)| names.get(file) != Some(name)) {
        writer.name(*file, name).map_err(Error::Write)?;
    }
    writer.finish().map_err(Error::Write)?;
    Ok(Conversion { requests, warnings: Vec::new() })
}

fn export(
    source: &mut dyn Source,
    mut exporter: impl Exporter,
    progress: &mut dyn FnMut(Option<f64>),
) -> Result<Conversion, Error> {
    let is_recording = source.header().recording.is_some();
    let mut run = MeasuredRun::new(source.header());
    let (mut requests, mut has_fsyncs, mut has_forced_writes) = (0, false, false);
    let mut has_time_marks = false;
    for_each_request(source, progress, |request, _, source| {
        has_time_marks |= request.is_time_mark() && !is_recording;
        if !run.includes(request) || request.is_time_mark() || matches!(request.op, Op::Call(_)) {
            return Ok(());
        }
        requests += u64::from(matches!(request.op, Op::Read | Op::Write));
        has_fsyncs |= request.op == Op::Sync(SyncScope::File);
        has_forced_writes |= request.chained && request.op == Op::Sync(SyncScope::All);
        exporter.add(request, if is_recording { FileId(0) } else { request.file }, source)
    })?;
    let mut warnings = Vec::new();
    if is_recording {
        let fsyncs = if has_fsyncs { ", and an fsync no longer names its file" } else { "" };
        warnings.push(format!(
            "Only the recording's measured run was written, as one volume: its settings, set-up, \
             files and changed sectors are left out{fsyncs}."
        ));
    }
    if source.header().is_of_a_raw_chip() {
        let sentence = "Its requests are a raw chip's own: each discard is an erase or a bad mark.";
        warnings.push(sentence.to_owned());
    }
    if !is_recording && source.provenance().names_processes {
        warnings.push("Only the native format keeps the names of processes.".to_owned());
    }
    if has_time_marks {
        warnings.push("The idle time before the first request and after the last is lost.".into());
    }
    if has_forced_writes {
        warnings.push("Each forced write became a write and a sync.".to_owned());
    }
    warnings.extend(exporter.finish()?);
    Ok(Conversion { requests, warnings })
}
