//! `nandbed vm`: one program in a QEMU guest, with a kernel filesystem or swap on the device.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Status;
use super::flags::{CopyFlags, LiveFlags, Provisional};
use super::run::as_text;
use crate::config::logical_bytes;
use crate::error::{Error, Result};
use crate::live::{self, Signals, Ticker};
use crate::nbd::Flash;
use crate::policy::Registry;
use crate::units;
use crate::vm::{self, Accelerator, Contents, ExtraModule, Failure, Fault, Guest, Host, Role};

/// In less, Debian's kernel panics as it boots.
const LEAST_MEMORY: u64 = 96 << 20;
const MOST_MEMORY: u64 = 512 << 30;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The program and its arguments. It starts on the device, which is also in $NANDBED_MOUNT
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
    #[command(flatten)]
    guest: GuestFlags,
    #[command(flatten)]
    copy: CopyFlags,
    #[command(flatten)]
    live: LiveFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The guest")]
struct GuestFlags {
    /// The filesystem [default: the one in the image, else ext4]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    fs: Option<Role>,
    /// Make the device swap space; the program's folder is then in memory
    #[arg(long, conflicts_with_all = ["fs", "mount_options"])]
    swap: bool,
    /// Mount the filesystem with these, as in `discard,data=journal`
    #[arg(long, value_name = "OPTIONS")]
    mount_options: Option<String>,
    /// The guest's memory, of which its kernel takes about 80M
    #[arg(long, value_name = "SIZE", default_value = "512M", value_parser = parse_memory)]
    memory: u64,
    /// Stop the guest, with status 1, if the program runs for longer
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// The kernel to boot [default: the host's, else the one that `doctor` names]
    #[arg(long, value_name = "FILE")]
    kernel: Option<PathBuf>,
    /// Load a kernel module too, as in 'nandsim parts=64'; repeatable
    #[arg(long, value_name = "NAME [PARAMETERS]", value_parser = ExtraModule::parse)]
    module: Vec<ExtraModule>,
    /// How QEMU runs the guest
    #[arg(long, value_name = "NAME", default_value = "auto", ignore_case = true)]
    accel: Accelerator,
}

fn parse_memory(text: &str) -> Result<u64, String> {
    let bytes = units::parse_size(text)?;
    let [least, most] = [LEAST_MEMORY, MOST_MEMORY].map(units::size_flag);
    let fits = (LEAST_MEMORY..=MOST_MEMORY).contains(&bytes);
    fits.then_some(bytes)
        .ok_or_else(|| format!("a guest takes from {least} to {most}, not `{text}`"))
}

fn parse_timeout(text: &str) -> Result<Duration, String> {
    let time = units::parse_duration(text)?;
    if time.is_zero() {
        Err("it must be longer than 0; leave it out for no limit".into())
    } else {
        Ok(time)
    }
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let plan = args.live.plan(registry)?;
    let guest = Guest::prepare(args.guest_plan(&plan)?)?;
    let stdout = if args.live.takes_stdout() {
        vm::unbuffered(io::stderr())
    } else {
        vm::unbuffered(io::stdout())
    };
    let stdout = stdout.map_err(Error::io("pass the program's output on"))?;
    let signals = Signals::catch()?;
    let (session, files) = args.live.open(&plan)?;
    let flash = Flash::new(session);
    let mut run =
        Run { flash: &flash, signals, files: Some(files), timer: Ticker::new(None), status: None };
    let outcome = guest.run(&flash, &mut run, &stdout);
    let Run { files: unbegun, status: exited, .. } = run;

    let (mut report, closed) = flash.into_session().finish();
    let failed = outcome.map_or_else(failure_status, |()| Status::SUCCESS);
    if unbegun.is_some() {
        return Ok(failed.or(Status::of(closed)));
    }
    report.config.command = Some(as_text(&args.program));
    if exited.is_none() {
        report.warnings.push(
            "The guest did not finish, so these figures cover only part of the program's run."
                .into(),
        );
    }
    Ok(exited.unwrap_or(failed).or(failed).or(args.live.deliver((report, closed))))
}

fn failure_status(failure: Failure) -> Status {
    match failure.fault {
        Fault::Interrupted(signal) => Status::of_signal(signal),
        _ => Status::complain(failure),
    }
}

impl Args {
    /// Checks every flag of the guest's. No file is changed.
    fn guest_plan(&self, plan: &live::Plan) -> Result<vm::Plan> {
        self.copy.check()?;
        let flags = &self.guest;
        let asked = if flags.swap { Some(Role::Swap) } else { flags.fs };
        let formatted = match plan.image.as_deref().filter(|_| plan.reused) {
            Some(image) => reusable(image, asked)?,
            None => None,
        };
        let role = formatted.or(asked).unwrap_or(Role::Ext4);
        let size = logical_bytes(&plan.config.device).unwrap_or(0);
        if formatted.is_none() && size < role.least_bytes() {
            let (name, least, size) =
                (role.name(), units::size(role.least_bytes()), units::size(size));
            return Err(Error::bad_input(format!(
                "{name} needs {least}, but the device offers {size}: raise --capacity"
            )));
        }
        Ok(vm::Plan {
            command: self.program.clone(),
            role,
            format: formatted.is_none(),
            mount_options: flags.mount_options.clone().unwrap_or_default(),
            memory: flags.memory,
            kernel: flags.kernel.clone(),
            modules: flags.module.clone(),
            accelerator: flags.accel,
            copy_in: self.copy.copy_in.clone(),
            copy_out: self.copy.copy_out.clone(),
            timeout: flags.timeout,
        })
    }
}

/// What `image` is formatted as, or `None` if it is blank. It is refused if that is not what is asked.
fn reusable(image: &Path, asked: Option<Role>) -> Result<Option<Role>> {
    let holds = match Contents::of(image)? {
        Contents::Blank => return Ok(None),
        Contents::Formatted(role) if asked.map_or(role != Role::Swap, |asked| asked == role) => {
            return Ok(Some(role));
        }
        Contents::Formatted(role) => role.name(),
        Contents::Other => "other data",
    };
    let wanted = asked.map_or("ext4 or f2fs", Role::name);
    Err(Error::bad_input(format!(
        "{} holds {holds}, not {wanted}: name a new --image",
        image.display()
    )))
}

/// The session's side of a guest's run.
struct Run<'a> {
    flash: &'a Flash,
    signals: Signals,
    /// Taken when the measured run begins.
    files: Option<Provisional>,
    timer: Ticker,
    /// The program's, once it has exited.
    status: Option<Status>,
}

impl Host for Run<'_> {
    fn begin_run(&mut self) {
        let mut session = self.flash.session();
        let begun = session.reset().and(self.files.take().map_or(Ok(()), Provisional::keep));
        session.keep_failure(begun);
        self.timer = Ticker::new(session.config().sync_every);
    }

    fn end_run(&mut self, status: u8) {
        self.flash.session().end();
        self.status = Some(Status(status));
    }

    fn tick(&mut self) -> Option<i32> {
        if self.timer.is_due() {
            self.flash.sync_on_timer();
        }
        self.signals.pending().map(|signal| signal.number)
    }
}
