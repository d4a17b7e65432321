//! Opens a trace of any format, and applies the options that are the same for all of them.

use std::collections::BTreeMap;
use std::path::Path;

use crate::error::{quoted, unknown_name};
use crate::input::Input;
use crate::source::volume_name;
use crate::{
    Error, FileId, Header, Op, PageBatch, Place, ProcessId, Provenance, ReadOptions, Request,
    Source,
};
use crate::{blktrace, native, oracle, text};

/// The names of the formats that [`open`] reads.
fn format_names() -> Vec<&'static str> {
    let binary = [blktrace::NAME, oracle::NAME];
    [native::NAME].into_iter().chain(text::format_names()).chain(binary).collect()
}

/// Opens the trace at `path`, or standard input for `-`. It may be compressed, and may be a pipe.
pub fn open(path: &Path, options: &ReadOptions) -> Result<Box<dyn Source>, Error> {
    let format = chosen_format(options)?;
    let of_blktrace = (path != Path::new("-")).then(|| blktrace::first_of_set(path)).flatten();
    read(Input::open(of_blktrace.as_deref().unwrap_or(path))?, format, options)
}

fn chosen_format(options: &ReadOptions) -> Result<Option<&'static str>, Error> {
    let names = format_names();
    let find = |name: &str| {
        let found = names.iter().find(|known| known.eq_ignore_ascii_case(name.trim()));
        found.copied().ok_or_else(|| unknown_name("trace format", name, &names))
    };
    let csv_flag = options.columns.as_ref().map(|_| "--columns");
    let csv_flag = csv_flag.or(options.ops.as_ref().map(|_| "--ops"));
    match (options.format.as_deref().map(find).transpose()?, csv_flag) {
        (format, None) => Ok(format),
        (None | Some(text::CSV), Some(_)) => Ok(Some(text::CSV)),
        (Some(other), Some(flag)) => {
            Err(Error::Usage(format!("{flag} is for the csv format, not for {other}")))
        }
    }
}

fn read(
    input: Input,
    format: Option<&str>,
    options: &ReadOptions,
) -> Result<Box<dyn Source>, Error> {
    let head = input.available();
    if head.is_empty() {
        return Err(input.invalid("is empty"));
    }
    if let Some(cause) = other_kind_of_file(head) {
        return Err(input.invalid(cause));
    }
    let file = input.name().to_owned();
    let is_native = head.starts_with(&native::MAGIC);
    let reader: Box<dyn Source> = match format {
        Some(other) if is_native && other != native::NAME => {
            return Err(input.invalid(format!("is a native nandbed trace, not {other}")));
        }
        _ if is_native || format == Some(native::NAME) => Box::new(native::Reader::open(input)?),
        Some(other) if blktrace::has_magic(head) && other != blktrace::NAME => {
            return Err(input.invalid(format!("is blktrace's binary output, not {other}")));
        }
        _ if blktrace::has_magic(head) || format == Some(blktrace::NAME) => {
            Box::new(blktrace::Reader::open(input)?)
        }
        Some(oracle::NAME) if !head.contains(&0) => {
            return Err(input.invalid("is not oracle-general, which is a binary format"));
        }
        Some(oracle::NAME) => Box::new(oracle::Reader::new(input)),
        None if oracle::fits(head) => Box::new(oracle::Reader::new(input)),
        _ => Box::new(text::Reader::open(input, format, options)?),
    };
    if options.volume.is_some() && reader.header().recording.is_some() {
        let cause = "is a recording of one device, so --volume has nothing to pick".to_owned();
        return Err(Error::Invalid { file, cause });
    }
    Ok(Box::new(Trace {
        volume: options.volume.clone().map(|name| VolumeFilter {
            name,
            wanted: Vec::new(),
            processes: Vec::new(),
        }),
        salvage: options.salvage,
        markers_due: if reader.header().recording.is_some() { &[Op::Reset, Op::End] } else { &[] },
        last_time_ns: None,
        salvage_warning: None,
        reader,
        file,
    }))
}

