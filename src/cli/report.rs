//! `nandbed report`: shows saved results again, merged or side by side.

use std::path::PathBuf;

use super::Status;
use super::focus::FocusFlags;
use super::output::{Outputs, Screen};
use crate::error::Error;
use crate::results;

#[derive(clap::Args)]
#[command(after_help = "One run is shown in full, two as before and after, and more as a ranking.")]
pub struct Args {
    /// Files saved by --json: each a report, an array or a stream of them; `-` is standard input
    #[arg(required = true, value_name = "JSON")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    ranking: FocusFlags,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    args.outputs.check(&[], &args.files.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let focus = args.ranking.focus();
    let mut delivery = args.outputs.delivery(&focus);
    for file in &args.files {
        results::load(file, |run| delivery.add(run))?;
    }
    if delivery.runs().is_empty() {
        return Err(Error::bad_input("there are no reports in what was given").into());
    }
    focus.check(delivery.runs().iter().map(|run| run.config.policy.as_str()))?;
    Ok(match delivery.runs() {
        [run] => args.outputs.deliver(run, Screen::Stdout),
        _ => delivery.finish(),
    })
}
