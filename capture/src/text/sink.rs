//! Turns what a parser found into requests: it applies the limits, numbers the volumes and starts
//! the clock at zero.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::time_span::TimeSpan;
use super::verdict::{BadLine, Seen};
use crate::error::printable;
use crate::limits::{MAX_VOLUMES, PAGE_LIMIT, checked_range};
use crate::{FileId, Op, Place, ProcessId, ProcessNames, Request, SyncScope};

/// How a line names its volume.
#[derive(Clone, Copy)]
pub(crate) enum Volume<'a> {
    /// The format has only one.
    Only,
    Number(u64),
    Device {
        major: u32,
        minor: u32,
    },
    Name(&'a [u8]),
}

pub(crate) struct Sink {
    pub batch: Vec<Request>,
    /// In order of first appearance.
    pub volume_names: Vec<String>,
    /// Who made each request of the batch, in a format that says.
    pub processes: Vec<ProcessId>,
    pub process_names: ProcessNames,
    pub times: TimeSpan,
    numbered: FxHashMap<u64, FileId>,
    devices: FxHashMap<(u32, u32), FileId>,
    named: FxHashMap<Box<[u8]>, FileId>,
    origin_ns: Option<u128>,
}

impl Sink {
    /// Times count from `origin_ns`, or else from the first. An earlier time becomes 0.
    pub fn new(origin_ns: Option<u128>) -> Sink {
        Sink {
            batch: Vec::new(),
            volume_names: Vec::new(),
            processes: Vec::new(),
            process_names: ProcessNames::default(),
            times: TimeSpan::default(),
            numbered: FxHashMap::default(),
            devices: FxHashMap::default(),
            named: FxHashMap::default(),
            origin_ns,
        }
    }

    pub fn begin_batch(&mut self) {
        self.batch.clear();
        self.processes.clear();
    }

    pub fn names(&self) -> BTreeMap<FileId, String> {
        (0..).map(FileId).zip(self.volume_names.iter().cloned()).collect()
    }

    /// Adds a request for one page, in a format with no times or volumes.
    #[inline]
    pub fn page(&mut self, op: Op, number: u64, eighths: u8) -> Result<Seen, BadLine> {
        if number >= PAGE_LIMIT {
            return Err(BadLine::new(format!("the page must be below 2^51, not {number}")));
        }
        self.batch.push(Request::new(op, Place::Page { number, eighths }));
        Ok(Seen::Record)
    }

    /// Adds a read, write or discard, unless it is empty.
    #[inline]
    pub fn bytes(
        &mut self,
        time_ns: u128,
        volume: Volume,
        op: Op,
        offset: u64,
        len: u64,
    ) -> Result<Seen, BadLine> {
        let range = checked_range(op, offset, len).map_err(BadLine::new)?;
        if len == 0 {
            Ok(Seen::Record)
        } else {
            self.push(time_ns, volume, op, Place::Bytes(range))
        }
    }

    pub fn flush(&mut self, time_ns: u128, volume: Volume) -> Result<Seen, BadLine> {
        self.push(time_ns, volume, Op::Sync(SyncScope::All), Place::NOWHERE)
    }

    /// Makes the request that was just added durable, as a write with forced unit access is over
    /// NBD: by a sync that belongs to the same call.
    pub fn force_latest(&mut self) {
        let Some(&Request { time_ns, file, .. }) = self.batch.last() else { return };
        let sync = Request::new(Op::Sync(SyncScope::All), Place::NOWHERE);
        self.batch.push(Request { time_ns, file, chained: true, ..sync });
    }

    /// Makes the trace's period reach to `time_ns`, by a request that does nothing.
    pub fn mark_time(&mut self, time_ns: u128) -> Result<(), BadLine> {
        self.push(time_ns, Volume::Only, Op::Read, Place::NOWHERE)?;
        self.attribute_to(ProcessId::UNKNOWN);
        Ok(())
    }

    /// Says who made the requests that were added since the last call.
    #[inline]
    pub fn attribute_to(&mut self, process: ProcessId) {
        self.processes.resize(self.batch.len(), process);
    }

    #[inline]
    fn push(&mut self, time: u128, volume: Volume, op: Op, place: Place) -> Result<Seen, BadLine> {
        let time_ns = u64::try_from(time.saturating_sub(*self.origin_ns.get_or_insert(time)))
            .map_err(|_| BadLine::new("the time is more than 500 years after the first"))?;
        let known = match volume {
            Volume::Only => Some(&FileId(0)),
            Volume::Number(number) => self.numbered.get(&number),
            Volume::Device { major, minor } => self.devices.get(&(major, minor)),
            Volume::Name(name) => self.named.get(name),
        };
        let file = known.copied().map_or_else(|| self.add_volume(volume), Ok)?;
        self.times.add(time);
        self.batch.push(Request { time_ns, file, ..Request::new(op, place) });
        Ok(Seen::Record)
    }

    #[cold]
    fn add_volume(&mut self, volume: Volume) -> Result<FileId, BadLine> {
        let file = FileId(self.volume_names.len() as u32);
        if file.0 == MAX_VOLUMES {
            return Err(too_many_volumes());
        }
        match volume {
            Volume::Only => {}
            Volume::Number(number) => {
                self.numbered.insert(number, file);
                self.volume_names.push(number.to_string());
            }
            Volume::Device { major, minor } => {
                self.devices.insert((major, minor), file);
                self.volume_names.push(format!("{major},{minor}"));
            }
            Volume::Name(name) => {
                self.named.insert(name.into(), file);
                self.volume_names.push(printable(name));
            }
        }
        Ok(file)
    }
}

pub(super) fn too_many_volumes() -> BadLine {
    BadLine::fatal(format!("the trace passes the limit of {MAX_VOLUMES} volumes"))
}
