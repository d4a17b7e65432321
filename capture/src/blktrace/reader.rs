//! Reads all of a trace's events, and hands them out in order of time.
//!
//! Each CPU's events come in a file of their own, or in a pipe as a burst whenever its buffer is
//! full, so they must be sorted. They are counted as in blkparse's text.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::files::others_of_set;
use super::record::{Layout, MAGIC_BYTES, Record};
use crate::input::Input;
use crate::source::BATCH_REQUESTS;
use crate::text::{Device, Event, EventCounter, Losses, Rwbs, Sink, Stage, stage_warning};
use crate::{Error, FileId, Header, ProcessId, Provenance, Request, SECTOR_BYTES, Source};

pub(crate) const NAME: &str = "blktrace";

/// What is kept of a record until its turn comes.
struct Kept {
    time_ns: u64,
    sector: u64,
    bytes: u32,
    pid: u32,
    device: Device,
    stage: Stage,
    rwbs: Rwbs,
}

/// The sequence numbers of one device on one CPU. Those that are missing between them were lost.
struct Sequence {
    first: u32,
    last: u32,
    count: u64,
}

pub(crate) struct Reader {
    file: String,
    header: Header,
    events: Vec<Kept>,
    events_read: usize,
    counter: EventCounter,
    sink: Sink,
    /// The names that each process id has had, and since when.
    pids: FxHashMap<u32, Vec<(u64, ProcessId)>>,
    sequences: FxHashMap<(Device, u32), Sequence>,
    files: usize,
    /// Held back until all that is sound has been handed out.
    damage: Option<Error>,
}

impl Reader {
    pub fn open(mut input: Input) -> Result<Reader, Error> {
        let others = input.path().map(others_of_set).unwrap_or_default();
        let mut reader = Reader {
            file: input.name().to_owned(),
            header: Header { page_size: None, timed: true, recording: None },
            events: Vec::new(),
            events_read: 0,
            counter: EventCounter::new(Stage::Issue),
            sink: Sink::new(None),
            pids: FxHashMap::default(),
            sequences: FxHashMap::default(),
            files: 1 + others.len(),
            damage: None,
        };
        reader.load(&mut input)?;
        others.iter().try_for_each(|path| reader.load(&mut Input::open(path)?))?;
        reader.events.sort_by_key(|event| event.time_ns);
        reader.pids.values_mut().for_each(|names| names.sort_by_key(|&(since, _)| since));
        Ok(reader)
    }

    fn load(&mut self, input: &mut Input) -> Result<(), Error> {
        for records in 0.. {
            match self.load_record(input, records) {
                Ok(true) => continue,
                Ok(false) => {}
                Err(damage @ Error::Damaged { .. }) => drop(self.damage.get_or_insert(damage)),
                Err(other) => return Err(other),
            }
            break;
        }
        Ok(())
    }

    /// False at the end of the input.
    #[inline]
    fn load_record(&mut self, input: &mut Input, records: u64) -> Result<bool, Error> {
        let require = |input: &mut Input, bytes| match input.require(bytes)? {
            true => Ok(()),
            false => Err(input.damaged(format!("is cut short after {records} records of {NAME}"))),
        };
        if !input.require(1)? {
            return Ok(false);
        }
        require(input, MAGIC_BYTES)?;
        let Some(layout) = Layout::of(input.available()) else {
            return Err(match records {
                0 => input.invalid("is not blktrace's binary output"),
                _ => input.damaged(format!("is damaged after {records} records of {NAME}")),
            });
        };
        let record_bytes = layout.record_bytes().ok_or_else(|| {
            input
                .invalid(format!("is version {} of {NAME}; only 7 and 8 are known", layout.version))
        })?;
        require(input, record_bytes)?;
        let record = layout.decode(input.available());
        require(input, record_bytes + record.payload_bytes)?;
        self.keep(&record, &input.available()[record_bytes..][..record.payload_bytes]);
        input.consume(record_bytes + record.payload_bytes);
        Ok(true)
    }

    #[inline]
    fn keep(&mut self, record: &Record, payload: &[u8]) {
        let &Record { sequence, time_ns, sector, bytes, pid, device, cpu, .. } = record;
        if let Some(name) = record.process_name(payload) {
            self.pids.entry(pid).or_default().push((time_ns, self.sink.process_names.id(name)));
        }
        if !record.is_note() {
            let new = Sequence { first: sequence, last: sequence, count: 0 };
            let seen = self.sequences.entry((device, cpu)).or_insert(new);
            (seen.first, seen.last) = (seen.first.min(sequence), seen.last.max(sequence));
            seen.count += 1;
        }
        let Some(stage) = record.stage() else { return };
        if stage == Stage::Queue && self.counter.counted != Stage::Queue {
            self.counter.counted = Stage::Queue;
            self.events.clear();
        }
        if self.counter.needs(stage) {
            self.events.push(Kept {
                time_ns,
                sector,
                bytes,
                pid,
                device,
                stage,
                rwbs: record.rwbs(),
            });
        }
    }

    /// `blkparse -d` shifts the times of events but not those of notes, so a first name always counts.
    fn process(&self, event: &Kept) -> ProcessId {
        self.pids.get(&event.pid).map_or(ProcessId::UNKNOWN, |names| {
            names[names.partition_point(|&(since, _)| since <= event.time_ns).saturating_sub(1)].1
        })
    }

    fn fill_sink(&mut self) -> Result<(), Error> {
        while self.sink.batch.len() < BATCH_REQUESTS {
            let Some(kept) = self.events.get(self.events_read) else {
                return self.damage.take().map_or(Ok(()), Err);
            };
            let event = Event {
                stage: kept.stage,
                time_ns: kept.time_ns.into(),
                device: kept.device,
                rwbs: kept.rwbs,
                sectors: (kept.sector, u64::from(kept.bytes) / SECTOR_BYTES),
                process: self.process(kept),
            };
            self.counter.add(&event, &mut self.sink).map_err(|bad| Error::Invalid {
                file: self.file.clone(),
                cause: format!("holds an impossible event: {}", bad.0.cause),
            })?;
            self.events_read += 1;
        }
        Ok(())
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
        Provenance { has_passed_cache: true, names_processes: true }
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        self.sink.begin_batch();
        let outcome = self.fill_sink();
        std::mem::swap(batch, &mut self.sink.batch);
        outcome
    }

    fn processes(&self) -> &[ProcessId] {
        &self.sink.processes
    }

    fn process_names(&self) -> &[String] {
        self.sink.process_names.all()
    }

    fn names(&self) -> BTreeMap<FileId, String> {
        self.sink.names()
    }

    fn name(&self, file: FileId) -> Option<String> {
        self.sink.volume_names.get(file.0 as usize).cloned()
    }

    fn warnings(&self) -> Vec<String> {
        let mut losses = Losses::default();
        for Sequence { first, last, count } in self.sequences.values() {
            losses.add((u64::from(last - first) + 1).saturating_sub(*count));
        }
        let has_counted = self.events.iter().any(|event| event.stage == self.counter.counted);
        let merged = (self.files > 1).then(|| {
            format!("blktrace wrote a file for each CPU, so all {} were read as one.", self.files)
        });
        let all = [stage_warning(self.counter.counted, has_counted), losses.warning(), merged];
        all.into_iter().flatten().chain(self.sink.times.warnings()).collect()
    }

    fn progress(&self) -> Option<f64> {
        Some(self.events_read as f64 / self.events.len().max(1) as f64)
    }
}
