//! A trace that can be read as often as a replay needs.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use nandbed_capture::{FileId, Header, ReadOptions, Source};

use crate::buffer::Footprint;
use crate::config::{Extent, Recording};
use crate::error::{Error, Result};
use crate::results::WHOLE_DEVICE;

/// A trace whose header has been read.
pub struct Trace {
    /// The path as typed.
    pub name: String,
    pub options: ReadOptions,
    pub format: &'static str,
    pub header: Header,
    pub recording: Option<Recording>,
    /// Whether its requests were seen below a kernel's page cache: a block trace, or a recording
    /// made over NBD.
    pub has_passed_cache: bool,
    path: PathBuf,
    /// The reader that found the header, which serves the first pass.
    unread: Mutex<Option<Box<dyn Source>>>,
    /// What one pass found, for each page size.
    pub(super) extents: Mutex<BTreeMap<u32, Extent>>,
    /// Its pages, for each page size and number of pages in an erase block.
    pub(super) footprints: Mutex<BTreeMap<(u32, u64), Arc<Footprint>>>,
    /// The copy of a pipe, kept open because it has no name.
    spool: Option<File>,
}

impl Trace {
    /// Opens `path`, or standard input for `-`. With `many_passes`, a pipe is first copied to a
    /// temporary file.
    pub fn open(path: &Path, options: &ReadOptions, many_passes: bool) -> Result<Trace> {
        let name = path.to_string_lossy().into_owned();
        let is_pipe =
            name == "-" || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
        let spool = (is_pipe && many_passes).then(|| spool(path)).transpose();
        let spool = spool.map_err(Error::io(format!("keep a copy of {name}")))?;
        let path = spool
            .as_ref()
            .map_or(path.to_owned(), |file| format!("/proc/self/fd/{}", file.as_raw_fd()).into());
        let source = nandbed_capture::open(&path, options);
        let source = source.map_err(|error| {
            name_the_original(error.into(), spool.is_some().then_some(&path), &name)
        })?;
        Ok(Trace {
            recording: Recording::behind(source.header(), &name)?,
            name,
            options: options.clone(),
            format: source.format(),
            header: source.header().clone(),
            has_passed_cache: source.provenance().has_passed_cache
                || source.name(FileId::METADATA).is_some_and(|name| name == WHOLE_DEVICE),
            path,
            unread: Mutex::new(Some(source)),
            extents: Mutex::default(),
            footprints: Mutex::default(),
            spool,
        })
    }

    /// Whether it holds the commands of a raw chip.
    pub fn is_raw(&self) -> bool {
        self.recording.as_ref().is_some_and(|recording| recording.raw)
    }

    /// A reader at the first request.
    pub fn read(&self) -> Result<Box<dyn Source>> {
        let unread = self.unread.lock().unwrap_or_else(PoisonError::into_inner).take();
        unread.map_or_else(
            || nandbed_capture::open(&self.path, &self.options).map_err(|error| self.blame(error)),
            Ok,
        )
    }

    /// A reader's error, with the trace named as it was typed.
    pub fn blame(&self, error: nandbed_capture::Error) -> Error {
        name_the_original(error.into(), self.spool.is_some().then_some(&self.path), &self.name)
    }
}

fn name_the_original(error: Error, copy: Option<&PathBuf>, name: &str) -> Error {
    match copy {
        Some(copy) if error.is_bad_input() => {
            Error::bad_input(error.to_string().replace(&*copy.to_string_lossy(), name))
        }
        _ => error,
    }
}

fn spool(pipe: &Path) -> io::Result<File> {
    let mut copy = tempfile::tempfile()?;
    if pipe == Path::new("-") {
        io::copy(&mut io::stdin().lock(), &mut copy)?;
    } else {
        io::copy(&mut File::open(pipe)?, &mut copy)?;
    }
    Ok(copy)
}

/// What a report calls `file`.
pub fn file_name(names: &BTreeMap<FileId, String>, file: FileId) -> String {
    names.get(&file).cloned().unwrap_or_else(|| format!("(volume {})", file.0))
}
