//! `--ftl raw`: a device with no FTL of ours, whose chip takes other software's commands.

use super::{Device, Error};
use crate::nand::{Block, Command, Status, Store};

impl<S: Store> Device<S> {
    /// Carries out a command on a raw chip. `raw` is the raw page that it reads or programs, if any.
    pub fn operate(&mut self, command: Command, raw: &mut [u8]) -> Result<Status, Error> {
        if self.is_read_only && !matches!(command, Command::Read(..)) {
            return Err(Error::BlockWornOut);
        }
        let controller = self.controller.as_mut().expect("only a raw device is given commands");
        Ok(controller.execute(&mut self.flash.chip, command, raw)?)
    }

    /// Makes a raw chip refuse all further changes, and gives the reason.
    pub fn give_up(&mut self) -> Error {
        self.is_read_only = true;
        Error::BlockWornOut
    }

    pub fn is_bad(&self, block: Block) -> bool {
        self.flash.chip.is_bad(block)
    }

    /// How many erases a repeated recording of a raw chip has needed besides its own.
    pub fn added_erases(&self) -> u64 {
        self.controller.as_ref().map_or(0, |controller| controller.added_erases)
    }
}
