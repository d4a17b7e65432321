//! Files that commands write: whole or not at all, and never over something that they read.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, Mode, OFlags};
use tempfile::TempPath;

use crate::error::{Error, Result};

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file that takes its name only when it is published. Until then, what had the name is untouched.
pub struct OutputFile {
    file: File,
    /// `None` for a stream such as standard output or `/dev/null`, which is written directly.
    destination: Option<PathBuf>,
    /// Its name meanwhile, on a filesystem that cannot make a file without one.
    interim: Option<TempPath>,
}

impl OutputFile {
    pub fn create(path: &Path) -> Result<OutputFile> {
        Self::open(path)
            .map_err(|cause| Error::bad_input(format!("cannot write {}: {cause}", path.display())))
    }

    fn open(path: &Path) -> io::Result<OutputFile> {
        let stream = |file| OutputFile { file, destination: None, interim: None };
        if is_standard(path) {
            return Ok(stream(io::stdout().as_fd().try_clone_to_owned()?.into()));
        }
        // Opening a folder this way gives the right error.
        if is_stream(path) || path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return File::options().append(true).open(path).map(stream);
        }
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let (folder, flags) =
            (folder_of(&destination), OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC);
        let (file, interim) = match rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)) {
            Ok(file) => (file.into(), None),
            Err(rustix::io::Errno::OPNOTSUPP) => {
                let named = tempfile::Builder::new()
                    .permissions(Permissions::from_mode(0o666))
                    .tempfile_in(folder);
                let (file, name) = named?.into_parts();
                (file, Some(name))
            }
            Err(cause) => return Err(cause.into()),
        };
        Ok(OutputFile { file, destination: Some(destination), interim })
    }

    /// An unbuffered writer, which goes on working after the file is published.
    pub fn writer(&self) -> Result<Box<dyn Write + Send>> {
        Ok(Box::new(self.file.try_clone().map_err(Error::io("open an output file"))?))
    }

    /// Gives the file its name, replacing whatever had it.
    pub fn publish(self) -> Result<()> {
        let Some(destination) = self.destination else { return Ok(()) };
        let link = |name: &Path| {
            let unnamed = format!("/proc/self/fd/{}", self.file.as_raw_fd());
            Ok(rustix::fs::linkat(CWD, unnamed, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
        };
        let named = match self.interim {
            Some(name) => Ok(name),
            None => tempfile::Builder::new()
                .make_in(folder_of(&destination), link)
                .map(|file| file.into_temp_path()),
        };
        let renamed = named.and_then(|name| Ok(name.persist(&destination)?));
        renamed.map_err(Error::io(format!("write {}", destination.display())))
    }

    /// Writes the whole of `path` at once.
    pub fn save(path: &Path, contents: &[u8]) -> Result<()> {
        OutputFile::save_with(path, |file| file.write_all(contents))
    }

    /// Has `write` write the whole of `path`.
    pub fn save_with(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let mut output = OutputFile::create(path)?;
        match write(&mut output.file) {
            // A reader such as `head` has seen all that it wanted.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Err(cause) => Err(Error::io(format!("write {}", path.display()))(cause)),
            Ok(()) => output.publish(),
        }
    }
}

/// Whether `path` is a device, a pipe or a descriptor that is open already, rather than a file to replace.
fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|name| path.starts_with(name));
    is_descriptor || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir())
}

/// Refuses, before any work is done, an output that cannot be made, or that is also an input or
/// another output.
pub fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    let inputs = inputs.iter().filter(|input| !is_standard(input));
    for (index, &output) in outputs.iter().enumerate().filter(|(_, output)| !is_stream(output)) {
        if outputs[..index].iter().chain(inputs.clone()).any(|other| is_same_file(output, other)) {
            let name = if is_standard(output) {
                "standard output".into()
            } else {
                output.to_string_lossy()
            };
            return Err(Error::bad_input(format!(
                "{name} is named twice, so one use would overwrite the other"
            )));
        }
        OutputFile::create(output)?;
    }
    Ok(())
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    match (identity(one), identity(other)) {
        (None, None) => {
            one.file_name() == other.file_name()
                && identity(folder_of(one)) == identity(folder_of(other))
        }
        (one, other) => one == other,
    }
}

/// Refuses a `folder` that could not be made, because a file is in the way.
pub fn check_folder(flag: &str, folder: &Path) -> Result<()> {
    match folder.ancestors().find(|ancestor| ancestor.exists()) {
        Some(file) if !file.is_dir() => {
            Err(Error::bad_input(format!("{flag}: {} is not a folder", file.display())))
        }
        _ => Ok(()),
    }
}