/// What to do about a file whose magic number shows that it cannot be read as it is.
fn other_kind_of_file(head: &[u8]) -> Option<&'static str> {
    const TAR: &str = "is a tar archive; unpack it, or pipe `tar -xOf` into `-`";
    const PERF: &str = "is perf's binary file; pipe `perf script` into `-`";
    const KINDS: &[(usize, &[u8], &str)] = &[
        (0, b"PK\x03\x04", "is a zip archive or a spreadsheet; unpack it, or save it as CSV"),
        (0, b"\xd0\xcf\x11\xe0\xa1\xb1", "is a spreadsheet or a document; save it as CSV"),
        (257, b"ustar\0", TAR),
        (257, b"ustar  \0", TAR),
        (0, b"PERFILE2", PERF),
        (0, b"2ELIFREP", PERF),
        (0, b"\x17\x08\x44tracing", "is trace-cmd's binary file; pipe `trace-cmd report` into `-`"),
    ];
    let has = |at: usize, magic| head.get(at..).is_some_and(|bytes| bytes.starts_with(magic));
    KINDS.iter().find(|&&(at, magic, _)| has(at, magic)).map(|&(.., cause)| cause)
}

/// A format's reader, with `--volume` and `--salvage` applied.
struct Trace {
    reader: Box<dyn Source>,
    file: String,
    volume: Option<VolumeFilter>,
    salvage: bool,
    /// The markers of a recording that have not been read yet. Salvage must supply a missing end.
    markers_due: &'static [Op],
    /// `None` until a request has been handed out.
    last_time_ns: Option<u64>,
    salvage_warning: Option<String>,
}

impl Trace {
    fn fill_or_salvage(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        if self.salvage_warning.is_some() {
            batch.clear();
            return Ok(());
        }
        let outcome = self.reader.fill(batch);
        if !self.salvage {
            return outcome;
        }
        for request in batch.iter() {
            if self.markers_due.first() == Some(&request.op) {
                self.markers_due = &self.markers_due[1..];
            }
        }
        let Err(Error::Damaged { file, cause }) = outcome else { return outcome };
        let last_time_ns = batch.last().map(|request| request.time_ns).or(self.last_time_ns);
        let Some(time_ns) = last_time_ns.filter(|_| !self.markers_due.contains(&Op::Reset)) else {
            return Err(Error::Invalid { file, cause: cause + ", and nothing can be salvaged" });
        };
        let marker = |&op| Request { time_ns, ..Request::new(op, Place::NOWHERE) };
        batch.extend(self.markers_due.iter().map(marker));
        self.salvage_warning = Some(format!("{file} {cause}; only the part before that was used."));
        Ok(())
    }

    /// A kernel's tracer sees all of a machine's devices, unless it is told otherwise.
    fn devices_warning(&self) -> Option<String> {
        let is_from_tracer = self.provenance().names_processes && self.header().recording.is_none();
        let names: Vec<_> = self.names().into_values().collect();
        (is_from_tracer && names.len() > 1).then(|| {
            format!(
                "The trace covers {} devices, which a replay puts on one chip: {}. --volume picks one.",
                names.len(),
                listed(&names)
            )
        })
    }

    /// Refuses a trace that ended without a request. Only a native one may be empty, since its end
    /// mark proves that nothing was lost.
    fn check_emptiness(&self) -> Result<(), Error> {
        let cause = match &self.volume {
            Some(filter) if !filter.wanted.is_empty() => filter.refusal(self.reader.as_ref()),
            _ if self.format() == native::NAME => return Ok(()),
            _ => match self.reader.warnings().first() {
                Some(warning) => {
                    format!(
                        "holds no {} requests ({})",
                        self.format(),
                        warning.trim_end_matches('.')
                    )
                }
                None => format!("holds no {} requests", self.format()),
            },
        };
        Err(Error::Invalid { file: self.file.clone(), cause })
    }
}

