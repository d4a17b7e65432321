//! `nandbed run`: one program on a mount of its own, or on a raw chip.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::Stdio;

use super::Status;
use super::flags::{CopyFlags, DurationFlag, LiveFlags};
use super::status::interrupted_or;
use crate::config::senseless_on_raw;
use crate::error::Result;
use crate::live::{self, Copies, Ending, Finished, FixedPath, Job, Plan, Program, Run, Signals};
use crate::policy::Registry;
use crate::raw::{ChipSocket, Firmware};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The program and its arguments. It starts in the mount, which is also in $NANDBED_MOUNT
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
    /// Do not catch plain sync, syncfs and read-ahead hints. Unless you are root, the filter that
    /// catches them keeps set-user-ID programs, such as sudo, from working
    #[arg(long, help_heading = "Measuring")]
    no_syscall_filter: bool,
    /// Run this shell command in the mount first, unmeasured: to load a database, say
    #[arg(long, value_name = "CMD", help_heading = "Files")]
    prepare: Option<String>,
    /// Put the mount over this folder, for the program alone. What is there stays untouched
    #[arg(long, value_name = "DIR", help_heading = "Files")]
    at: Option<PathBuf>,
    #[command(flatten)]
    pub limit: DurationFlag,
    #[command(flatten)]
    copy: CopyFlags,
    #[command(flatten)]
    pub live: LiveFlags,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let plan = args.live.plan(registry)?;
    let finished = if plan.config.device.is_raw() {
        on_raw_chip(&args, &plan)?
    } else {
        on_mount(&args, &plan)?
    };
    Ok(status_of(finished.ending).or(args.live.deliver((finished.report, finished.outcome))))
}

fn on_mount(args: &Args, plan: &Plan) -> anyhow::Result<Finished> {
    let job = args.job()?;
    let (signals, dir) = (Signals::catch()?, live::temporary_folder()?);
    let (session, files) = args.live.open(plan, &signals)?;
    let run = Run::set_up(&job, plan, session, dir.path(), &signals)
        .map_err(|error| interrupted_or(error, &signals))?;
    Ok(run.execute(args.stdout(), &signals, || files.keep(), |_| ())?)
}

fn on_raw_chip(args: &Args, plan: &Plan) -> anyhow::Result<Finished> {
    let firmware = args.firmware()?;
    let (signals, socket) = (Signals::catch()?, ChipSocket::new()?);
    let (session, files) = args.live.open(plan, &signals)?;
    let run = firmware
        .set_up(session, &socket, &signals)
        .map_err(|error| interrupted_or(error, &signals))?;
    Ok(run.execute(args.stdout(), &signals, || files.keep(), |_| ())?)
}

impl Args {
    fn stdout(&self) -> Stdio {
        if self.live.takes_stdout() { io::stderr().into() } else { Stdio::inherit() }
    }

    /// The program as one that uses a raw chip.
    pub fn firmware(&self) -> Result<Firmware> {
        let of_a_mount = [
            ("copy-in", self.copy.copy_in.is_some()),
            ("copy-out", self.copy.copy_out.is_some()),
            ("at", self.at.is_some()),
            ("no-syscall-filter", self.no_syscall_filter),
        ];
        if let Some((flag, _)) = of_a_mount.into_iter().find(|&(_, is_given)| is_given) {
            return Err(senseless_on_raw(flag, "firmware gets the bare chip, and no mount"));
        }
        let (program, prepare) = (Program(self.program.clone()), self.prepare.clone());
        Ok(Firmware { program, prepare, duration: self.limit.duration })
    }

    pub fn job(&self) -> Result<Job> {
        Ok(Job {
            program: Program(self.program.clone()),
            copies: copies(&self.copy)?,
            filter_syscalls: !self.no_syscall_filter,
            prepare: self.prepare.clone(),
            at: self.at.as_deref().map(FixedPath::new).transpose()?,
            duration: self.limit.duration,
        })
    }
}

/// The folders of `flags`, once they have been checked.
pub fn copies(flags: &CopyFlags) -> Result<Copies> {
    flags.check()?;
    Ok(Copies { copy_in: flags.copy_in.clone(), copy_out: flags.copy_out.clone() })
}

/// The status that a shell would report for the program.
pub fn status_of(ending: Ending) -> Status {
    match ending {
        Ending::Exited(status) | Ending::Interrupted(status) => Status::of_program(status),
        Ending::Stopped => Status::SUCCESS,
        Ending::NotStarted(signal) => Status::of_signal(signal),
    }
}
