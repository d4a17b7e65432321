//! `nandbed run`: one program on a mount of its own.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::Status;
use super::flags::{CopyFlags, LiveFlags, Provisional};
use crate::error::{Error, Result};
use crate::live::{self, Mounted, Plan, Signals, Ticker, Unmounted};
use crate::policy::Registry;
use crate::results::Report;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The program and its arguments. It starts in the mount, which is also in $NANDBED_MOUNT
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
    #[command(flatten)]
    pub copy: CopyFlags,
    #[command(flatten)]
    pub live: LiveFlags,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let plan = args.live.plan(registry)?;
    let (signals, dir) = (Signals::catch()?, temporary_folder()?);
    let (mounted, files) = mount(&args.live, &args.copy, &plan, dir.path())?;
    let stdout = if args.live.takes_stdout() { io::stderr().into() } else { Stdio::inherit() };
    let ending = args.execute(&mounted, files, dir.path(), stdout, &signals)?;
    let finished = args.finish(mounted.unmount());
    Ok(ending.status.or(args.live.deliver(finished)))
}

/// How a program ended.
pub struct Ending {
    pub status: Status,
    /// Whether we were asked to stop meanwhile.
    pub interrupted: bool,
}

impl Args {
    /// Runs the program on `dir` to its end, passing signals on and keeping the timer.
    pub fn execute(
        &self,
        mounted: &Mounted,
        files: Provisional,
        dir: &Path,
        stdout: Stdio,
        signals: &Signals,
    ) -> Result<Ending> {
        if let Some(signal) = signals.pending() {
            return Ok(Ending { status: Status::of_signal(signal.number), interrupted: true });
        }
        let mut child = self.spawn(dir, stdout)?;
        let kept = files.keep();
        mounted.with_session(|session| session.keep_failure(kept));
        let mut timer = Ticker::new(mounted.with_session(|session| session.config().sync_every));
        let mut interrupted = false;
        loop {
            if let Some(status) = child.try_wait().map_err(Error::io("wait for the program"))? {
                interrupted |= signals.pending().is_some();
                return Ok(Ending { status: Status::of_program(status), interrupted });
            }
            if let Some(signal) = signals.wait(timer.wait()) {
                signal.pass_to(&child);
                interrupted = true;
            }
            if timer.is_due() {
                mounted.tick();
            }
        }
    }

    fn spawn(&self, dir: &Path, stdout: Stdio) -> Result<Child> {
        let name = Path::new(&self.program[0]);
        let refusal = |cause| Error::bad_input(format!("cannot run {}: {cause}", name.display()));
        // `./program` means the one on the device if there is one, and otherwise the user's.
        let is_path = name.components().count() > 1;
        let program = if is_path && !dir.join(name).exists() {
            std::path::absolute(name).map_err(refusal)?
        } else {
            PathBuf::from(name)
        };
        in_mount(Command::new(program), dir)
            .args(&self.program[1..])
            .stdout(stdout)
            .spawn()
            .map_err(refusal)
    }

    /// Copies the files out, and closes the image.
    pub fn finish(&self, unmounted: Unmounted) -> (Report, Result<()>) {
        let (mut report, outcome) = finish(&self.copy, unmounted);
        report.config.command = Some(as_text(&self.program));
        (report, outcome)
    }
}

/// A program and its arguments, as a report holds them.
pub fn as_text(program: &[OsString]) -> Vec<String> {
    program.iter().map(|word| word.to_string_lossy().into_owned()).collect()
}

/// Makes `command` start in the mount on `dir`, and tells it where that is.
pub fn in_mount(mut command: Command, dir: &Path) -> Command {
    command.current_dir(dir).env("NANDBED_MOUNT", dir).env("PWD", dir);
    command
}

/// A folder with an absolute path. It must outlive any mount on it.
pub fn temporary_folder() -> Result<TempDir> {
    let made = std::env::temp_dir()
        .canonicalize()
        .and_then(|parent| tempfile::Builder::new().prefix("nandbed-").tempdir_in(parent));
    made.map_err(Error::io("make a temporary folder"))
}

/// Sets the device up and mounts it on `dir`. The measured run has then begun.
pub fn mount(
    flags: &LiveFlags,
    copy: &CopyFlags,
    plan: &Plan,
    dir: &Path,
) -> Result<(Mounted, Provisional)> {
    copy.check()?;
    let (session, files) = flags.open(plan)?;
    let mut filesystem = live::open_filesystem(session).map_err(|error| match &flags.image {
        Some(image) if error.is_bad_input() => {
            Error::bad_input(format!("{}: {error}", image.display()))
        }
        _ => error,
    })?;
    if let Some(folder) = &copy.copy_in {
        filesystem.copy_in(folder)?;
    }
    Ok((Mounted::new(filesystem, dir)?, files))
}

/// Copies the files out, and closes the image.
pub fn finish(copy: &CopyFlags, mut unmounted: Unmounted) -> (Report, Result<()>) {
    let copied =
        copy.copy_out.as_ref().map_or(Ok(()), |folder| unmounted.filesystem.copy_out(folder));
    let (report, outcome) = unmounted.finish();
    (report, outcome.and(copied.map_err(Error::from)))
}
