//! `nandbed vm`: one program in a QEMU guest, with a kernel filesystem, swap, or the raw chip.

use std::io;

use super::status::interrupted_or;
use super::{Status, run};
use crate::error::{Error, Result};
use crate::live::{Plan, Signals};
use crate::policy::Registry;
use crate::vm::{self, Guest, GuestJob, GuestSettings, Role, Stdout};

#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("no_syscall_filter", |flag| flag.hide(true)))]
pub struct Args {
    /// Make the device swap space; the program's folder is then in memory
    #[arg(long, conflicts_with_all = ["fs", "mount_options"], help_heading = "The guest")]
    swap: bool,
    #[command(flatten)]
    guest: GuestSettings,
    #[command(flatten)]
    run: run::Args,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let role = if args.swap { Some(Role::Swap) } else { args.guest.fs };
    let (mut guest, plan) = prepare(&args.run, role, args.guest, registry)?;
    let live = &args.run.live;
    let stdout = match live.takes_stdout() {
        true => vm::unbuffered(io::stderr()),
        false => vm::unbuffered(io::stdout()),
    };
    let stdout = stdout.map_err(Error::io("pass the program's output on"))?;
    let signals = Signals::catch()?;
    let (session, files) = live.open(&plan, &signals)?;

    let stdout = Stdout::Relayed(&stdout);
    let measured = vm::measure(&mut guest, session, &signals, stdout, |_| files.keep(), |_| ())
        .map_err(|error| interrupted_or(error, &signals))?;
    let failure = match measured.outcome {
        Err(error @ Error::Cancelled(_)) => Status::complain(interrupted_or(error, &signals)),
        outcome => Status::of(outcome),
    };
    Ok(run::status_of(measured.ending).or(failure).or(live.deliver((measured.report, Ok(())))))
}

/// Checks every flag, and finds all that the guest needs. None of the user's files is changed.
pub fn prepare(
    run: &run::Args,
    role: Option<Role>,
    settings: GuestSettings,
    registry: &Registry,
) -> Result<(Guest, Plan)> {
    let mut plan = match role.is_some_and(Role::is_raw) {
        true => run.live.clone().raw_by_default().plan(registry)?,
        false => run.live.plan(registry)?,
    };
    let guest = Guest::prepare(GuestJob::new(run.job()?, role, settings, &plan)?)?;
    plan.guest = guest.section();
    Ok((guest, plan))
}
