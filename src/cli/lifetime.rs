//! `nandbed lifetime`: how long the flash lasts, and what to change.

use std::path::PathBuf;

use super::Status;
use super::output::{Outputs, Screen};
use super::progress::ProgressBar;
use super::status::note;
use crate::config::{LifetimeSettings, TraceSettings};
use crate::lifetime::{REFUSED_FLAGS, Study};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::replay::{Combination, Trace};
use crate::report;

#[derive(clap::Args)]
#[command(mut_args = hide_if_refused)]
pub struct Args {
    /// A recording, or a trace in any known format, compressed or not; `-` is standard input
    trace: PathBuf,
    #[command(flatten)]
    settings: LifetimeSettings,
    #[command(flatten)]
    given: Combination,
    #[command(flatten)]
    reading: TraceSettings,
    #[command(flatten)]
    outputs: Outputs,
}

fn hide_if_refused(flag: clap::Arg) -> clap::Arg {
    let is_refused = REFUSED_FLAGS.contains(&flag.get_id().as_str());
    if is_refused { flag.hide(true) } else { flag }
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let flags = &args.given.scenario.run;
    flags.check_names(registry)?;
    let inputs: Vec<_> = flags.device.files().chain([args.trace.as_path()]).collect();
    args.outputs.check(&[], &inputs)?;

    let study = Study {
        trace: &Trace::open(&args.trace, &args.reading.options(), true)?,
        given: &args.given,
        reading: args.reading.words(),
        settings: &args.settings,
        registry,
    };
    let progress = ProgressBar::new("Wearing the device out");
    let report = study.run(Monitor::new(&|now| progress.watch(now)))?;
    drop(progress);

    let delivered = args.outputs.deliver(&report, Screen::Stdout);
    let Some(missed) = report.lifetime.as_ref().filter(|lifetime| lifetime.misses_target()) else {
        return Ok(delivered);
    };
    note(format_args!("nandbed: {}", report::lifetime::verdict(missed)));
    Ok(delivered.or(Status::UNMET))
}
