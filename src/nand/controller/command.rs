//! What flash software asks of a raw chip, and what it is answered.

use super::ecc::Correction;
use crate::nand::{Block, Page};

/// What a read or a program covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    /// The data and the spare area.
    Page,
    /// The same, but a read is not corrected.
    PageWithoutEcc,
    /// The spare area alone. A read is not corrected.
    Spare,
}

/// What flash software asks of the chip. Its address lies within the chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Read(Page, Area),
    Program(Page, Area),
    Erase(Block),
    MarkBad(Block),
}

/// What the chip answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Only a read has anything corrected.
    Done(Correction),
    /// A program or an erase failed, or a read had more wrong bits than the ECC corrects.
    Failed,
}

impl Status {
    pub(super) fn of(is_done: bool) -> Status {
        if is_done { Status::Done(Correction::default()) } else { Status::Failed }
    }
}
