//! Reads a trace pass after pass. A short one is decoded only once, and then served from memory.

use nandbed_capture::{Op, PageBatch, Place, ProcessId, Request, Source};

use super::trace::Trace;
use crate::error::Result;

/// A pass that is kept takes some 50 bytes a request, in each of a sweep's jobs.
const MOST_KEPT_REQUESTS: usize = 1 << 18;

const BATCH_REQUESTS: usize = 1024;

/// What a replay needs of its passes.
#[derive(Clone, Copy)]
pub struct Needs {
    pub many_passes: bool,
    pub changed_sectors: bool,
    /// A request for each call of a recording, even where a read or write could stand for it.
    pub every_call: bool,
}

pub struct Passes<'a> {
    trace: &'a Trace,
    needs: Needs,
    /// Its names and warnings are complete once the first pass has ended.
    pub source: Box<dyn Source>,
    memory: Memory,
}

enum Memory {
    /// There is only one pass, or it is too long.
    Unused,
    /// The first pass so far.
    Filling(KeptPass),
    /// With the number of batches that this pass has served.
    Serving(KeptPass, usize),
}

/// All of a pass but a recording's set-up, which is played only once.
#[derive(Default)]
struct KeptPass {
    requests: Vec<Request>,
    processes: Vec<ProcessId>,
    /// Each batch again as columns, if it has only single-page requests.
    pages: Vec<Option<PageBatch>>,
}

impl KeptPass {
    fn gather_pages(&mut self) {
        let gathered = |batch| {
            let mut pages = PageBatch::default();
            (self.processes.is_empty() && pages.gather(batch)).then_some(pages)
        };
        self.pages = self.requests.chunks(BATCH_REQUESTS).map(gathered).collect();
    }
}

/// `clone` builds the place on the stack and then moves it, which stalls the processor.
#[inline]
fn copy(request: &Request) -> Request {
    match *request {
        Request { place: Place::Bytes(range), changed: None, time_ns, op, file, chained } => {
            Request { place: Place::Bytes(range), changed: None, time_ns, op, file, chained }
        }
        _ => clone_slowly(request),
    }
}

#[cold]
fn clone_slowly(request: &Request) -> Request {
    request.clone()
}

fn nth_batch<T>(all: &[T], index: usize) -> &[T] {
    all.chunks(BATCH_REQUESTS).nth(index).unwrap_or_default()
}

impl<'a> Passes<'a> {
    pub fn open(trace: &'a Trace, needs: Needs) -> Result<Passes<'a>> {
        let memory =
            if needs.many_passes { Memory::Filling(KeptPass::default()) } else { Memory::Unused };
        Ok(Passes { trace, needs, source: read(trace, needs)?, memory })
    }

    /// As [`Source::fill`].
    pub fn fill(&mut self, batch: &mut Vec<Request>) -> Result<()> {
        if let Memory::Serving(kept, served) = &mut self.memory {
            batch.clear();
            batch.extend(nth_batch(&kept.requests, *served).iter().map(copy));
            *served += 1;
            return Ok(());
        }
        self.source.fill(batch).map_err(|error| self.trace.blame(error))?;
        self.keep(batch);
        Ok(())
    }

    /// As [`Source::fill_pages`].
    pub fn fill_pages(&mut self, pages: &mut PageBatch) -> bool {
        match &mut self.memory {
            Memory::Unused => self.source.fill_pages(pages),
            Memory::Filling(_) => false,
            Memory::Serving(kept, served) => {
                let Some(Some(kept)) = kept.pages.get(*served) else { return false };
                pages.copy_from(kept);
                *served += 1;
                true
            }
        }
    }

    fn keep(&mut self, batch: &[Request]) {
        let Memory::Filling(kept) = &mut self.memory else { return };
        let is_in_setup = self.trace.recording.is_some() && kept.requests.is_empty();
        let setup =
            batch.iter().take_while(|request| is_in_setup && request.op != Op::Reset).count();
        kept.requests.extend_from_slice(&batch[setup..]);
        kept.processes.extend(self.source.processes().iter().skip(setup));
        // Its size shows early that a long trace will not fit.
        let share = self.source.progress().map_or(1.0, |read| (2.0 * read).min(1.0));
        if kept.requests.len() as f64 > share * MOST_KEPT_REQUESTS as f64 {
            self.memory = Memory::Unused;
        }
    }

    /// As [`Source::processes`].
    pub fn processes(&self) -> &[ProcessId] {
        match &self.memory {
            Memory::Serving(kept, served) => nth_batch(&kept.processes, served.saturating_sub(1)),
            _ => self.source.processes(),
        }
    }

    /// The share of this pass that has been read, where that is known.
    pub fn progress(&self) -> Option<f64> {
        match &self.memory {
            Memory::Serving(kept, served) => Some(*served as f64 / (kept.pages.len() + 1) as f64),
            _ => self.source.progress(),
        }
    }

    /// Begins the next pass, once this one has ended.
    pub fn rewind(&mut self) -> Result<()> {
        match std::mem::replace(&mut self.memory, Memory::Unused) {
            Memory::Unused => self.source = read(self.trace, self.needs)?,
            Memory::Filling(mut kept) => {
                kept.gather_pages();
                self.memory = Memory::Serving(kept, 0);
            }
            Memory::Serving(kept, _) => self.memory = Memory::Serving(kept, 0),
        }
        Ok(())
    }
}

fn read(trace: &Trace, needs: Needs) -> Result<Box<dyn Source>> {
    let mut source = trace.read()?;
    if !needs.every_call {
        source.keep_calls_folded();
    }
    if !needs.changed_sectors {
        source.skip_changed_sectors();
    }
    Ok(source)
}
