//! Settles a replay's configuration, from its flags and from what the trace says of itself.

use std::sync::Arc;
use std::time::Duration;

use super::started::StartedDevices;
use super::trace::Trace;
use crate::buffer::{Dirtying, Discard, Footprint, Map};
use crate::config::{Amount, Config, Extent, RunSettings, Scenario, check_raw_chip, logical_bytes};
use crate::error::{Error, Result};
use crate::ftl::{self, DieLayout, Start};
use crate::policy::Registry;
use crate::queue::Arrivals;
use crate::units;

/// Whose timer a replay follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timer {
    /// The live run's, as it was recorded.
    Recorded,
    Off,
    /// One derived from the times of the requests.
    Every(Duration),
}

/// One configuration on one trace.
#[derive(Clone)]
pub struct Replay<'a> {
    pub(super) trace: &'a Trace,
    pub(super) config: Config,
    pub(super) timer: Timer,
    pub(super) skips_reads: bool,
    /// Whether no flag overrides the settings of a recording.
    pub(super) is_as_recorded: bool,
    pub(super) warnings: Vec<String>,
    /// The trace's pages, under `--map dense`.
    pub(super) footprint: Option<Arc<Footprint>>,
    /// In a sweep, the devices that its runs share.
    pub(super) started: Option<&'a StartedDevices>,
}

impl<'a> Replay<'a> {
    /// Whether such a replay reads its trace more than once.
    pub fn needs_many_passes(given: &Scenario, registry: &Registry) -> bool {
        let is_offline = registry.choose(&given.run.policy()).is_ok_and(|it| it.is_offline());
        is_offline
            || given.run.has_shares()
            || given.needs_footprint()
            || given.replay.repeat() > 1
            || given.replay.spread()
    }

