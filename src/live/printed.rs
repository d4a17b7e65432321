//! A program's output, and how much of it had been printed before each of the chip's operations.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::OFlags;

use super::lock;

/// What has been printed.
struct Transcript {
    file: File,
    bytes: u64,
    outcome: io::Result<()>,
}

impl Transcript {
    fn new() -> io::Result<Transcript> {
        Ok(Transcript { file: tempfile::tempfile()?, bytes: 0, outcome: Ok(()) })
    }

    /// Notes what another process has appended to the file.
    fn measure(&mut self) {
        match self.file.metadata() {
            Ok(file) => self.bytes = file.len(),
            Err(error) => self.outcome = Err(error),
        }
    }

    /// Takes all that is in `pipe` now. False once no more can come.
    fn drain(&mut self, mut pipe: &PipeReader) -> bool {
        let mut chunk = [0; 4096];
        loop {
            match pipe.read(&mut chunk) {
                Ok(0) => return false,
                Ok(len) if self.outcome.is_ok() => {
                    self.outcome = self.file.write_all(&chunk[..len]);
                    self.bytes += len as u64;
                }
                Ok(_) => {}
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return error.kind() == io::ErrorKind::WouldBlock,
            }
        }
    }
}

/// A program's standard output.
pub struct Printed {
    /// `None` if the output is appended straight to the copy.
    pipe: Option<Arc<PipeReader>>,
    copy: Arc<Mutex<Transcript>>,
    /// Ascending pairs: a number of finished operations, and the bytes printed before the next began.
    marks: Vec<(u64, u64)>,
}

impl Printed {
    /// Also returns the pipe's other end, for the program to print into. A file would not do, since
    /// `> /dev/stdout` would truncate it.
    pub fn new() -> io::Result<(Printed, PipeWriter)> {
        let (reader, writer) = io::pipe()?;
        rustix::fs::fcntl_setfl(&reader, OFlags::NONBLOCK)?;
        let (pipe, copy) = (Arc::new(reader), Arc::new(Mutex::new(Transcript::new()?)));
        let printed = Printed { pipe: Some(pipe.clone()), copy: copy.clone(), marks: Vec::new() };
        // A program may print more than a pipe holds between two uses of the device.
        std::thread::spawn(move || {
            while lock(&copy).drain(&pipe) {
                // If the wait is interrupted, the loop just drains early.
                let _ = poll(&mut [PollFd::new(&*pipe, PollFlags::IN)], None);
            }
        });
        Ok((printed, writer))
    }

    /// Also returns a file, for a writer that only ever appends to it.
    pub fn in_file() -> io::Result<(Printed, File)> {
        let copy = Transcript::new()?;
        let file = copy.file.try_clone()?;
        Ok((Printed { pipe: None, copy: Arc::new(Mutex::new(copy)), marks: Vec::new() }, file))
    }

    /// Notes how much has been printed by now, when `operations` are finished and no other has begun.
    pub fn mark(&mut self, operations: u64) {
        let bytes = self.bytes_so_far();
        if self.marks.last().is_none_or(|&(_, before)| before != bytes) {
            self.marks.push((operations, bytes));
        }
    }

    pub fn bytes_so_far(&self) -> u64 {
        let mut copy = lock(&self.copy);
        if let Some(pipe) = &self.pipe {
            copy.drain(pipe);
        } else {
            copy.measure();
        }
        copy.bytes
    }

    /// The file that holds all that has been printed. Read it by position only.
    pub fn transcript(&self) -> io::Result<File> {
        let mut copy = lock(&self.copy);
        std::mem::replace(&mut copy.outcome, Ok(()))?;
        copy.file.try_clone()
    }

    /// Writes to `out` what had been printed before operation number `operations + 1` began.
    pub fn write_until(&self, operations: u64, out: &mut File) -> io::Result<()> {
        let earlier = &self.marks[..self.marks.partition_point(|&(mark, _)| mark <= operations)];
        let bytes = earlier.last().map_or(0, |&(_, bytes)| bytes);
        let mut copy = lock(&self.copy);
        std::mem::replace(&mut copy.outcome, Ok(()))?;
        copy.file.rewind()?;
        io::copy(&mut (&copy.file).take(bytes), out)?;
        copy.file.seek(SeekFrom::End(0)).map(drop)
    }
}
