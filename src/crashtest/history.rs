//! What a run did to the chip, and what its program had printed meanwhile.

use std::fs::File;
use std::io::PipeWriter;
use std::path::Path;

use tempfile::NamedTempFile;

use super::check::tail;
use super::points::Point;
use crate::error::{Error, Result};
use crate::ftl::{Device, Journal};
use crate::live::{Printed, Session};
use crate::nand::{Image, Tear};

pub struct History {
    /// How many programs and erases the run made.
    pub operations: u64,
    journal: Journal,
    output: Printed,
}

impl History {
    /// Starts to keep the history of `session`. Returns the pipe that its program is to print into.
    pub fn begin(session: &mut Session) -> Result<PipeWriter> {
        let (output, pipe) = Printed::new().map_err(Error::io("watch the program's output"))?;
        History::begin_with(session, output).map(|()| pipe)
    }

    /// Starts to keep the history of `session`, whose program prints into `output`.
    pub fn begin_with(session: &mut Session, output: Printed) -> Result<()> {
        session.output = Some(output);
        Ok(session.device().start_journal()?)
    }

    /// Takes the history from a session that has ended.
    pub fn take(session: &mut Session) -> Result<History> {
        Ok(History {
            operations: session.device().journal_len(),
            journal: session.device().take_journal()?,
            output: session.output.take().expect("the history was begun"),
        })
    }

    /// Writes to `path` what the program had printed before a cut after `operations`.
    pub fn save_output(&self, operations: u64, path: &Path) -> Result<()> {
        let saved =
            File::create(path).and_then(|mut file| self.output.write_until(operations, &mut file));
        saved.map_err(Error::io("copy the program's output"))
    }

    /// A file of all that the program printed, to be read by position only.
    pub fn transcript(&self) -> Result<File> {
        self.output.transcript().map_err(Error::io("copy the program's output"))
    }

    /// The end of all that the program printed.
    pub fn last_output(&self) -> Result<String> {
        let mut printed = NamedTempFile::new().map_err(Error::io("make a temporary file"))?;
        self.save_output(u64::MAX, printed.path())?;
        tail(printed.as_file_mut()).map_err(Error::io("read the program's output"))
    }

    /// Limits the ways in which a cut damages a raw chip.
    pub fn tear_only(&mut self, ways: &[Tear]) {
        self.journal.tear_only(ways);
    }

    /// Cuts the power at `point`, which must be no earlier than the last one, and powers on again.
    pub fn cut(&mut self, point: Point) -> Result<AfterCut> {
        let cut = self.journal.cut(point.operation, point.seed)?;
        Ok(AfterCut { torn: cut.torn.clone(), device: cut.recover().map_err(Error::from) })
    }

    /// Saves the image as the latest cut, at `point`, left it.
    pub fn save_image(&mut self, point: Point, path: &Path) -> Result<()> {
        Ok(self.journal.cut(point.operation, point.seed)?.save(path)?)
    }
}

/// What a cut has left.
pub struct AfterCut {
    /// The operation that was under way.
    pub torn: String,
    /// The recovered device, or why it could not be recovered.
    pub device: Result<Device<Image>>,
}
