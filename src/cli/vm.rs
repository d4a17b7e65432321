//! `nandbed vm`: one program in a QEMU guest, with a kernel filesystem or swap on the device.

use std::ffi::OsString;
use std::io;

use super::flags::{CopyFlags, DurationFlag, LiveFlags};
use super::{Status, run};
use crate::error::Error;
use crate::live::{Program, Signals};
use crate::policy::Registry;
use crate::vm::{self, Failure, Fault, Guest, GuestJob, GuestSettings};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The program and its arguments. It starts on the device, which is also in $NANDBED_MOUNT
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
    #[command(flatten)]
    guest: GuestSettings,
    #[command(flatten)]
    copy: CopyFlags,
    #[command(flatten)]
    live: LiveFlags,
    #[command(flatten)]
    limit: DurationFlag,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let Args { program: command, guest: settings, copy, live, limit } = args;
    let mut plan = live.plan(registry)?;
    let job =
        GuestJob::new(Program(command), run::copies(&copy)?, limit.duration, settings, &plan)?;
    let guest = Guest::prepare(job)?;
    plan.guest = guest.section();
    let stdout = if live.takes_stdout() {
        vm::unbuffered(io::stderr())
    } else {
        vm::unbuffered(io::stdout())
    };
    let stdout = stdout.map_err(Error::io("pass the program's output on"))?;
    let signals = Signals::catch()?;
    let (session, files) = live.open_device(&plan, &signals)?;

    let measured = vm::measure(&guest, session, &signals, &stdout, || files.keep());
    let guest_status = measured.guest.map_or_else(failure_status, |()| Status::SUCCESS);
    let session_status = match measured.report {
        Some(report) => live.deliver((report, measured.session)),
        None => Status::of(measured.session),
    };
    Ok(measured.status.map_or(Status::SUCCESS, Status).or(guest_status).or(session_status))
}

fn failure_status(failure: Failure) -> Status {
    match failure.fault {
        Fault::Interrupted(signal) => Status::of_signal(signal),
        _ => Status::complain(failure),
    }
}
