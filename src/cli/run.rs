//! `nandbed run`: one program on a mount of its own.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::Stdio;

use super::Status;
use super::flags::{CopyFlags, DurationFlag, LiveFlags};
use super::status::interrupted_or;
use crate::error::Result;
use crate::live::{self, Copies, Ending, FixedPath, Job, Program, Run, Signals};
use crate::policy::Registry;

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
    let (plan, job) = (args.live.plan(registry)?, args.job()?);
    let (signals, dir) = (Signals::catch()?, live::temporary_folder()?);
    let (session, files) = args.live.open_device(&plan, &signals)?;
    let stdout = if args.live.takes_stdout() { io::stderr().into() } else { Stdio::inherit() };
    let run = Run::set_up(&job, &plan, session, dir.path(), &signals)
        .map_err(|error| interrupted_or(error, &signals))?;
    let finished = run.execute(stdout, &signals, || files.keep(), |_| ())?;
    Ok(status_of(finished.ending).or(args.live.deliver((finished.report, finished.outcome))))
}

impl Args {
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
