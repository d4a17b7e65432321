//! Settles a replay's configuration, from its flags and from what the trace says of itself.

use std::collections::btree_map::Entry;
use std::sync::PoisonError;

use super::{Replay, Timer, Trace};
use crate::buffer::{Dirtying, Discard, Map};
use crate::config::{Extent, ReplaySettings, Settings, logical_bytes};
use crate::error::Result;
use crate::ftl::Start;
use crate::policy::Registry;
use crate::units;

impl<'a> Replay<'a> {
    /// Whether such a replay reads its trace more than once.
    pub fn needs_many_passes(
        settings: &Settings,
        replay: &ReplaySettings,
        registry: &Registry,
    ) -> bool {
        let policy = settings.policy.as_deref().and_then(|policy| registry.parse(policy).ok());
        let is_offline = policy.is_some_and(|policy| registry.entry(&policy).is_offline());
        is_offline || settings.has_shares() || replay.repeat.is_some_and(|passes| passes > 1)
    }

    /// Plans a replay. A share such as `--buffer 10%` costs a pass over the trace.
    pub fn plan(
        trace: &'a Trace,
        given: &Settings,
        replay: &ReplaySettings,
        registry: &Registry,
    ) -> Result<Replay<'a>> {
        let recording = trace.recording.as_ref();
        let mut settings = given
            .clone()
            .or(recording.map(|recording| recording.settings.clone()).unwrap_or_default());
        let device =
            settings.device.resolve(recording.map(|recording| &recording.chip), Start::Full)?;
        if given.page_size.is_none() {
            let traces_own = settings.page_size.or(trace.header.page_size.map(u64::from));
            settings.page_size = traces_own.map(|size| size.max(device.chip.page_size.into()));
        }
        let plan = |extent| -> Result<Replay<'a>> {
            let mut config = settings.resolve(device.clone(), registry, Some(extent))?;
            let fits = |recorded| logical_bytes(&device).is_none_or(|bytes| bytes >= recorded);
            let keeps_addresses = recording.is_some_and(|recording| fits(recording.logical_bytes));
            config.buffer.map =
                replay.map.unwrap_or(if keeps_addresses { Map::Direct } else { Map::Packed });
            config.repeat = replay.repeat.unwrap_or(1);
            let timer = match (given.sync_every, config.sync_every) {
                (None, _) => Timer::Recorded,
                (_, None) => Timer::Off,
                (_, Some(interval)) => Timer::Every(interval),
            };
            Ok(Replay {
                trace,
                config,
                timer,
                skips_reads: false,
                is_as_recorded: *given == Settings::default(),
                warnings: Vec::new(),
            }
            .within_what_the_trace_knows())
        };
        let unmeasured = plan(Extent { requests: 0, distinct_pages: 0 })?;
        if !settings.has_shares() {
            return Ok(unmeasured);
        }
        plan(unmeasured.extent()?)
    }

    /// Measures the trace, unless another replay of it has.
    fn extent(&self) -> Result<Extent> {
        let mut known = self.trace.extents.lock().unwrap_or_else(PoisonError::into_inner);
        let once = match known.entry(self.config.buffer.page_size) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let mut survey = self.without_device(0)?;
                survey.config.repeat = 1;
                let found = survey.run(None, &|_| ())?;
                *entry.insert(Extent {
                    requests: found.host.requests,
                    distinct_pages: found.buffer.distinct_pages,
                })
            }
        };
        Ok(Extent { requests: once.requests * u64::from(self.config.repeat), ..once })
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
        if config.sync_every.is_some() && !trace.header.timed {
            (config.sync_every, self.timer) = (None, Timer::Off);
            warn("The trace has no times, so --sync-every had no effect.");
        }
        if trace.recording.as_ref().is_some_and(|recording| recording.reused_image) {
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