impl Source for Trace {
    fn format(&self) -> &'static str {
        self.reader.format()
    }

    fn header(&self) -> &Header {
        self.reader.header()
    }

    fn provenance(&self) -> Provenance {
        self.reader.provenance()
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        loop {
            self.fill_or_salvage(batch)?;
            if batch.is_empty() {
                let is_empty = self.last_time_ns.is_none()
                    || self.volume.as_ref().is_some_and(VolumeFilter::has_met_only_others);
                return if is_empty { self.check_emptiness() } else { Ok(()) };
            }
            if let Some(filter) = &mut self.volume {
                filter.apply(self.reader.as_ref(), batch);
            }
            if let Some(last) = batch.last() {
                self.last_time_ns = Some(last.time_ns);
                return Ok(());
            }
        }
    }

    fn fill_pages(&mut self, batch: &mut PageBatch) -> bool {
        let is_unfiltered = self.volume.is_none() && self.salvage_warning.is_none();
        let filled = is_unfiltered && self.reader.fill_pages(batch);
        if filled {
            self.last_time_ns = batch.times_ns.last().copied();
        }
        filled
    }

    fn keep_calls_folded(&mut self) {
        self.reader.keep_calls_folded();
    }

    fn skip_changed_sectors(&mut self) {
        self.reader.skip_changed_sectors();
    }

    fn processes(&self) -> &[ProcessId] {
        self.volume.as_ref().map_or_else(|| self.reader.processes(), |filter| &filter.processes)
    }

    fn process_names(&self) -> &[String] {
        self.reader.process_names()
    }

    fn names(&self) -> BTreeMap<FileId, String> {
        match &self.volume {
            Some(filter) => BTreeMap::from([(FileId(0), filter.name.clone())]),
            None => self.reader.names(),
        }
    }

    fn name(&self, file: FileId) -> Option<String> {
        match &self.volume {
            Some(filter) => (file == FileId(0)).then(|| filter.name.clone()),
            None => self.reader.name(file),
        }
    }

    fn warnings(&self) -> Vec<String> {
        let own = self.devices_warning().into_iter().chain(self.salvage_warning.clone());
        self.reader.warnings().into_iter().chain(own).collect()
    }

    fn progress(&self) -> Option<f64> {
        self.reader.progress()
    }
}

/// Keeps the requests of one volume, which becomes volume 0.
struct VolumeFilter {
    name: String,
    /// Whether each volume, by number, has that name; `None` for one that has not appeared.
    wanted: Vec<Option<bool>>,
    /// Who made the requests that were last kept.
    processes: Vec<ProcessId>,
}

impl VolumeFilter {
    fn apply(&mut self, reader: &dyn Source, batch: &mut Vec<Request>) {
        self.processes.clear();
        let mut processes = reader.processes().iter();
        batch.retain_mut(|request| {
            let file = std::mem::take(&mut request.file);
            let index = file.0 as usize;
            if index >= self.wanted.len() {
                self.wanted.resize(index + 1, None);
            }
            let is_wanted = || volume_name(reader, file) == self.name;
            let is_kept = match (&mut self.wanted[index], request.op) {
                _ if request.is_time_mark() => true,
                // A CSV sync that names no volume is filed under volume 0, which may have no name
                // yet, so the answer is not remembered.
                (None, Op::Sync(_)) => is_wanted(),
                (wanted, _) => *wanted.get_or_insert_with(is_wanted),
            };
            self.processes.extend(processes.next().filter(|_| is_kept));
            is_kept
        });
    }

    fn has_met_only_others(&self) -> bool {
        self.wanted.contains(&Some(false)) && !self.wanted.contains(&Some(true))
    }

    fn refusal(&self, reader: &dyn Source) -> String {
        let seen = (0..).zip(&self.wanted).filter(|(_, wanted)| wanted.is_some());
        let mut names: Vec<_> = seen.map(|(file, _)| volume_name(reader, FileId(file))).collect();
        let wanted = self.name.to_lowercase();
        names.sort_by_cached_key(|name| strsim::levenshtein(&name.to_lowercase(), &wanted));
        format!("has no volume {}; it has {}", quoted(self.name.as_bytes()), listed(&names))
    }
}

/// The first few of `names`, quoted.
fn listed(names: &[String]) -> String {
    const LISTED: usize = 12;
    let first: Vec<_> = names.iter().take(LISTED).map(|name| quoted(name.as_bytes())).collect();
    match names.len().saturating_sub(LISTED) {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}
