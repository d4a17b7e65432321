//! `nandbed compare`: every combination of flags on every trace, ranked.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::focus::FocusFlags;
use super::output::{self, Outputs};
use super::progress::ProgressBar;
use super::{Status, files};
use crate::config::{RunSettings, SweepSettings, TraceSettings};
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::replay::{Axes, Combination, FailedRun, Sweep, Trace};
use crate::text::counted;

#[derive(clap::Args)]
#[command(
    after_help = "Every flag under Buffer, Measuring, Device and Replay takes a comma-separated list, \
                        and --policy also takes `all`:\n\n  nandbed compare app.nbt --policy all --buffer 1M,4M,16M"
)]
pub struct Args {
    /// Recordings, or traces in any known format
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// Print one `replay` command for each run instead, as for GNU parallel
    #[arg(long)]
    list: bool,
    #[command(flatten)]
    sweep: SweepSettings,
    #[command(flatten)]
    axes: Axes,
    #[command(flatten)]
    reading: TraceSettings,
    #[command(flatten)]
    ranking: FocusFlags,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args, program: &str, registry: &Registry) -> anyhow::Result<Status> {
    let sweep = Sweep::new(&args.axes, args.sweep.clone(), registry)?;
    if args.list {
        args.list(program, &sweep)?;
        return Ok(Status::SUCCESS);
    }
    let device_files = sweep.combinations.iter().flat_map(|it| it.scenario.run.device.files());
    let inputs: Vec<_> = args.traces.iter().map(PathBuf::as_path).chain(device_files).collect();
    args.outputs.check(&[], &inputs)?;

    let mut status = Status::SUCCESS;
    let open = |path: &PathBuf| {
        Trace::open(path, &args.reading.options(), true)
            .map_err(|error| status = status.or(Status::complain(error)))
            .ok()
    };
    let traces: Vec<Option<Trace>> = args.traces.iter().map(open).collect();
    let focus = args.ranking.focus();
    focus.check(policies(&sweep, &traces, registry).iter().map(String::as_str))?;
    let runs = sweep.runs(&traces).filter(|(trace, _)| trace.is_some()).count();
    let progress = ProgressBar::new(&format!("Replaying {}", counted(runs as u64, "run")));
    let (mut delivery, mut failures) = (args.outputs.delivery(&focus), Vec::new());
    sweep.run(&traces, Monitor::new(&|now| progress.watch(now)), |outcome| match outcome {
        Ok(report) => delivery.add(report),
        Err(failure) => failures.push(failure),
    })?;
    drop(progress);

    status = status.or(complain_of(failures));
    // With nothing to show for it, a failed sweep leaves the outputs of an earlier one alone.
    let has_results = !delivery.runs().is_empty() || status == Status::SUCCESS;
    Ok(if has_results { status.or(delivery.finish()) } else { status })
}

/// The policies of the whole sweep, not just of this shard, as reports will spell them.
fn policies(sweep: &Sweep, traces: &[Option<Trace>], registry: &Registry) -> Vec<String> {
    let given = sweep.combinations.iter().filter_map(|it| it.scenario.run.policy.clone());
    let mut specs: HashSet<String> = given.collect();
    if specs.is_empty() {
        let recordings = traces.iter().map(|trace| trace.as_ref()?.recording.as_ref());
        let defaults = RunSettings::default();
        specs.extend(recordings.map(|it| it.map_or(&defaults, |it| &it.settings).policy()));
    }
    specs.iter().filter_map(|spec| Some(registry.parse(spec).ok()?.to_string())).collect()
}

/// Prints each cause of failure once, with the first run that it stopped.
fn complain_of(failures: Vec<FailedRun>) -> Status {
    let mut runs_by_cause = HashMap::<String, usize>::new();
    for failure in &failures {
        *runs_by_cause.entry(failure.error.to_string()).or_default() += 1;
    }
    let complain = |FailedRun { arguments, error }| {
        let others = match runs_by_cause.remove(&error.to_string())? {
            1 => String::new(),
            runs => format!(" and {} more", runs - 1),
        };
        let error = anyhow::Error::from(error).context(format!("`{arguments}`{others} failed"));
        Some(Status::complain(error))
    };
    failures.into_iter().filter_map(complain).fold(Status::SUCCESS, Status::or)
}

impl Args {
    /// Prints a command for each run. They name `program`, which may have policies of its own.
    fn list(&self, program: &str, sweep: &Sweep) -> Result<()> {
        // The traces may be only where the commands will run, and a pipe must not be read here.
        let peek = |path: &PathBuf| {
            let is_file = path.is_file() && !files::is_standard(path);
            is_file.then(|| Trace::open(path, &self.reading.options(), false).ok())?
        };
        let traces: Vec<_> = self.traces.iter().map(peek).collect();
        if traces.iter().all(Option::is_some) {
            sweep.check(&traces)?;
        }
        let commands = sweep.runs(&self.traces).map(|(trace, it)| self.command(program, trace, it));
        output::print(&commands.collect::<Result<String>>()?)
    }

    /// The line of shell that does one run.
    fn command(&self, program: &str, trace: &Path, combination: &Combination) -> Result<String> {
        let refusal =
            || Error::bad_input(format!("--list cannot name {trace:?} in a command of one line"));
        let name = trace.to_str().filter(|_| !files::is_standard(trace)).ok_or_else(refusal)?;
        let name = if name.starts_with('-') { format!("./{name}") } else { name.to_owned() };
        let words = [program.into(), "replay".into(), name].into_iter().chain(combination.words());
        let words: Vec<String> =
            words.chain(self.reading.words()).chain(["--json".into(), "-".into()]).collect();
        let line = shlex::try_join(words.iter().map(String::as_str))
            .ok()
            .filter(|line| !line.contains('\n'));
        Ok(line.ok_or_else(refusal)? + "\n")
    }
}
