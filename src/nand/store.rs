//! Where a chip keeps its bytes.

use super::{Block, Error, Page};

/// Every byte of an erased page.
pub const ERASED: u8 = 0xFF;

/// Whether a block can be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Health {
    #[default]
    Good,
    /// Its last erase did not finish. Whatever it looks like, it cannot be programmed.
    HalfErased,
    Bad,
}

/// The physical state of one block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BlockState {
    pub erases: u32,
    /// The pages from this offset on are erased.
    pub next: u16,
    pub health: Health,
}

/// What is done to a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Program(Page),
    Erase,
    MarkBad,
}

/// One change to the chip, and the state in which it leaves its block.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub action: Action,
    pub block: Block,
    pub after: BlockState,
}

/// The medium behind a [`Chip`](super::Chip).
pub trait Store: Send + 'static {
    /// If false, data slices are empty and are never looked at.
    const HOLDS_DATA: bool;

    /// A page's data and spare area, and on a raw chip then its record. `None` if it is erased.
    fn page(&self, page: Page) -> Option<&[u8]>;

    /// Makes sure that programs to `block` cannot fail for want of room on the host.
    fn reserve(&mut self, block: Block) -> Result<(), Error>;

    /// Makes a change. For a program, `raw` is what [`page`](Store::page) will give.
    fn apply(&mut self, change: Change, raw: &[u8]);

    /// The error for stored bytes that cannot be right.
    fn damaged(&self, what: String) -> Error;
}

/// The store of a replay, which keeps nothing.
#[derive(Clone)]
pub struct NoData;

impl Store for NoData {
    const HOLDS_DATA: bool = false;

    fn page(&self, _: Page) -> Option<&[u8]> {
        None
    }

    #[inline]
    fn reserve(&mut self, _: Block) -> Result<(), Error> {
        Ok(())
    }

    #[inline]
    fn apply(&mut self, _: Change, _: &[u8]) {}

    fn damaged(&self, what: String) -> Error {
        Error::Damaged { file: "the simulated chip".into(), what }
    }
}
