//! Power cuts after the fact: run once with a journal, then visit any moment of the run.

use std::path::Path;

use super::{Device, Error};
use crate::nand::{Chip, History, Image, Tear};

impl Device<Image> {
    /// From now on, spools every program and erase to a temporary file.
    pub fn start_journal(&mut self) -> Result<(), Error> {
        Ok(self.flash.chip.store.start_history()?)
    }

    /// The programs and erases since the journal was started.
    pub fn journal_len(&self) -> u64 {
        self.flash.chip.store.history_len()
    }

    /// Ends the journal, which must have been started.
    pub fn take_journal(&mut self) -> Result<Journal, Error> {
        Ok(Journal(self.flash.chip.store.take_history()?))
    }
}

/// The programs and erases of a run.
pub struct Journal(History);

impl Journal {
    /// Limits the ways in which a cut damages a raw chip.
    pub fn tear_only(&mut self, ways: &[Tear]) {
        self.0.tears = ways.to_vec();
    }

    /// The flash after `operation` programs and erases, with the next one torn as `seed` decides.
    ///
    /// `operation` may not fall from call to call, nor pass the journal's length. Going on while an
    /// earlier cut or its device is alive costs a copy of the image.
    pub fn cut(&mut self, operation: u64, seed: u64) -> Result<Cut, Error> {
        let (image, torn) = self.0.cut(operation, seed)?;
        Ok(Cut { torn, image })
    }
}

/// The flash as a power cut left it.
pub struct Cut {
    /// The operation that was under way, such as "program of block 3 page 7", or "nothing".
    pub torn: String,
    image: Image,
}

impl Cut {
    /// Keeps it as a sparse image at `path`, which must not exist.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        self.image.duplicate(Some(path))?;
        Ok(())
    }

    /// Has [`recover`](Cut::recover) keep a journal, so that it too can be cut.
    #[cfg(test)]
    pub fn start_journal(&mut self) -> Result<(), Error> {
        Ok(self.image.start_history()?)
    }

    /// Powers on again. Whatever the device then writes stays in memory.
    pub fn recover(self) -> Result<Device<Image>, Error> {
        Device::mount(Chip::load(self.image)?)
    }
}
