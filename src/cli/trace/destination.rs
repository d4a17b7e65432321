//! Where the commands that make a trace write it, and what they say about it.

use std::io;
use std::path::{Path, PathBuf};

use nandbed_capture::{Source, Target};

use crate::cli::Status;
use crate::cli::files::{self, OutputFile};
use crate::cli::output::note;
use crate::cli::progress::ProgressBar;
use crate::error::{Error, Result};
use crate::text::{counted, printable};
use crate::units;

/// The flags that say where a trace is written, and how.
#[derive(clap::Args)]
pub struct Destination {
    /// The file to write; `-` is standard output, except for `trace memory`
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Its format: native, pages, csv, fio-iolog or oracle-general [default: pages, csv or
    /// fio-iolog for a name that ends in .pages, .csv or .iolog; otherwise native]
    #[arg(long, value_name = "FORMAT")]
    to: Option<String>,
}

/// A trace file that is ready to be written.
pub struct TraceFile<'a> {
    path: &'a Path,
    pub target: Target,
    file: OutputFile,
}

impl Destination {
    pub fn prepare(&self, inputs: &[&Path]) -> Result<TraceFile<'_>> {
        let extension = self.output.extension().unwrap_or_default().to_ascii_lowercase();
        if matches!(extension.to_str(), Some("gz" | "zst" | "xz" | "bz2")) {
            return Err(Error::bad_input(format!(
                "cannot write {}: traces are not compressed as they are written, so drop the suffix",
                self.output.display()
            )));
        }
        let target = match (&self.to, extension.to_str()) {
            (Some(name), _) => name.parse()?,
            (None, Some("pages")) => Target::Pages,
            (None, Some("csv")) => Target::Csv,
            (None, Some("iolog")) => Target::FioIolog,
            (None, _) => Target::Native,
        };
        let is_binary = matches!(target, Target::Native | Target::OracleGeneral);
        if is_binary && files::is_standard(&self.output) && console::Term::stdout().is_term() {
            return Err(Error::bad_input(format!(
                "{} is binary, and standard output is a terminal; add --to pages or --to csv",
                target.name()
            )));
        }
        files::check_outputs(&[&self.output], inputs)?;
        Ok(TraceFile { path: &self.output, target, file: OutputFile::create(&self.output)? })
    }
}

impl TraceFile<'_> {
    /// Writes all of `source`, and gives the lines to tell the user.
    pub fn write(
        self,
        source: &mut dyn Source,
        page_size: Option<u32>,
        progress: &mut dyn FnMut(Option<f64>),
    ) -> Result<Vec<String>> {
        let (out, name) = (self.file.writer()?, printable(&self.path.to_string_lossy()));
        let done = match nandbed_capture::convert(source, out, self.target, page_size, progress) {
            // A reader such as `head` has seen all that it wanted.
            Err(nandbed_capture::Error::Write(cause))
                if cause.kind() == io::ErrorKind::BrokenPipe =>
            {
                return Ok(Vec::new());
            }
            Err(nandbed_capture::Error::Write(cause)) => {
                return Err(Error::io(format!("write {name}"))(cause));
            }
            outcome => outcome?,
        };
        self.file.publish()?;
        let mut lines: Vec<_> = done.warnings.iter().map(|text| warning(text)).collect();
        if !files::is_standard(self.path) {
            let (requests, format) = (counted(done.requests, "request"), self.target.name());
            lines.push(format!("Wrote {requests} to {name} in the {format} format."));
        }
        Ok(lines)
    }

    /// The same with a progress bar, and the lines printed once it has gone.
    pub fn write_showing(
        self,
        doing: &str,
        source: &mut dyn Source,
        page_size: Option<u32>,
    ) -> Result<Status> {
        let progress = ProgressBar::new(doing);
        let lines = self.write(source, page_size, &mut |share| progress.show(share))?;
        drop(progress);
        lines.into_iter().for_each(note);
        Ok(Status::SUCCESS)
    }
}

pub fn warning(text: &str) -> String {
    format!("warning: {}", printable(text))
}

/// Reads a page size. The capture crate checks the rest.
pub fn parse_page_size(text: &str) -> Result<u32, String> {
    u32::try_from(units::parse_size(text)?).map_err(|_| format!("`{text}` is too large for a page"))
}
