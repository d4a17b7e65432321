//! Writes a JSON array an item at a time, so that the items need not all be in memory.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::files::OutputFile;
use crate::error::{Error, Result};

/// An array on its way to a file, which takes its name only in [`JsonArray::finish`].
pub struct JsonArray<'a> {
    path: &'a Path,
    file: OutputFile,
    /// The first failure takes the writer's place, and is reported at the end.
    writer: io::Result<Box<dyn Write + Send>>,
    is_empty: bool,
}

impl<'a> JsonArray<'a> {
    pub fn create(path: &'a Path) -> Result<JsonArray<'a>> {
        let file = OutputFile::create(path)?;
        Ok(JsonArray { path, writer: Ok(file.writer()?), file, is_empty: true })
    }

    pub fn push(&mut self, item: &impl Serialize) {
        // An array of one gives the item its indentation. Its brackets are then taken off.
        let mut text = serde_json::to_vec_pretty(&[item]).expect("results are plain data");
        text.truncate(text.len() - "\n]".len());
        text[0] = if self.is_empty { b'[' } else { b',' };
        self.is_empty = false;
        self.write(&text);
    }

    pub fn finish(mut self) -> Result<()> {
        self.write(if self.is_empty { b"[]\n" } else { b"\n]\n" });
        match self.writer {
            Ok(_) => self.file.publish(),
            // A reader such as `head` has seen all that it wanted.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Err(cause) => Err(Error::io(format!("write {}", self.path.display()))(cause)),
        }
    }

    fn write(&mut self, text: &[u8]) {
        if let Ok(Err(cause)) = self.writer.as_mut().map(|writer| writer.write_all(text)) {
            self.writer = Err(cause);
        }
    }
}
