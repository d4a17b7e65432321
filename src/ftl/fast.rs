//! `fast`: fully associative log blocks (Lee et al. 2007).
//!
//! One log block takes a region that is being rewritten in order from its start. All other updates
//! share the rest, which are reclaimed oldest first.

use super::Error;
use super::flash::Flash;
use super::hybrid::{BlockMap, Placement, Region};
use crate::nand::{Block, Store};

pub struct Fast;

impl Placement for Fast {
    fn log_for<S: Store>(
        &self,
        blocks: &mut BlockMap,
        flash: &mut Flash<S>,
        region: Region,
        offset: u32,
    ) -> Result<Block, Error> {
        if let Some((&owner, log)) = blocks.own_logs.first_key_value() {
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
