//! `log-block`: each region that is being updated has a log block to itself (Kim et al. 2002, known
//! as BAST). It is merged when it is full, or when another region needs a log and none is left.

use super::Error;
use super::flash::Flash;
use super::hybrid::{BlockMap, Log, Placement, Region};
use super::victims::cost_benefit;
use crate::nand::{Block, Store};

/// Which log gives way.
pub enum LogBlock {
    /// The one that was opened first.
    Oldest,
    /// The one with the largest age · (1 − u) / 2u, where age is the time since its last write, and
    /// u is the valid share of it and its data block together.
    CostBenefit,
}

impl LogBlock {
    fn victim<S: Store>(&self, blocks: &BlockMap, flash: &Flash<S>) -> Option<Region> {
        let score = |region, log: &Log| match self {
            LogBlock::Oldest => (flash.sequence - log.opened_at) as f64,
            LogBlock::CostBenefit => {
                let pair = || blocks.data_block(region).into_iter().chain([log.block]);
                let valid = pair().map(|block| flash.valid(block)).sum();
                let used = pair().map(|block| flash.fill(block)).sum();
                cost_benefit(flash.sequence - log.written_at, valid, used)
            }
        };
        let scored = blocks.own_logs.iter().map(|(&region, log)| (score(region, log), region));
        scored.max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, region)| region)
    }
}

impl Placement for LogBlock {
    fn log_for<S: Store>(
        &self,
        blocks: &mut BlockMap,
        flash: &mut Flash<S>,
        region: Region,
        _offset: u32,
    ) -> Result<Block, Error> {
        match blocks.own_logs.get(&region) {
            Some(log) if flash.room(log.block) > 0 => return Ok(log.block),
            Some(_) => blocks.merge(flash, region)?,
            None => {}
        }
        while blocks.logs_in_use() >= blocks.logs_allowed(flash)? {
            match blocks.shared_logs.front() {
                Some(&left_by_mount) => blocks.reclaim(flash, left_by_mount)?,
                None => blocks.merge(flash, self.victim(blocks, flash).ok_or(Error::WornOut)?)?,
            }
        }
        blocks.open_log(flash, region)
    }
}
