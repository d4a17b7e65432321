//! `nandbed crashtest`: does the program's data survive a power cut?

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use super::progress::ProgressBar;
use super::status::interrupted_or;
use super::{Status, files, output, run, vm};
use crate::config::tears;
use crate::crashtest::{
    Check, Conclusion, Crashtest, Evidence, FirmwareTest, FlashCuts, GuestTest, Model, StateTest,
    Tally, Tested,
};
use crate::error::Error;
use crate::live::{Plan, Signals};
use crate::nand::Tear;
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::text::printable;
use crate::units;
use crate::vm::{Guest, GuestSettings};

#[derive(clap::Args)]
pub struct Args {
    /// A shell command that must succeed in the mount after every cut. $NANDBED_OUTPUT is a file
    /// with what the program had printed before the cut
    #[arg(long, value_name = "CMD")]
    check: String,
    /// How many cuts at flash operations, spread over the run
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    cuts: u64,
    #[command(flatten)]
    states: StateFlags,
    /// Fail a check that takes longer than this
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = units::parse_duration)]
    check_timeout: Duration,
    /// Keep the states and images that fail in a new folder here
    #[arg(long, value_name = "DIR", default_value = ".")]
    keep: PathBuf,
    /// What a cut may leave on a raw chip, separated by commas [default: all but clean]
    #[arg(long, value_name = "WAYS", value_delimiter = ',', ignore_case = true)]
    tear: Vec<Tear>,
    #[command(flatten)]
    run: run::Args,
    #[command(flatten)]
    guest: Option<GuestSettings>,
}

#[derive(clap::Args)]
struct StateFlags {
    /// How many states between calls to check, at most; 0 for none [default: 200]
    #[arg(long, value_name = "N", value_parser = units::parse_count)]
    states: Option<u64>,
    /// What the filesystem is assumed to keep, in the states between calls [default: ordered]
    #[arg(long, value_name = "MODEL")]
    model: Option<Model>,
}

impl StateFlags {
    fn test(&self) -> StateTest {
        StateTest { model: self.model.unwrap_or_default(), budget: self.states.unwrap_or(200) }
    }

    /// Refuses these flags, for a test that does not run on our own filesystem.
    fn refuse(&self, on: &str) -> Result<(), Error> {
        if self.model.is_none() && self.states.unwrap_or(0) == 0 {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "--model and --states are for nandbed's own filesystem: {on}, only the flash is cut"
        )))
    }
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let (guest, plan) = match &args.guest {
        None => (None, args.run.live.plan(registry)?),
        Some(settings) => {
            prepare_guest(&args, settings, registry).map(|(guest, plan)| (Some(guest), plan))?
        }
    };
    files::check_folder("--keep", &args.keep)?;
    let check = Check { command: args.check.clone(), timeout: args.check_timeout };
    let cuts = FlashCuts {
        count: args.cuts,
        evidence: Evidence::within(&args.keep),
        tears: tears(&args.tear, &plan.config.device)?,
    };
    let mut tested = {
        // Made at the first cut, so that its estimate does not include the program's run.
        let bar = LazyLock::new(|| ProgressBar::new("Cutting the power"));
        let watch = |progress| bar.watch(progress);
        let monitor = Monitor::new(&watch);
        match guest {
            Some(guest) => in_guest(&args, &plan, GuestTest { guest, check, cuts }, monitor)?,
            None if plan.config.device.is_raw() => on_raw_chip(&args, &plan, check, cuts, monitor)?,
            None => on_mount(&args, &plan, check, cuts, monitor)?,
        }
    };
    tested.report.config.check = Some(args.check);
    let verdict = tested.conclusion.as_ref().map_or(Status::SUCCESS, announce);
    let delivered = args.run.live.deliver((tested.report, tested.conclusion.map(drop)));
    Ok(run::status_of(tested.ending).or(verdict).or(delivered))
}

/// Tests the program on our own filesystem.
fn on_mount(
    args: &Args,
    plan: &Plan,
    check: Check,
    cuts: FlashCuts,
    monitor: Monitor,
) -> anyhow::Result<Tested> {
    let crashtest = Crashtest { job: args.run.job()?, check, cuts, states: args.states.test() };
    let signals = Signals::catch()?;
    let (session, files) = args.run.live.open(plan, &signals)?;
    let tested = crashtest.run(plan, session, &signals, monitor, || files.keep());
    tested.map_err(|error| interrupted_or(error, &signals))
}

/// Tests the program as firmware.
fn on_raw_chip(
    args: &Args,
    plan: &Plan,
    check: Check,
    cuts: FlashCuts,
    monitor: Monitor,
) -> anyhow::Result<Tested> {
    args.states.refuse("on a raw chip")?;
    let crashtest = FirmwareTest { firmware: args.run.firmware()?, check, cuts };
    let signals = Signals::catch()?;
    let (session, files) = args.run.live.open(plan, &signals)?;
    let tested = crashtest.run(plan, session, &signals, monitor, || files.keep());
    tested.map_err(|error| interrupted_or(error, &signals))
}

fn prepare_guest(
    args: &Args,
    settings: &GuestSettings,
    registry: &Registry,
) -> Result<(Guest, Plan), Error> {
    if settings.fs.is_none() {
        return Err(Error::bad_input(
            "without --fs there is no guest, so a guest's flags do nothing",
        ));
    }
    args.states.refuse("in a guest")?;
    vm::prepare(&args.run, settings.fs, settings.clone(), registry)
}

/// Tests the program on one of the kernel's filesystems.
fn in_guest(
    args: &Args,
    plan: &Plan,
    mut crashtest: GuestTest,
    monitor: Monitor,
) -> anyhow::Result<Tested> {
    let signals = Signals::catch()?;
    let (session, files) = args.run.live.open(plan, &signals)?;
    let tested = crashtest.run(plan, session, &signals, monitor, || files.keep());
    tested.map_err(|error| interrupted_or(error, &signals))
}

/// Says what the report will not, and gives the status that `conclusion` earns.
fn announce(conclusion: &Conclusion) -> Status {
    match conclusion {
        Conclusion::Cut(Tally::AllPassed) => Status::SUCCESS,
        Conclusion::Cut(Tally::SomeFailed) => Status::UNMET,
        Conclusion::Cut(Tally::Interrupted(signal)) => Status::of_signal(*signal),
        Conclusion::NotCut { output: printed } => {
            printed.lines().for_each(|line| output::note(printable(line)));
            output::note("nandbed: the program failed or was interrupted, so no cut was made");
            Status::FAILURE
        }
    }
}
