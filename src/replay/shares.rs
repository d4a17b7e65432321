//! Flags such as `--buffer 10%`, which take a pass over the trace before a replay can be planned.

use std::collections::btree_map::Entry;
use std::sync::PoisonError;

use super::plan::Replay;
use super::trace::Trace;
use crate::config::{Extent, Scenario};
use crate::error::Result;
use crate::policy::Registry;
use crate::progress::Monitor;

impl<'a> Replay<'a> {
    /// Plans a replay, after measuring the trace if a flag is a share of it.
    pub fn plan(
        trace: &'a Trace,
        given: &Scenario,
        registry: &Registry,
        monitor: Monitor,
    ) -> Result<Replay<'a>> {
        let unmeasured = Replay::for_extent(trace, given, registry, Extent::default())?;
        if !given.run.has_shares() {
            return Ok(unmeasured);
        }
        Replay::for_extent(trace, given, registry, unmeasured.extent(monitor)?)
    }

    /// Measures the trace, unless another replay of it has.
    fn extent(&self, monitor: Monitor) -> Result<Extent> {
        let mut known = self.trace.extents.lock().unwrap_or_else(PoisonError::into_inner);
        let once = match known.entry(self.config.buffer.page_size) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let mut survey = self.without_device(0)?;
                survey.config.repeat = 1;
                let found = survey.play_ahead(survey.config.policy_maker(), monitor)?;
                *entry.insert(Extent {
                    requests: found.host.requests,
                    distinct_pages: found.buffer.distinct_pages,
                })
            }
        };
        Ok(Extent { requests: once.requests * u64::from(self.config.repeat), ..once })
    }
}
