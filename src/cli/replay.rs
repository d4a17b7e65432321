//! `nandbed replay`: one trace under one configuration.

use std::path::PathBuf;

use super::Status;
use super::files::{self, OutputFile};
use super::flags::TraceFlags;
use super::output::{Outputs, Screen};
use super::progress::Progress;
use crate::buffer::EventLog;
use crate::config::{ReplaySettings, Settings};
use crate::policy::Registry;
use crate::replay::{Replay, Trace};

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or a trace in any known format, compressed or not; `-` is standard input
    trace: PathBuf,
    /// Write a CSV row for each eviction
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    events: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    replay: ReplaySettings,
    #[command(flatten)]
    reading: TraceFlags,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    args.settings.check_names(registry)?;
    let inputs: Vec<_> =
        args.settings.device.chip_file().into_iter().chain([args.trace.as_path()]).collect();
    args.outputs.check(args.events.as_deref().as_slice(), &inputs)?;

    let many_passes = Replay::needs_many_passes(&args.settings, &args.replay, registry);
    let trace = Trace::open(&args.trace, &args.reading.options(), many_passes)?;
    let replay = Replay::plan(&trace, &args.settings, &args.replay, registry)?;
    let events = args.events.as_deref().map(OutputFile::create).transpose()?;
    let log = events.as_ref().map(OutputFile::writer).transpose()?.map(EventLog::new);
    let progress = Progress::new("Replaying");
    let report = replay.run(log, &|share| progress.show(share))?;
    drop(progress);

    events.map(OutputFile::publish).transpose()?;
    let screen = if args.events.as_deref().is_some_and(files::is_standard) {
        Screen::Stderr
    } else {
        Screen::Stdout
    };
    Ok(args.outputs.deliver(&report, screen))
}