    /// Plans a replay, in which a share such as `--buffer 10%` is one of `extent`.
    pub(super) fn for_extent(
        trace: &'a Trace,
        scenario @ Scenario { run: given, replay }: &Scenario,
        registry: &Registry,
        extent: Extent,
    ) -> Result<Replay<'a>> {
        let recording = trace.recording.as_ref();
        scenario.check_for_raw(&trace.name, recording)?;
        let mut settings = given
            .clone()
            .or(recording.map(|recording| recording.settings.clone()).unwrap_or_default());
        let mut device = settings.device.resolve(
            recording.map(|recording| &recording.chip),
            Start::Full,
            registry,
        )?;
        check_raw_chip(&device, &trace.name, recording)?;
        device.dies = DieLayout { channels: replay.channels(), dies_per_channel: replay.dies() };
        device.validate()?;
        if given.page_size.is_none() {
            let traces_own = settings.page_size.or(trace.header.page_size.map(u64::from));
            settings.page_size = traces_own.map(|size| size.max(device.chip.page_size.into()));
        }
        let fits = |recorded| logical_bytes(&device).is_none_or(|bytes| bytes >= recorded);
        let keeps_addresses = recording.is_some_and(|recording| fits(recording.logical_bytes));
        let mut config = settings.resolve(device, registry, Some(extent))?;
        config.buffer.map =
            replay.map.unwrap_or(if keeps_addresses { Map::Direct } else { Map::Packed });
        config.repeat = replay.repeat();
        config.reused_image = recording.is_some_and(|recording| recording.reused_image);
        if let (Some(recording), None) = (recording, &config.product) {
            config.product = recording.product_as(&config.device, registry)?;
        }
        config.spread = replay.spread();
        if config.spread && config.period.is_none() {
            return Err(Error::bad_input("--spread needs a --period to spread the calls over"));
        }
        config.batch_syncs = replay.batch_syncs.filter(|interval| !interval.is_zero());
        if config.batch_syncs.is_some() && !trace.header.timed && !config.spread {
            return Err(Error::bad_input(format!(
                "{} has no times, so --batch-syncs needs --spread and a --period",
                trace.name
            )));
        }
        config.arrivals = replay.arrivals;
        if matches!(config.arrivals, Some(Arrivals::Trace { .. }))
            && !trace.header.timed
            && !config.spread
        {
            return Err(Error::bad_input(format!(
                "{} has no times, so --arrivals trace cannot tell when its calls arrive: \
                 use --arrivals closed:depth=N, or give it times with --spread",
                trace.name
            )));
        }
        let timer = match (given.sync_every, config.sync_every) {
            (None, _) if !config.spread => Timer::Recorded,
            (_, None) => Timer::Off,
            (_, Some(interval)) => Timer::Every(interval),
        };
        let is_as_recorded = *given == RunSettings::default() && !config.spread;
        let planned = Replay {
            trace,
            config,
            timer,
            skips_reads: false,
            is_as_recorded,
            warnings: Vec::new(),
            footprint: None,
            started: None,
        };
        Ok(planned.within_what_the_trace_knows())
    }

    pub fn trace(&self) -> &'a Trace {
        self.trace
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// This replay with no warm-up, for so many `passes`, on a chip whose blocks fail.
    pub fn wearing_out(mut self, passes: u32) -> Self {
        (self.config.warmup, self.config.repeat) = (0, passes);
        self.config.device.faults.wear_out = true;
        self
    }

    /// This replay's references alone, in a buffer of `frames`, with no device behind them.
    pub(super) fn without_device(&self, frames: usize) -> Result<Self> {
        let mut bare = self.clone();
        bare.config.device.ftl = ftl::parse("none")?;
        (bare.config.device.dies, bare.config.arrivals) = (DieLayout::ONE, None);
        (bare.config.buffer.frames, bare.config.warmup, bare.config.ignore_sync) =
            (frames, 0, true);
        // The clock changes the references only if syncs are batched.
        if self.config.batch_syncs.is_none() {
            (bare.config.spread, bare.timer) = (false, Timer::Off);
        }
        Ok(bare)
    }

    /// Whether the warm-up is the live run's own, which may have outlasted that run.
    pub(super) fn warms_up_as_recorded(&self) -> bool {
        let recorded = self.trace.recording.as_ref().map(|recording| recording.settings.warmup());
        recorded == Some(Amount::Exactly(self.config.warmup))
    }

    /// Whether discarded pages may hold other bytes here than when the writes were compared with them.
    pub(super) fn changes_are_inexact(&self) -> bool {
        let Some(recorded) = self.trace.recording.as_ref().map(|recording| &recording.settings)
        else {
            return false;
        };
        let buffer = &self.config.buffer;
        buffer.dirty == Dirtying::Content
            && !self.is_as_recorded
            && [recorded.discard, Some(buffer.discard)].contains(&Some(Discard::Off))
    }

    /// Drops the settings that the trace cannot support, with a warning for each.
    fn within_what_the_trace_knows(mut self) -> Self {
        let (trace, config) = (self.trace, &mut self.config);
        let mut warn = |sentence: &str| self.warnings.push(sentence.to_owned());
        if config.buffer.dirty == Dirtying::Content && trace.recording.is_none() {
            config.buffer.dirty = Dirtying::Range;
            warn(
                "The trace does not say which bytes its writes changed, so --dirty range was used instead of content.",
            );
        }
        if config.sync_every.is_some() && !trace.header.timed && !config.spread {
            (config.sync_every, self.timer) = (None, Timer::Off);
            warn("The trace has no times, so --sync-every had no effect.");
        }
        if config.reused_image && config.device.is_raw() {
            warn(
                "The recording began on a reused image, whose wear and bad marks are not in the trace.",
            );
        } else if config.reused_image {
            warn(
                "The recording began on a reused image, whose state is not in the trace, so flash counts differ from the live run's.",
            );
        }
        if let Some(size) = trace.header.page_size.filter(|&size| size != config.buffer.page_size) {
            let [own, ours] = [size, config.buffer.page_size].map(|size| units::size(size.into()));
            warn(&format!(
                "The trace's pages are {own} and the buffer's are {ours}, so a request is not one reference."
            ));
        }
        self
    }
}
