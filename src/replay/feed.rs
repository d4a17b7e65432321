//! The requests of a replay: the trace's own, looped, with the timer's syncs put in or taken out.

use nandbed_capture::{CallKind, Op, PageBatch, Place, Request, Source, SyncScope};

use super::batching::SyncBatcher;
use super::passes::{Needs, Passes};
use super::plan::{Replay, Timer};
use super::spread::Spread;
use super::trace::Trace;
use crate::buffer::Dirtying;
use crate::error::Result;
use crate::progress::{Monitor, Stage};
use crate::testbed::ProcessMeter;

/// Some requests, perhaps none.
pub enum Batch<'a> {
    Pages(&'a PageBatch),
    Requests(&'a [Request]),
}

/// Reads a trace in batches. The last batch holds the one `End`.
pub struct Feed<'a> {
    trace: &'a Trace,
    reader: Passes<'a>,
    pub processes: ProcessMeter,
    timer: Timer,
    spread: Option<Spread>,
    batcher: Option<SyncBatcher>,
    skips_reads: bool,
    requests: Vec<Request>,
    pages: PageBatch,
    /// Whether the latest batch is in `pages`.
    is_single_page: bool,
    passes: u32,
    /// How many passes have been read to their end.
    pub pass: u32,
    ended: bool,
    /// Whether a recording is still in its set-up, which only the first pass plays.
    in_setup: bool,
    /// When set-up ended or a foreign trace began, and the latest request, by the trace's own clock.
    origin: Option<u64>,
    latest: u64,
    /// What this pass adds to every time.
    shift: u64,
    next_tick: u64,
}

