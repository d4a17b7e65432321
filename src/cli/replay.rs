//! `nandbed replay`: one trace under one configuration.

use std::path::PathBuf;

use super::Status;
use super::files::{self, OutputFile};
use super::output::{Outputs, Screen};
use super::progress::ProgressBar;
use crate::buffer::EventLog;
use crate::config::{Scenario, TraceSettings};
use crate::error::Error;
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::queue::CallLog;
use crate::replay::{Logs, Replay, Trace};

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or a trace in any known format, compressed or not; `-` is standard input
    trace: PathBuf,
    /// Write a CSV row for each eviction
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    events: Option<PathBuf>,
    /// With --arrivals, write a CSV row for each call, with the parts of its response time
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    calls: Option<PathBuf>,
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
    let log_paths: Vec<_> =
        [&args.events, &args.calls].into_iter().filter_map(Option::as_deref).collect();
    args.outputs.check(&log_paths, &inputs)?;
    if args.calls.is_some() && args.scenario.replay.arrivals.is_none() {
        return Err(Error::bad_input(
            "--calls needs --arrivals: `trace` takes the trace's times, and `closed` makes one call at a time",
        ).into());
    }

    let many_passes = Replay::needs_many_passes(&args.scenario, registry);
    let trace = Trace::open(&args.trace, &args.reading.options(), many_passes)?;
    let progress = ProgressBar::new("Replaying");
    let watch = |now| progress.watch(now);
    let replay = Replay::plan(&trace, &args.scenario, registry, Monitor::new(&watch))?;
    let events = args.events.as_deref().map(OutputFile::create).transpose()?;
    let calls = args.calls.as_deref().map(OutputFile::create).transpose()?;
    let logs = Logs {
        events: events.as_ref().map(OutputFile::writer).transpose()?.map(EventLog::new),
        calls: calls.as_ref().map(OutputFile::writer).transpose()?.map(CallLog::new),
    };
    let report = replay.run(logs, Monitor::new(&watch))?;
    drop(progress);

    events.into_iter().chain(calls).try_for_each(OutputFile::publish)?;
    let screen =
        if log_paths.into_iter().any(files::is_standard) { Screen::Stderr } else { Screen::Stdout };
    Ok(args.outputs.deliver(&report, screen))
}
