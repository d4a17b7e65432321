//! `log-block`: each region that is being updated has a log block to itself (Kim et al. 2002, known
//! as BAST). It is merged when it is full, or when another region needs a log and none is left.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::blocks::{BlockMap, Hybrid, Placement, RESERVE, too_many_logs};
use super::own_logs::OwnLog;
use crate::ftl::Error;
use crate::ftl::address::Region;
use crate::ftl::entry::{FtlEntry, chosen, names};
use crate::ftl::flash::Flash;
use crate::ftl::score::cost_benefit;
use crate::nand::{Block, Store};
use crate::spec::{Parameter, Range};

/// What a log's [`cost_benefit`] is worked out from. Of logs that are equally full, the one with
/// the earliest time scores highest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing {
    valid: u32,
    used: u32,
    since: u64,
}

/// A log's standing, given the valid and the used pages of it and its data block together.
type VictimRule = fn(&OwnLog, u32, u32) -> Standing;

/// The rules that `victim` can name.
const VICTIM_RULES: [(&str, VictimRule); 2] = [
    // All logs count as equally full, so only their age decides.
    ("oldest", |log, _, _| Standing { valid: 1, used: 2, since: log.opened_at }),
    // With no valid page or no garbage, the score is the same at any age.
    ("cost-benefit", |log, valid, used| Standing {
        valid,
        used,
        since: if valid == 0 || valid == used { 0 } else { log.written_at },
    }),
];

const VICTIMS: &[&str] = &names(&VICTIM_RULES);
const PARAMETERS: &[Parameter] = &[
    Parameter::new("logs", "8", Range::Whole(1, 1 << 20), "the number of log blocks"),
    Parameter::new("victim", "oldest", Range::Choice(VICTIMS), "which log block to merge"),
];

pub fn entry<S: Store>() -> FtlEntry<S> {
    FtlEntry {
        name: "log-block",
        parameters: PARAMETERS,
        spare_blocks: |_| RESERVE + 1,
        map_entry_bytes: None,
        maps_blocks: true,
        warning: too_many_logs,
        build: Some(|spec, flash, survey| {
            let rule = chosen(&VICTIM_RULES, spec, "victim");
            let placement =
                LogBlock { rule, standings: FxHashMap::default(), ranking: BTreeSet::new() };
            Box::new(Hybrid { blocks: BlockMap::new(flash, survey, spec), placement })
        }),
    }
}

#[derive(Clone)]
struct LogBlock {
    rule: VictimRule,
    standings: FxHashMap<Region, Standing>,
    ranking: BTreeSet<(Standing, Reverse<Region>)>,
}

impl LogBlock {
    /// The region whose log gives way. It compares one log of each fullness, however many there are.
    fn victim<S: Store>(&mut self, blocks: &mut BlockMap, flash: &Flash<S>) -> Option<Region> {
        while let Some(region) = blocks.changed.pop_first() {
            self.rank(blocks, flash, region);
        }
        let leaders = std::iter::successors(self.ranking.first(), |&&(standing, _)| {
            let past_its_equals = (Standing { since: u64::MAX, ..standing }, Reverse(Region(0)));
            self.ranking.range(past_its_equals..).next()
        });
        let scored = leaders.map(|&(Standing { valid, used, since }, Reverse(region))| {
            (cost_benefit(flash.sequence - since, valid, used), region)
        });
        let best = scored.max_by(|one, other| one.0.total_cmp(&other.0).then(one.1.cmp(&other.1)));
        best.map(|(_, region)| region)
    }

    /// Brings the ranking up to date for `region`, which may have no log any more.
    fn rank<S: Store>(&mut self, blocks: &BlockMap, flash: &Flash<S>, region: Region) {
        if let Some(old) = self.standings.remove(&region) {
            self.ranking.remove(&(old, Reverse(region)));
        }
        let Some(log) = blocks.own_logs.get(region) else { return };
        let pair = || blocks.data_block(region).into_iter().chain([log.block]);
        let valid = pair().map(|block| flash.valid(block)).sum();
        let standing = (self.rule)(log, valid, pair().map(|block| flash.fill(block)).sum());
        self.standings.insert(region, standing);
        self.ranking.insert((standing, Reverse(region)));
    }
}

impl Placement for LogBlock {
    fn log_for<S: Store>(
        &mut self,
        blocks: &mut BlockMap,
        flash: &mut Flash<S>,
        region: Region,
        _offset: u32,
    ) -> Result<Block, Error> {
        match blocks.own_logs.get(region) {
            Some(log) if flash.room(log.block) > 0 => return Ok(log.block),
            Some(_) => blocks.merge(flash, region)?,
            None => {}
        }
        while blocks.logs_in_use() >= blocks.logs_allowed(flash)? {
            match blocks.shared_logs.front() {
                Some(&left_by_mount) => blocks.reclaim(flash, left_by_mount)?,
                None => {
                    let victim = self.victim(blocks, flash).ok_or(Error::WornOut)?;
                    blocks.merge(flash, victim)?;
                }
            }
        }
        blocks.open_log(flash, region)
    }
}