impl<'a> Feed<'a> {
    pub fn new(replay: &Replay<'a>) -> Result<Feed<'a>> {
        Feed::open(replay, false)
    }

    /// For a caller that counts requests, whose number must not depend on how they were stored.
    pub fn with_every_call(replay: &Replay<'a>) -> Result<Feed<'a>> {
        Feed::open(replay, true)
    }

    fn open(replay: &Replay<'a>, every_call: bool) -> Result<Feed<'a>> {
        let needs = Needs {
            many_passes: replay.config.repeat > 1,
            changed_sectors: replay.config.buffer.dirty == Dirtying::Content,
            every_call,
        };
        let with = |spread| Feed::with(replay, needs, spread);
        let Some(period) = replay.config.period.filter(|_| replay.config.spread) else {
            return with(None);
        };
        let mut count = Feed { passes: 1, timer: Timer::Off, ..with(Some(Spread::default()))? };
        while count.advance()? {}
        let calls = count.spread.map_or(0, |spread| spread.stamped);
        with(Some(Spread { period_ns: period.as_nanos() as u64, calls, stamped: 0 }))
    }

    fn with(replay: &Replay<'a>, needs: Needs, spread: Option<Spread>) -> Result<Feed<'a>> {
        let trace = replay.trace;
        Ok(Feed {
            trace,
            reader: Passes::open(trace, needs)?,
            processes: ProcessMeter::new(&trace.header, replay.config.warmup),
            timer: replay.timer,
            spread,
            batcher: replay.config.batch_syncs.map(|interval| SyncBatcher::new(trace, interval)),
            skips_reads: replay.skips_reads,
            requests: Vec::new(),
            pages: PageBatch::default(),
            is_single_page: false,
            passes: replay.config.repeat,
            pass: 0,
            ended: false,
            in_setup: trace.recording.is_some(),
            origin: spread.map(|_| 0),
            latest: 0,
            shift: 0,
            next_tick: 0,
        })
    }

    /// The trace's reader, for its names and warnings.
    pub fn source(&self) -> &dyn Source {
        self.reader.source.as_ref()
    }

    /// The share of the replay that has been read, where that is known.
    pub fn progress(&self) -> Option<f64> {
        let passes_read = f64::from(self.pass) + self.reader.progress()?;
        Some((passes_read / f64::from(self.passes)).min(1.0))
    }

    /// Whether the trace ended before its set-up did.
    pub fn is_in_setup(&self) -> bool {
        self.in_setup
    }

    /// Moves on to the next batch. False once there are no more.
    pub fn advance(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        // A batch of single-page requests is nearly always followed by another.
        if !(self.is_single_page && self.fill_pages()) {
            let mut requests = std::mem::take(&mut self.requests);
            self.fill(&mut requests)?;
            if self.skips_reads {
                requests.retain(|request| request.op != Op::Read);
            }
            self.is_single_page = self.pages.gather(&requests);
            self.requests = requests;
        }
        Ok(true)
    }

    /// Shows `visit` all the requests, in a pass that can be cancelled but is no progress.
    pub fn for_each(
        mut self,
        monitor: Monitor,
        mut visit: impl FnMut(&Request) -> Result<()>,
    ) -> Result<()> {
        while self.advance()? {
            match self.batch() {
                Batch::Pages(pages) => pages.requests().try_for_each(|request| visit(&request))?,
                Batch::Requests(requests) => requests.iter().try_for_each(&mut visit)?,
            }
            monitor.tell(Stage::Replaying, Some(0.0))?;
        }
        Ok(())
    }

    pub fn batch(&self) -> Batch<'_> {
        if self.is_single_page {
            Batch::Pages(&self.pages)
        } else {
            Batch::Requests(&self.requests)
        }
    }

    fn needs_each_request(&self) -> bool {
        self.trace.recording.is_some()
            || self.spread.is_some()
            || self.batcher.is_some()
            || matches!(self.timer, Timer::Every(_))
    }

    /// Takes single-page requests straight from the source, unless they must be looked at one by one.
    fn fill_pages(&mut self) -> bool {
        if self.needs_each_request() || !self.reader.fill_pages(&mut self.pages) {
            return false;
        }
        let times = self.pages.times_ns();
        if self.pass > 0 {
            // The first pass has found the latest time.
            self.pages.delay(self.shift);
        } else if self.passes > 1 {
            self.latest = times.iter().copied().fold(self.latest, u64::max);
        } else if let Some(&last) = times.last() {
            self.latest = last;
        }
        if self.skips_reads {
            self.pages.keep_writes();
        }
        true
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<()> {
        if self.pass == self.passes {
            self.ended = true;
            let time_ns = self.latest.saturating_add(self.shift);
            *batch = vec![Request { time_ns, ..Request::new(Op::End, Place::NOWHERE) }];
            return Ok(());
        }
        self.reader.fill(batch)?;
        let needs_admitting = self.needs_each_request() || self.passes > 1;
        let done = if needs_admitting { self.admit_ordinary(batch) } else { 0 };
        for (request, &process) in batch.iter().zip(self.reader.processes()).skip(done) {
            self.processes.add(request, process);
        }
        if batch.is_empty() {
            self.end_pass(batch)?;
        } else if needs_admitting {
            batch.extract_if(done.., |request| !self.admit(request)).for_each(drop);
            if let Timer::Every(interval) = self.timer {
                self.add_ticks(batch, interval.as_nanos() as u64);
            }
            if let Some(batcher) = &mut self.batcher {
                batcher.rewrite(batch);
            }
        } else if let Some(last) = batch.last() {
            self.latest = last.time_ns;
        }
        Ok(())
    }

    fn end_pass(&mut self, batch: &mut Vec<Request>) -> Result<()> {
        if let Some(batcher) = &mut self.batcher {
            batcher.end_pass(batch);
        }
        self.pass += 1;
        if self.pass < self.passes {
            self.shift =
                self.shift.saturating_add(self.latest.saturating_sub(self.origin.unwrap_or(0)));
            self.in_setup = self.trace.recording.is_some();
            self.spread = self.spread.map(|spread| Spread { stamped: 0, ..spread });
            self.reader.rewind()?;
        }
        Ok(())
    }

    /// Meters and [admits](Feed::admit) the first requests of `batch` in one look at each, for as
    /// long as only their times change. Says how many those were, which is nearly always all.
    #[inline(never)]
    fn admit_ordinary(&mut self, batch: &mut [Request]) -> usize {
        let (processes, mut latest, shift) = (self.reader.processes(), self.latest, self.shift);
        let meters_reads = !processes.is_empty() && self.processes.is_warming_up();
        if self.in_setup || self.origin.is_none() || self.spread.is_some() || meters_reads {
            return 0;
        }
        let mut done = 0;
        for request in batch {
            match (request.op, processes.get(done)) {
                (Op::End | Op::Reset | Op::Sync(SyncScope::Timer), _) => break,
                (Op::Write | Op::Call(CallKind::Write), Some(&process)) => {
                    self.processes.add(request, process)
                }
                _ => {}
            }
            latest = latest.max(request.time_ns);
            request.time_ns = request.time_ns.saturating_add(shift);
            done += 1;
        }
        self.latest = latest;
        done
    }

    /// Moves `request` to this pass's time, and says whether to play it.
    fn admit(&mut self, request: &mut Request) -> bool {
        let in_setup = self.in_setup;
        self.in_setup &= request.op != Op::Reset;
        let is_played = match request.op {
            _ if in_setup => self.pass == 0,
            Op::End => false,
            Op::Sync(SyncScope::Timer) => self.timer == Timer::Recorded,
            _ => true,
        };
        if let Some(spread) = &mut self.spread {
            request.time_ns = spread.stamp(is_played && !in_setup && !request.chained);
        }
        if !self.in_setup {
            self.origin.get_or_insert(request.time_ns);
        }
        self.latest = self.latest.max(request.time_ns);
        request.time_ns = request.time_ns.saturating_add(self.shift);
        is_played
    }

    /// Puts a sync before the first call after each tick.
    fn add_ticks(&mut self, batch: &mut Vec<Request>, interval: u64) {
        let Some(origin) = self.origin else { return };
        self.next_tick = self.next_tick.max(origin.saturating_add(interval));
        for request in std::mem::take(batch) {
            if !request.chained && request.time_ns >= self.next_tick {
                // The tick comes between two requests, so it takes the later one's time.
                batch.push(Request {
                    time_ns: request.time_ns,
                    ..Request::new(Op::Sync(SyncScope::Timer), Place::NOWHERE)
                });
                let since_tick = (request.time_ns - origin) % interval;
                self.next_tick = (request.time_ns - since_tick).saturating_add(interval);
            }
            batch.push(request);
        }
    }
}
