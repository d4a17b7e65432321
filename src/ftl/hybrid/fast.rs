//! `fast`: fully associative log blocks (Lee et al. 2007).
//!
//! One log block takes a region that is being rewritten in order from its start. All other updates
//! share the rest, which are reclaimed oldest first.

use super::blocks::{BlockMap, Hybrid, Placement, RESERVE, too_many_logs};
use crate::ftl::Error;
use crate::ftl::address::Region;
use crate::ftl::entry::FtlEntry;
use crate::ftl::flash::Flash;
use crate::nand::{Block, Store};
use crate::spec::{Parameter, Range};

const PARAMETERS: &[Parameter] = &[Parameter::new(
    "logs",
    "8",
    Range::Whole(2, 1 << 20),
    "the number of log blocks, the sequential one included",
)];

pub fn entry<S: Store>() -> FtlEntry<S> {
    FtlEntry {
        name: "fast",
        parameters: PARAMETERS,
        spare_blocks: |_| RESERVE + 2,
        map_entry_bytes: None,
        maps_blocks: true,
        warning: too_many_logs,
        build: Some(|spec, flash, survey| {
            Box::new(Hybrid { blocks: BlockMap::new(flash, survey, spec), placement: Fast })
        }),
    }
}

#[derive(Clone)]
struct Fast;

impl Placement for Fast {
    fn log_for<S: Store>(
        &mut self,
        blocks: &mut BlockMap,
        flash: &mut Flash<S>,
        region: Region,
        offset: u32,
    ) -> Result<Block, Error> {
        if let Some((owner, log)) = blocks.own_logs.first() {
            if owner == region && log.in_order && flash.fill(log.block) == offset {
                return Ok(log.block);
            }
            if owner == region || offset == 0 {
                blocks.merge(flash, owner)?;
            }
        }
        if offset == 0 {
            shed_shared_logs(blocks, flash, 1)?;
            return blocks.open_log(flash, region);
        }
        if let Some(&newest) = blocks.shared_logs.back().filter(|&&block| flash.room(block) > 0) {
            return Ok(newest);
        }
        // Room for the new one, and for the sequential log.
        shed_shared_logs(blocks, flash, 2)?;
        let block = flash.take_free()?;
        blocks.shared_logs.push_back(block);
        Ok(block)
    }
}

/// Reclaims shared logs until they leave room for `others`.
fn shed_shared_logs<S: Store>(
    blocks: &mut BlockMap,
    flash: &mut Flash<S>,
    others: usize,
) -> Result<(), Error> {
    while blocks.shared_logs.len() + others > blocks.logs_allowed(flash)? {
        blocks.reclaim(flash, blocks.shared_logs[0])?;
    }
    Ok(())
}
