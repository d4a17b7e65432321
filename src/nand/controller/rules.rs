//! What flash software must not do. It is blamed only for what it could have seen.

use super::record::{Condition, Record, is_erased};
use crate::nand::store::Health;
use crate::nand::{Block, Chip, ChipSpec, Error, Page, Store};

const BAD_BLOCK: &str = "a bad block is neither programmed nor erased";
const TWICE: &str = "a page is not programmed twice between erases";
const OUT_OF_ORDER: &str = "a block's pages are programmed in ascending order";

/// The answer to a program that breaks no rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Granted,
    /// A power cut or a failure has left the cells unfit, so the program fails.
    Doomed,
}

/// The rules that differ from chip to chip.
#[derive(Clone, Copy)]
pub struct Rules {
    /// Whether a page's spare area may be programmed apart from its data, as JFFS2 does.
    allows_partial_programs: bool,
    any_program_order: bool,
}

impl Rules {
    pub fn of(spec: &ChipSpec) -> Rules {
        Rules {
            allows_partial_programs: !spec.paired_pages,
            any_program_order: spec.any_program_order,
        }
    }

    /// Judges a program that adds `wanted` to a page whose record is `before`.
    pub fn permit<S: Store>(
        &self,
        chip: &Chip<S>,
        page: Page,
        before: Record,
        wanted: Record,
    ) -> Result<Permission, Error> {
        let (block, offset) = (chip.geometry.block_of(page), chip.geometry.offset_of(page));
        let broken = |rule| {
            let operation = format!("program of block {}, page {offset}", block.0);
            Err(Error::BrokenRule { operation, rule })
        };
        let state = chip.state(block);
        match state.health {
            Health::Bad => return broken(BAD_BLOCK),
            Health::HalfErased => return Ok(Permission::Doomed),
            Health::Good => {}
        }
        let overlaps = before.has_data && wanted.has_data || before.has_spare && wanted.has_spare;
        let is_second = overlaps || before.is_programmed() && !self.allows_partial_programs;
        if is_second && !is_torn_unseen(chip, page, before, wanted) {
            return broken(TWICE);
        }
        if !self.any_program_order {
            for later in (offset + 1..state.next.into()).map(|at| chip.geometry.page(block, at)) {
                let record = Record::read(&chip.store, &chip.geometry, later)?;
                if record.is_programmed() && !is_torn_unseen(chip, later, record, record) {
                    return broken(OUT_OF_ORDER);
                }
            }
        }
        let is_sound = before.condition == Condition::Sound;
        Ok(if is_sound { Permission::Granted } else { Permission::Doomed })
    }
}

/// Whether `page` is torn, and yet reads as erased in the areas that `areas` has.
fn is_torn_unseen<S: Store>(chip: &Chip<S>, page: Page, record: Record, areas: Record) -> bool {
    let geometry = chip.geometry;
    let looks_erased = |stored: &[u8]| {
        let (data, spare) = stored[..geometry.raw_size].split_at(geometry.page_size);
        (!areas.has_data || is_erased(data)) && (!areas.has_spare || is_erased(spare))
    };
    matches!(record.condition, Condition::Torn | Condition::Weak)
        && chip.store.page(page).is_none_or(looks_erased)
}

pub fn erase_of_a_bad_block(block: Block) -> Error {
    Error::BrokenRule { operation: format!("erase of block {}", block.0), rule: BAD_BLOCK }
}
