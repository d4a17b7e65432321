//! The command line: it parses, calls the library, and renders. One file a command.

mod axes;
mod chips;
mod compare;
mod crashtest;
mod devices;
mod doctor;
mod files;
mod flags;
mod focus;
mod format;
mod gate;
mod image;
mod import;
mod json_array;
mod lifetime;
mod live_view;
mod mount;
mod output;
mod policies;
mod progress;
mod replay;
mod report;
mod run;
mod serve;
mod status;
mod trace;
mod vm;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::error::Error;
use crate::policy::Registry;
use crate::raw;
use status::Status;

/// A virtual NAND flash testbed: run real programs on it, then replay them under any buffer policy and FTL
#[derive(Parser)]
#[command(name = "nandbed", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log what is going on; twice or more for detail
    #[arg(short, long, global = true, action = clap::ArgAction::Count, help_heading = "Options", display_order = 900)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program on virtual flash, and report what it cost
    Run(run::Args),
    /// Mount virtual flash on a folder, until a signal or `unmount`
    Mount(mount::MountArgs),
    /// Unmount a folder, and wait until its image is safe
    Unmount(mount::UnmountArgs),
    /// Make an image with an empty filesystem
    Format(format::Args),
    /// Replay a trace under one configuration
    Replay(replay::Args),
    /// Replay traces under every combination of comma-separated flags, and rank the results
    Compare(compare::Args),
    /// Say how long the flash lasts under a trace, and what to change
    Lifetime(lifetime::Args),
    /// Show saved results, merged or side by side
    Report(report::Args),
    /// Describe, convert, generate or capture a trace
    Trace(trace::Args),
    /// Serve virtual flash to QEMU, over NBD
    Serve(serve::Args),
    /// Run a program in a Linux guest, with ext4, f2fs or swap on virtual flash
    Vm(vm::Args),
    /// Cut the power at many points of a program's run, and check what is left
    Crashtest(crashtest::Args),
    /// Print the C header through which firmware uses a raw chip
    Header,
    /// Inspect, verify, export or import an image
    Image(image::Args),
    /// List the preset chips, or print one as a file to edit
    Chips(chips::Args),
    /// List the preset devices, or print one as a file to edit
    Devices(devices::Args),
    /// List the replacement policies, with their parameters and papers
    Policies(policies::Args),
    /// Say what this machine lacks, and how to get it
    Doctor,
    /// Print a script that completes commands and flags in a shell
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// Runs the whole `nandbed` command line with the policies of `registry`.
pub fn main(registry: Registry) -> ExitCode {
    main_with(registry, std::env::args_os().collect()).into()
}

/// As [`main`], for a host that has arguments of its own, such as an interpreter. The first of
/// `arguments` is the program's name. Returns the exit status.
pub fn main_with(registry: Registry, arguments: Vec<OsString>) -> u8 {
    let program = arguments.first().map_or("nandbed".into(), |name| name.to_string_lossy());
    let parsed = command(&registry).try_get_matches_from(&arguments);
    let outcome = match parsed.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => {
            start_logging(cli.verbose);
            dispatch(cli.command, &program, &registry)
        }
        Err(error) => Err(refusal(&error).unwrap_or_else(|| error.exit()).into()),
    };
    outcome.unwrap_or_else(Status::complain).0
}

fn start_logging(verbosity: u8) {
    let Some(level) =
        [Level::INFO, Level::DEBUG, Level::TRACE].into_iter().take(verbosity.into()).next_back()
    else {
        return;
    };
    // FUSE logs every call of the kernel, which is detail even at its warnings.
    let targets = Targets::new()
        .with_default(level)
        .with_target("fuser", if verbosity > 1 { level } else { Level::ERROR });
    let log = tracing_subscriber::fmt().with_max_level(level).with_writer(std::io::stderr).finish();
    // A program that brings its own policies may have its own log too.
    let _ = log.with(targets).try_init();
}

/// The command line, with the policies of `registry` named in its help.
fn command(registry: &Registry) -> clap::Command {
    let names = registry.names().collect::<Vec<_>>().join(", ");
    let list_policies = |arg: clap::Arg| match arg.get_help().filter(|_| arg.get_id() == "policy") {
        Some(help) => {
            let help = format!("{help}\n\nPolicies: {names}");
            arg.long_help(help)
        }
        None => arg,
    };
    Cli::command().mut_subcommands(|command| command.mut_args(list_policies))
}

/// A bad value as one sentence, like every other refusal. Other mistakes get clap's usage text.
fn refusal(error: &clap::Error) -> Option<Error> {
    let flag = error.get(ContextKind::InvalidArg)?.to_string();
    let flag = flag.split([' ', '[']).next()?;
    match error.kind() {
        ErrorKind::ValueValidation => {
            Some(Error::bad_input(format!("{flag}: {}", std::error::Error::source(error)?)))
        }
        ErrorKind::InvalidValue => {
            let (value, valid) = (
                error.get(ContextKind::InvalidValue)?.to_string(),
                error.get(ContextKind::ValidValue)?.to_string(),
            );
            let known = valid.split(", ").map(|name| (name, ()));
            Some(crate::spec::find(flag, &value, known).err().filter(|_| !valid.is_empty())?.into())
        }
        _ => None,
    }
}

fn dispatch(chosen: Command, program: &str, registry: &Registry) -> anyhow::Result<Status> {
    match chosen {
        Command::Run(args) => run::run(args, registry),
        Command::Mount(args) => mount::mount(args, registry),
        Command::Unmount(args) => mount::unmount(args),
        Command::Format(args) => format::run(args, registry),
        Command::Replay(args) => replay::run(args, registry),
        Command::Compare(args) => compare::run(args, program, registry),
        Command::Lifetime(args) => lifetime::run(args, registry),
        Command::Report(args) => report::run(args),
        Command::Trace(args) => trace::run(args),
        Command::Serve(args) => serve::run(args, registry),
        Command::Vm(args) => vm::run(args, registry),
        Command::Crashtest(args) => crashtest::run(args, registry),
        Command::Header => Ok(output::print(raw::C_HEADER).map(|()| Status::SUCCESS)?),
        Command::Image(args) => image::run(args, registry),
        Command::Chips(args) => chips::run(args),
        Command::Devices(args) => devices::run(args),
        Command::Policies(args) => policies::run(args, registry),
        Command::Doctor => doctor::run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command(registry), "nandbed", &mut script);
            output::print(&String::from_utf8_lossy(&script))?;
            Ok(Status::SUCCESS)
        }
    }
}
