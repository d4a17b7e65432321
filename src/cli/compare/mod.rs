//! `nandbed compare`: every combination of flags on every trace, ranked.

mod axes;
mod usable;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::flags::TraceFlags;
use super::output::{self, Outputs};
use super::progress::Progress;
use super::{Status, files};
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::replay::{Run, Sweep, Trace};
use crate::text::counted;
use axes::{Axes, Combination};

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
    /// Take only the I-th of N shares of the runs, from 1, as for a Slurm array
    #[arg(long, value_name = "I/N", value_parser = parse_shard, default_value = "1/1")]
    shard: (usize, usize),
    /// Replays at a time [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Leave out Belady's floors, which take some more passes for each buffer size
    #[arg(long)]
    no_floors: bool,
    #[command(flatten)]
    axes: Axes,
    #[command(flatten)]
    reading: TraceFlags,
    #[command(flatten)]
    outputs: Outputs,
}

fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
    numbers
        .filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or_else(|| format!("`{text}` is not I/N with I from 1 to N, such as 2/8"))
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let combinations = args.axes.combinations(registry)?;
    let all = (0..args.traces.len())
        .flat_map(|trace| combinations.iter().map(move |combination| (trace, combination)));
    let share: Vec<_> = all.skip(args.shard.0 - 1).step_by(args.shard.1).collect();
    if args.list {
        // The traces may be only where the commands will run, and a pipe must not be read here.
        let peek = |path: &PathBuf| {
            let is_file = path.is_file() && !files::is_standard(path);
            is_file.then(|| Trace::open(path, &args.reading.options(), false).ok())?
        };
        if let Some(traces) = args.traces.iter().map(peek).collect::<Option<Vec<_>>>() {
            usable::check(&combinations, &Vec::from_iter(&traces), registry)?;
        }
        let commands = share
            .iter()
            .map(|&(trace, combination)| args.command(&args.traces[trace], combination));
        output::print(&commands.collect::<Result<String>>()?)?;
        return Ok(Status::SUCCESS);
    }
    let chip_files =
        combinations.iter().filter_map(|combination| combination.settings.device.chip_file());
    args.outputs.check(
        &[],
        &args.traces.iter().map(PathBuf::as_path).chain(chip_files).collect::<Vec<_>>(),
    )?;

    let mut status = Status::SUCCESS;
    let mut open = |path: &PathBuf| {
        Trace::open(path, &args.reading.options(), true)
            .map_err(|error| status = status.or(Status::complain(error)))
            .ok()
    };
    let traces: Vec<Option<Trace>> = args.traces.iter().map(&mut open).collect();
    usable::check(&combinations, &Vec::from_iter(traces.iter().flatten()), registry)?;
    let (runs, words): (Vec<_>, Vec<_>) = share
        .into_iter()
        .filter_map(|(trace, Combination { values, settings, replay })| {
            Some((Run { trace: traces[trace].as_ref()?, settings, replay }, values.concat()))
        })
        .unzip();
    let progress = Progress::new(&format!("Replaying {}", counted(runs.len() as u64, "run")));
    let threads =
        args.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let outcomes = Sweep {
        registry,
        threads,
        floors: !args.no_floors,
        progress: &|share| progress.show(share),
    }
    .run(&runs);
    drop(progress);

    let (mut reports, mut failures) = (Vec::new(), Vec::<(Error, Vec<String>)>::new());
    for ((outcome, run), words) in outcomes.into_iter().zip(&runs).zip(words) {
        let which = || format!("{} {}", run.trace.name, words.join(" ")).trim_end().to_owned();
        match outcome {
            Ok(report) => reports.push(report),
            Err(error) => match failures
                .iter_mut()
                .find(|(earlier, _)| earlier.to_string() == error.to_string())
            {
                Some((_, runs)) => runs.push(which()),
                None => failures.push((error, vec![which()])),
            },
        }
    }
    for (error, runs) in failures {
        let others =
            if runs.len() > 1 { format!(" and {} more", runs.len() - 1) } else { String::new() };
        status = status.or(Status::complain(
            anyhow::Error::from(error).context(format!("`{}`{others} failed", runs[0])),
        ));
    }
    // With nothing to show for it, a failed sweep leaves the outputs of an earlier one alone.
    let has_results = !reports.is_empty() || status == Status::SUCCESS;
    Ok(if has_results { status.or(args.outputs.deliver_all(&reports)) } else { status })
}

impl Args {
    /// The line of shell that does one run.
    fn command(&self, trace: &Path, combination: &Combination) -> Result<String> {
        let refusal =
            || Error::bad_input(format!("--list cannot name {trace:?} in a command of one line"));
        let name = trace.to_str().filter(|_| !files::is_standard(trace)).ok_or_else(refusal)?;
        let name = if name.starts_with('-') { format!("./{name}") } else { name.to_owned() };
        // As it was invoked, so that a program with policies of its own lists itself.
        let program = std::env::args_os()
            .next()
            .map_or("nandbed".into(), |path| path.to_string_lossy().into_owned());
        let words = [program, "replay".into(), name].into_iter().chain(combination.values.concat());
        let words: Vec<String> =
            words.chain(self.reading.words()).chain(["--json".into(), "-".into()]).collect();
        let line = shlex::try_join(words.iter().map(String::as_str))
            .ok()
            .filter(|line| !line.contains('\n'));
        Ok(line.ok_or_else(refusal)? + "\n")
    }
}
