//! Carries out commands, with their data in a live run and without it in a replay.

use super::command::{Area, Command, Status};
use super::ecc::Ecc;
use super::record::{Condition, RECORD_BYTES, Record};
use super::rules::{self, Permission, Rules};
use crate::nand::store::Health;
use crate::nand::{Block, Cause, Chip, ChipSpec, ERASED, Error, OperationKind, Page, Store};

/// Carries out commands on a chip that has no FTL.
#[derive(Clone)]
pub struct Controller {
    ecc: Ecc,
    bad_mark_column: usize,
    rules: Rules,
    /// In a replay, which has no records: the pages whose data is programmed.
    programmed: Vec<bool>,
    /// The erases that a replay had to put before programs of such pages.
    pub added_erases: u64,
}

impl Controller {
    pub fn new<S: Store>(spec: &ChipSpec) -> Controller {
        Controller {
            ecc: Ecc::of(spec),
            bad_mark_column: spec.bad_mark_column(),
            rules: Rules::of(spec),
            programmed: vec![false; if S::HOLDS_DATA { 0 } else { spec.geometry().pages() }],
            added_erases: 0,
        }
    }

    /// Carries out `command`. `raw` is the raw page that a read fills or a program stores; it is
    /// empty for other commands, and on a chip that holds no data.
    pub fn execute<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        command: Command,
        raw: &mut [u8],
    ) -> Result<Status, Error> {
        match command {
            Command::Read(page, area) => self.read(chip, page, area, raw),
            Command::Program(page, area) if S::HOLDS_DATA => self.program(chip, page, area, raw),
            Command::Program(page, area) => self.replay_program(chip, page, area),
            Command::Erase(block) => self.erase(chip, block).map(Status::of),
            Command::MarkBad(block) => {
                chip.mark_bad(block);
                Ok(Status::of(true))
            }
        }
    }

    /// Verifies every page, and counts those that are programmed.
    pub fn verify<S: Store>(chip: &Chip<S>) -> Result<u64, Error> {
        let mut pages = (0..chip.geometry.pages() as u32).map(Page);
        pages.try_fold(0, |sum, page| {
            Ok(sum + u64::from(Record::read(&chip.store, &chip.geometry, page)?.is_programmed()))
        })
    }

    fn read<S: Store>(
        &self,
        chip: &mut Chip<S>,
        page: Page,
        area: Area,
        raw: &mut [u8],
    ) -> Result<Status, Error> {
        let condition = Record::read(&chip.store, &chip.geometry, page)?.condition;
        let mut wrong_bits = Vec::new();
        chip.read(page, raw, Cause::Host, |bit| {
            wrong_bits.push(bit);
            true
        });
        if condition == Condition::Weak {
            let weak_bits = self.ecc.most_correctable_bits();
            flip(raw, weak_bits.clone());
            wrong_bits.extend(weak_bits);
        }
        let status = match self.ecc.correct(&wrong_bits) {
            _ if area != Area::Page => Status::of(true),
            Some(correction) if condition != Condition::Unreadable => {
                flip(raw, wrong_bits);
                chip.meter.counts.corrected_bits += u64::from(correction.total);
                Status::Done(correction)
            }
            _ => Status::Failed,
        };
        let (block, offset) = chip.geometry.divide(page.0);
        if S::HOLDS_DATA && offset < ChipSpec::BAD_MARK_PAGES && chip.is_bad(Block(block)) {
            raw[self.bad_mark_column] = 0;
        }
        Ok(status)
    }

    fn program<S: Store>(
        &self,
        chip: &mut Chip<S>,
        page: Page,
        area: Area,
        raw: &mut [u8],
    ) -> Result<Status, Error> {
        let geometry = chip.geometry;
        if area == Area::Spare {
            raw[..geometry.page_size].fill(ERASED);
        }
        let before = Record::read(&chip.store, &chip.geometry, page)?;
        let wanted = Record::of_program(area, &raw[geometry.page_size..]);
        let permission = self.rules.permit(chip, page, before, wanted)?;
        let is_done = permission == Permission::Granted && !chip.is_worn_out_at(page);

        let mut stored = Vec::with_capacity(geometry.raw_size + RECORD_BYTES);
        stored.extend_from_slice(raw);
        if let Some(old) = chip.store.page(page) {
            // A program can only clear bits.
            stored.iter_mut().zip(old).for_each(|(new, old)| *new &= old);
        }
        if !is_done {
            stored[..geometry.page_size / 2].iter_mut().for_each(|byte| *byte = !*byte);
        }
        let record = Record {
            has_data: before.has_data || wanted.has_data,
            has_spare: before.has_spare || wanted.has_spare,
            condition: if is_done { before.condition } else { Condition::Unreadable },
        };
        record.append_to(&mut stored, page);
        chip.store.reserve(geometry.block_of(page))?;
        chip.meter.charge(OperationKind::Program, Cause::Host, 1, [page]);
        chip.keep(page, &stored);
        Ok(Status::of(is_done))
    }

    /// A recording kept the rules when it was made. If it is repeated it meets its own pages, and
    /// then gets the erase that its software would have had to make.
    fn replay_program<S: Store>(
        &mut self,
        chip: &mut Chip<S>,
        page: Page,
        area: Area,
    ) -> Result<Status, Error> {
        let block = chip.geometry.block_of(page);
        if area != Area::Spare {
            if self.programmed[page.index()] && chip.state(block).health == Health::Good {
                self.added_erases += 1;
                self.erase(chip, block)?;
            }
            self.programmed[page.index()] = true;
        }
        chip.meter.charge(OperationKind::Program, Cause::Host, 1, [page]);
        Ok(Status::of(match chip.state(block).health {
            Health::Good => !chip.is_worn_out_at(page),
            Health::HalfErased => false,
            // An earlier pass marked it. The software would use another block, at the same cost.
            Health::Bad => true,
        }))
    }

    fn erase<S: Store>(&mut self, chip: &mut Chip<S>, block: Block) -> Result<bool, Error> {
        let first = chip.geometry.page(block, 0);
        match (chip.is_bad(block), S::HOLDS_DATA) {
            (true, true) => return Err(rules::erase_of_a_bad_block(block)),
            (true, false) => {
                // As for a program in a replay.
                chip.meter.charge(OperationKind::Erase, Cause::Host, 1, [first]);
                return Ok(true);
            }
            (false, true) => {}
            (false, false) => {
                self.programmed[first.index()..][..chip.geometry.pages_per_block as usize]
                    .fill(false);
            }
        }
        chip.erase(block, Cause::Host)
    }
}

/// Inverts these bits of `raw`, unless it is empty.
fn flip(raw: &mut [u8], bits: impl IntoIterator<Item = usize>) {
    if !raw.is_empty() {
        bits.into_iter().for_each(|bit| raw[bit / 8] ^= 1 << (bit % 8));
    }
}
