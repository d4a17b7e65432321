//! Groups of flags that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Status;
use super::files::{self, OutputFile};
use super::output::{Outputs, Screen};
use super::progress::ProgressBar;
use super::status::interrupted_or;
use crate::config::{RunSettings, senseless_on_raw};
use crate::error::{Error, Result};
use crate::live::{Plan, Session, Signals, Taps};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::results::Report;

/// Folders that are copied to and from the device, outside the measured run.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Files")]
pub struct CopyFlags {
    /// Copy this folder's contents to the device before the measured run
    #[arg(long, value_name = "DIR")]
    pub copy_in: Option<PathBuf>,
    /// Copy the device's files to this folder after the measured run
    #[arg(long, value_name = "DIR")]
    pub copy_out: Option<PathBuf>,
}

impl CopyFlags {
    pub fn check(&self) -> Result<()> {
        if let Some(folder) = self.copy_in.as_ref().filter(|folder| !folder.is_dir()) {
            return Err(Error::bad_input(format!(
                "--copy-in: {} is not a folder",
                folder.display()
            )));
        }
        self.copy_out.as_ref().map_or(Ok(()), |folder| files::check_folder("--copy-out", folder))
    }
}

/// The flag of every command that runs a program which may never end.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Measuring")]
pub struct DurationFlag {
    /// Stop the program after this long, and count that as success
    #[arg(long, value_name = "TIME", value_parser = crate::units::parse_time_limit)]
    pub duration: Option<Duration>,
}

/// What every command with a live device takes.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Files")]
pub struct LiveFlags {
    /// Keep the flash in this image: made if missing, reused if there [default: temporary]
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// Record the run as a trace, for `replay` and `compare`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Write a CSV row for each eviction
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    events: Option<PathBuf>,
    /// Make the program wait as long as the chip would
    #[arg(long, help_heading = "Measuring")]
    realtime: bool,
    #[command(flatten)]
    settings: RunSettings,
    #[command(flatten)]
    pub outputs: Outputs,
}

impl LiveFlags {
    /// These flags, with `--ftl raw` unless they or their image name another.
    pub fn raw_by_default(mut self) -> LiveFlags {
        if !self.image.as_deref().is_some_and(Plan::reuses) {
            self.settings.device.ftl.get_or_insert_with(|| "raw".to_owned());
        }
        self
    }

    /// Checks every flag. No file is changed.
    pub fn plan(&self, registry: &Registry) -> Result<Plan> {
        let mut plan = Plan::new(&self.settings, self.image.as_deref(), registry)?;
        plan.realtime = self.realtime;
        if plan.config.device.is_raw() && self.events.is_some() {
            return Err(senseless_on_raw("events", "there is no buffer, so nothing is evicted"));
        }
        let inputs: Vec<_> =
            self.image.as_deref().into_iter().chain(self.settings.device.files()).collect();
        self.outputs.check(&self.streams().collect::<Vec<_>>(), &inputs)?;
        Ok(plan)
    }

    fn streams(&self) -> impl Iterator<Item = &Path> {
        self.record.as_deref().into_iter().chain(self.events.as_deref())
    }

    /// Whether standard output is to hold a result, so that a program's must go elsewhere.
    pub fn takes_stdout(&self) -> bool {
        self.outputs.takes_stdout() || self.streams().any(files::is_standard)
    }

    /// Opens the device, with a progress bar for its ageing, which any of `signals` stops. Keep the
    /// second value once set-up has worked.
    pub fn open(&self, plan: &Plan, signals: &Signals) -> anyhow::Result<(Session, Provisional)> {
        let [record, events] = [&self.record, &self.events]
            .map(|path| path.as_deref().map(OutputFile::create).transpose());
        let (record, events) = (record?, events?);
        let writer = |file: &Option<OutputFile>| file.as_ref().map(OutputFile::writer).transpose();
        let taps = Taps { record: writer(&record)?, events: writer(&events)? };
        let bar = ProgressBar::new("Setting up");
        let watch = |progress| {
            signals.cancel_on_request()?;
            bar.watch(progress)
        };
        let session = Session::open(plan, taps, Monitor::new(&watch))
            .map_err(|error| interrupted_or(error, signals))?;
        let new_image = plan.image.clone().filter(|_| !plan.reused);
        Ok((
            session,
            Provisional { streams: record.into_iter().chain(events).collect(), new_image },
        ))
    }

    /// Reports a finished session on standard error, with what went wrong in it.
    pub fn deliver(&self, (report, outcome): (Report, Result<()>)) -> Status {
        let delivered = self.outputs.deliver(&report, Screen::Stderr);
        Status::of(outcome).or(delivered)
    }
}

/// The files that a run has begun. Unless they are kept, a failed set-up leaves none behind.
#[must_use]
pub struct Provisional {
    streams: Vec<OutputFile>,
    new_image: Option<PathBuf>,
}

impl Provisional {
    /// Keeps the image, and gives the recording its name now, so that even a killed run leaves one to salvage.
    pub fn keep(mut self) -> Result<()> {
        self.new_image = None;
        self.streams.drain(..).try_for_each(OutputFile::publish)
    }
}

impl Drop for Provisional {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.new_image.as_ref().map(std::fs::remove_file) {
            tracing::warn!("the unfinished image was not removed: {error}");
        }
    }
}
