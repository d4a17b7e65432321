//! A request shows as an event at each stage of its way to the device. Those of one stage are
//! counted, and the others tell who made the request and whether it had to be sent again.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::rwbs::Rwbs;
use crate::text::fields::leading_digits;
use crate::text::sink::{Sink, Volume};
use crate::text::verdict::BadLine;
use crate::{Op, ProcessId};

/// A request is requeued soon after it is issued, so only this many are remembered.
const RECENT_REQUESTS: usize = 256;

/// A request that was merged into another is never issued, so its submitter must be forgotten.
const MOST_SUBMITTERS: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// A process has handed it to the block layer.
    Queue,
    /// It could not be merged, and so begins a request of its own.
    Allocate,
    /// It waits in the scheduler.
    Insert,
    /// It goes to the driver, often on the time of a kernel thread.
    Issue,
    /// The driver has given it back, to be issued again.
    Requeue,
    Complete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Device {
    pub major: u32,
    pub minor: u32,
}

impl Device {
    /// Takes `major,minor` from the start of `text`.
    #[inline]
    pub(super) fn split_from(text: &[u8]) -> Option<(Device, &[u8])> {
        let number = |text| match leading_digits(text) {
            (value, len @ 1..) => Some((u32::try_from(value).ok()?, &text[len..])),
            _ => None,
        };
        let (major, rest) = number(text.trim_ascii_start())?;
        let (minor, rest) = number(rest.strip_prefix(b",")?)?;
        rest.first().is_none_or(u8::is_ascii_whitespace).then_some((Device { major, minor }, rest))
    }
}

pub(crate) struct Event {
    pub stage: Stage,
    pub time_ns: u128,
    pub device: Device,
    pub rwbs: Rwbs,
    /// The first sector, and how many.
    pub sectors: (u64, u64),
    /// The process that was running.
    pub process: ProcessId,
}

/// What a request keeps through a requeue. It may have lost its first sectors, if those were done.
#[derive(Clone, Copy, PartialEq)]
struct Identity {
    device: Device,
    op: Option<Op>,
    end_sector: u64,
}

impl Event {
    fn identity(&self) -> Identity {
        // An empty request has no address, and prints 0 at one stage and -1 at another.
        let (first, count) = self.sectors;
        let end_sector = if count == 0 { 0 } else { first.wrapping_add(count) };
        Identity { device: self.device, op: self.rwbs.op, end_sector }
    }
}

/// Makes one request of each request's events.
pub(crate) struct EventCounter {
    pub counted: Stage,
    /// Who began the requests that have not yet been counted, by their first sectors.
    submitters: FxHashMap<(Device, u64), ProcessId>,
    /// Counted, and not known to be complete.
    in_flight: VecDeque<Identity>,
    requeued: VecDeque<Identity>,
    /// Requests with an address and no data, such as those that zero sectors.
    without_data: u64,
}

impl EventCounter {
    pub fn new(counted: Stage) -> EventCounter {
        EventCounter {
            counted,
            submitters: FxHashMap::default(),
            in_flight: VecDeque::new(),
            requeued: VecDeque::new(),
            without_data: 0,
        }
    }

    /// Whether events of `stage` change anything. Those of the first stage need no others.
    #[inline]
    pub fn needs(&self, stage: Stage) -> bool {
        self.counted != Stage::Queue || stage == Stage::Queue
    }

    #[inline]
    pub fn add(&mut self, event: &Event, sink: &mut Sink) -> Result<(), BadLine> {
        match event.stage {
            stage if stage == self.counted => return self.count(event, sink),
            Stage::Queue | Stage::Allocate | Stage::Insert => self.note_submitter(event),
            // A request that the driver refused outright is requeued before it was ever issued.
            Stage::Requeue if remove(&mut self.in_flight, event.identity()) => {
                remember(&mut self.requeued, event.identity());
            }
            Stage::Complete => drop(remove(&mut self.in_flight, event.identity())),
            Stage::Requeue | Stage::Issue => {}
        }
        Ok(())
    }

    #[inline]
    fn count(&mut self, event: &Event, sink: &mut Sink) -> Result<(), BadLine> {
        let Event { time_ns, device, rwbs, sectors, .. } = *event;
        let is_sent_again = remove(&mut self.requeued, event.identity());
        if !is_sent_again {
            let volume = Volume::Device { major: device.major, minor: device.minor };
            rwbs.submit(sink, time_ns, volume, sectors)?;
            let submitter = self.submitters.remove(&(device, sectors.0)).filter(|_| sectors.1 > 0);
            sink.attribute_to(submitter.unwrap_or(event.process));
            let has_address = sectors.1 > 0 && sectors.0 != u64::MAX;
            self.without_data += u64::from(rwbs.op.is_none() && has_address);
        }
        if matches!(self.counted, Stage::Insert | Stage::Issue) {
            remember(&mut self.in_flight, event.identity());
        }
        Ok(())
    }

    fn note_submitter(&mut self, event: &Event) {
        if event.sectors.1 == 0 {
            return;
        }
        if self.submitters.len() == MOST_SUBMITTERS {
            self.submitters.clear();
        }
        let submitter =
            self.submitters.entry((event.device, event.sectors.0)).or_insert(event.process);
        // A write that waited for a flush is inserted by a kernel thread.
        if event.stage != Stage::Insert {
            *submitter = event.process;
        }
    }

    pub fn warning(&self) -> Option<String> {
        (self.without_data > 0).then(|| {
            format!(
                "Requests that name sectors but carry no data (N), such as those that zero a \
                 range, were left out: {} of them.",
                self.without_data
            )
        })
    }
}

fn remember(recent: &mut VecDeque<Identity>, request: Identity) {
    if recent.len() == RECENT_REQUESTS {
        recent.pop_front();
    }
    recent.push_back(request);
}

/// Whether `request` was there.
#[inline]
fn remove(recent: &mut VecDeque<Identity>, request: Identity) -> bool {
    let place = recent.iter().rposition(|&other| other == request);
    place.and_then(|place| recent.remove(place)).is_some()
}
