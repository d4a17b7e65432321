//! Starts a program under Valgrind, and offers its references as a [`Source`].

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::{env, io};

use rustix::fs::{Access, access};
use tempfile::TempDir;

use super::compile::{TOOL_NAME, output_of, tool_folder};
use super::pipe::{self, UntilExit};
use super::streams::{Blocks, LackeyLines, Stream};
use crate::error::quoted;
use crate::limits::check_page_size;
use crate::{Error, FileId, Header, Request, Source};

/// The Valgrind tool that watches the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemoryTool {
    /// Our own, which needs a C compiler once.
    Fast,
    /// Valgrind's example tool, which is slow and follows only one process.
    Lackey,
}

impl MemoryTool {
    /// Whether the tool can be used here; if not, what is missing. This compiles the fast one.
    pub fn check(self) -> Result<(), Error> {
        let version = valgrind_version()?;
        match self {
            MemoryTool::Fast => tool_folder(&version).map(drop).map_err(cannot_build),
            MemoryTool::Lackey => Ok(()),
        }
    }
}

fn valgrind_version() -> Result<String, Error> {
    output_of(Command::new("valgrind").arg("--version"), "valgrind").map_err(Error::Capture)
}

fn cannot_build(cause: String) -> Error {
    Error::Capture(format!("the fast Valgrind tool cannot be built: {cause}"))
}

/// How to capture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemoryOptions {
    /// `None` is the fast tool if it can be built, and otherwise lackey.
    pub tool: Option<MemoryTool>,
    /// The size of a page; 4 KiB by default.
    pub page_size: u32,
}

impl Default for MemoryOptions {
    fn default() -> MemoryOptions {
        MemoryOptions { tool: None, page_size: 4096 }
    }
}

/// A running program's page references. The program shares our standard streams.
///
/// It runs only as fast as they are read, and they end when it does. Any of its processes that
/// outlives this gets SIGPIPE.
pub struct MemoryCapture {
    header: Header,
    stream: Box<dyn Stream>,
    program: OsString,
    fallback_warning: Option<String>,
    has_references: bool,
    /// Holds the named pipe.
    _folder: TempDir,
}

impl MemoryCapture {
    /// Starts `command`, a program and its arguments. The caller waits for the child.
    pub fn start(
        command: &[OsString],
        options: &MemoryOptions,
    ) -> Result<(MemoryCapture, Child), Error> {
        check_page_size(options.page_size).map_err(Error::Usage)?;
        let program =
            command.first().ok_or(Error::Usage("there is no program to run".to_owned()))?;
        if !is_runnable(Path::new(program)) {
            let program = quoted(program.as_encoded_bytes());
            return Err(Error::Usage(format!("there is no program {program} to run")));
        }
        let version = valgrind_version()?;
        let built = (options.tool != Some(MemoryTool::Lackey)).then(|| tool_folder(&version));
        let (tool_folder, fallback_warning) = match built.transpose() {
            Ok(folder) => (folder, None),
            Err(cause) if options.tool.is_some() => return Err(cannot_build(cause)),
            Err(cause) => (None, Some(format!("Lackey was used, since {}.", cannot_build(cause)))),
        };

        let failure = |cause: io::Error| Error::Capture(format!("cannot start Valgrind: {cause}"));
        let folder = tempfile::tempdir().map_err(failure)?;
        let pipe_path = folder.path().join("references");
        let pipe = pipe::create(&pipe_path).map_err(failure)?;
        let mut valgrind = valgrind(tool_folder.as_ref(), &pipe_path, options.page_size);
        let child = valgrind.args(command).spawn().map_err(failure)?;
        let pipe = UntilExit::new(pipe, &child);
        let name = Path::new(program).file_name().unwrap_or(program).as_encoded_bytes();
        let stream: Box<dyn Stream> = match tool_folder {
            Some(_) => Box::new(Blocks::new(pipe)),
            None => Box::new(LackeyLines::new(pipe, name, options.page_size)?),
        };
        let capture = MemoryCapture {
            header: Header { page_size: Some(options.page_size), ..Header::default() },
            stream,
            program: program.clone(),
            fallback_warning,
            has_references: false,
            _folder: folder,
        };
        Ok((capture, child))
    }
}

/// Whether `program` is an executable file, at its path or on PATH.
fn is_runnable(program: &Path) -> bool {
    let is_executable = |path: &Path| path.is_file() && access(path, Access::EXEC_OK).is_ok();
    if program.as_os_str().as_encoded_bytes().contains(&b'/') {
        return is_executable(program);
    }
    let folders = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&folders).any(|folder| is_executable(&folder.join(program)))
}

/// The command up to the program. Without a `tool_folder` it runs lackey.
fn valgrind(tool_folder: Option<&PathBuf>, pipe: &Path, page_size: u32) -> Command {
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--command-line-only=yes", "--quiet", "--vgdb=no"]);
    match tool_folder {
        Some(folder) => valgrind
            .env("VALGRIND_LIB", folder)
            .args([format!("--tool={TOOL_NAME}"), format!("--page-shift={}", page_size.ilog2())])
            .args(["--trace-children=yes", &format!("--pipe={}", pipe.display())]),
        // Lackey's lines do not say whose they are, so a second process would be mixed in.
        None => valgrind
            .args(["--tool=lackey", "--trace-mem=yes", "--basic-counts=no"])
            .arg("--child-silent-after-fork=yes")
            .arg(format!("--log-file={}", pipe.to_string_lossy().replace('%', "%%"))),
    };
    valgrind.arg("--");
    valgrind
}

impl Source for MemoryCapture {
    fn format(&self) -> &'static str {
        "memory"
    }

    fn header(&self) -> &Header {
        &self.header
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        batch.clear();
        self.stream.fill(batch)?;
        self.has_references |= !batch.is_empty();
        if self.has_references {
            return Ok(());
        }
        Err(Error::Usage(format!(
            "Valgrind could not run {}",
            quoted(self.program.as_encoded_bytes())
        )))
    }

    fn names(&self) -> BTreeMap<FileId, String> {
        self.stream.names().clone()
    }

    fn name(&self, file: FileId) -> Option<String> {
        self.stream.names().get(&file).cloned()
    }

    fn warnings(&self) -> Vec<String> {
        self.fallback_warning.clone().into_iter().chain(self.stream.warnings()).collect()
    }

    fn progress(&self) -> Option<f64> {
        None
    }
}
