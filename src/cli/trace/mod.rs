//! `nandbed trace`: its subcommands.

mod convert;
mod destination;
mod generate;
mod info;
mod memory;
mod script;
mod summary;

use crate::cli::Status;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Describe a trace: its mix, sizes and footprint, and LRU's misses at every buffer size
    Info(info::Args),
    /// Write a trace in another format
    Convert(convert::Args),
    /// Make a synthetic trace
    Generate(generate::Args),
    /// Capture the pages that a program's code and data refer to, under Valgrind
    Memory(memory::Args),
    /// Print a shell script that captures the block requests of a device in the field
    #[command(after_help = script::HELP)]
    Script,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    Ok(match args.command {
        Command::Info(args) => info::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Memory(args) => memory::run(args),
        Command::Script => script::run(),
    }?)
}
