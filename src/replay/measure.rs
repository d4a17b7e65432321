//! Flags that take a pass over the trace before a replay can be planned: shares such as
//! `--buffer 10%`, `--capacity fit` and `--map dense`.

use std::collections::btree_map::Entry;
use std::sync::{Arc, PoisonError};

use super::feed::Feed;
use super::fit;
use super::plan::Replay;
use super::trace::Trace;
use crate::buffer::{Census, Footprint, Map};
use crate::config::{Capacity, Extent, Scenario};
use crate::error::{Error, Result};
use crate::ftl::Start;
use crate::policy::Registry;
use crate::progress::Monitor;

impl<'a> Replay<'a> {
    /// Plans a replay, after measuring the trace if a flag depends on it.
    pub fn plan(
        trace: &'a Trace,
        given: &Scenario,
        registry: &Registry,
        monitor: Monitor,
    ) -> Result<Replay<'a>> {
        let plan = |scenario, extent| Replay::for_extent(trace, scenario, registry, extent);
        if given.needs_footprint() && trace.is_raw() {
            return Err(Error::bad_input(format!(
                "{} holds a raw chip's own addresses, so neither --capacity fit nor --map applies",
                trace.name
            )));
        }
        let (is_fitted, any_size) = (given.run.device.is_fitted(), given.of_any_size());
        let survey = plan(if is_fitted { &any_size } else { given }, Extent::default())?;
        if !given.run.has_shares() && !given.needs_footprint() {
            return Ok(survey);
        }
        let extent =
            if given.run.has_shares() { survey.extent(monitor)? } else { Extent::default() };
        let footprint = given.needs_footprint().then(|| survey.footprint(monitor)).transpose()?;
        let replay = match &footprint {
            Some(footprint) if is_fitted => survey.fitted(given, registry, extent, footprint)?,
            _ => plan(given, extent)?,
        };
        let footprint = footprint.filter(|_| replay.config.buffer.map == Map::Dense);
        Ok(Replay { footprint, ..replay })
    }

    /// The replay of `given`, whose survey this is, on the smallest device that holds `footprint`.
    fn fitted(
        &self,
        given: &Scenario,
        registry: &Registry,
        extent: Extent,
        footprint: &Footprint,
    ) -> Result<Replay<'a>> {
        let (mut given, like) = (given.clone(), &self.config.device);
        let map = *given.replay.map.get_or_insert(Map::Dense);
        // A live run starts erased by default, and would then collect much later than other traces.
        if like.start == Start::Fresh {
            given.run.device.start.get_or_insert(Start::Full);
        }
        let sized = |bytes| {
            let mut sized = given.clone();
            sized.run.device.capacity = Some(Capacity::Bytes(bytes));
            Replay::for_extent(self.trace, &sized, registry, extent)
        };
        let subpages = self.config.buffer.page_size / like.chip.page_size;
        let flash_pages = footprint.pages_needed(map) * u128::from(subpages);
        let device_of = |bytes| Ok(sized(bytes)?.config.device);
        let mut replay = sized(fit::smallest_capacity(like, flash_pages, device_of)?)?;
        replay.config.given.device.capacity = Some(Capacity::Fit);
        replay.warnings.extend(fit::too_small(&replay.config.device, flash_pages));
        Ok(replay)
    }

    /// Finds the trace's pages, unless another replay of it has.
    fn footprint(&self, monitor: Monitor) -> Result<Arc<Footprint>> {
        let page_size = self.config.buffer.page_size;
        let region_pages = self.config.device.chip.block_bytes() / u64::from(page_size);
        let mut known = self.trace.footprints.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(footprint) = known.get(&(page_size, region_pages)) {
            return Ok(footprint.clone());
        }
        let mut survey = self.without_device(0)?;
        survey.config.repeat = 1;
        let mut census = Census::new(page_size, &self.trace.header);
        Feed::new(&survey)?.for_each(monitor, |request| census.add(request))?;
        let footprint = Arc::new(census.finish(region_pages));
        known.insert((page_size, region_pages), footprint.clone());
        Ok(footprint)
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
