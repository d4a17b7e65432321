//! `nandbed replay`: one trace under one configuration.

use std::path::PathBuf;

use super::Status;
use super::files::{self, OutputFile};
use super::output::{Outputs, Screen};
use super::progress::ProgressBar;
use crate::buffer::EventLog;
use crate::config::{Scenario, TraceSettings};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::replay::{Replay, Trace};

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or a trace in any known format, compressed or not; `-` is standard input
    trace: PathBuf,
    /// Write a CSV row for each eviction
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    events: Option<PathBuf>,
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    reading: TraceSettings,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    args.scenario.run.check_names(registry)?;
    let inputs: Vec<_> = args.scenario.run.device.files().chain([args.trace.as_path()]).collect();
    args.outputs.check(args.events.as_deref().as_slice(), &inputs)?;

    let many_passes = Replay::needs_many_passes(&args.scenario, registry);
    let trace = Trace::open(&args.trace, &args.reading.options(), many_passes)?;
    let progress = ProgressBar::new("Replaying");
    let watch = |now| progress.watch(now);
    let replay = Replay::plan(&trace, &args.scenario, registry, Monitor::new(&watch))?;
    let events = args.events.as_deref().map(OutputFile::create).transpose()?;
    let log = events.as_ref().map(OutputFile::writer).transpose()?.map(EventLog::new);
    let report = replay.run(log, Monitor::new(&watch))?;
    drop(progress);

    events.map(OutputFile::publish).transpose()?;
    let screen = if args.events.as_deref().is_some_and(files::is_standard) {
        Screen::Stderr
    } else {
        Screen::Stdout
    };
    Ok(args.outputs.deliver(&report, screen))
}
