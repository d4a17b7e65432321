//! `nandbed trace memory`.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use nandbed_capture::{MemoryCapture, MemoryOptions, MemoryTool};

use super::destination::{Destination, parse_page_size};
use crate::cli::output::note;
use crate::cli::{Status, files};
use crate::error::{Error, Result};
use crate::live::Signals;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    destination: Destination,
    /// The size of a page
    #[arg(long, value_name = "SIZE", default_value = "4K", value_parser = parse_page_size)]
    page_size: u32,
    /// The Valgrind tool [default: fast if it can be built, otherwise lackey]
    #[arg(long, ignore_case = true)]
    tool: Option<Tool>,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    command: Vec<OsString>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Tool {
    /// nandbed's own, compiled on first use
    Fast,
    /// Valgrind's own: slow, and only the first process
    Lackey,
}

pub fn run(args: Args) -> Result<Status> {
    if files::is_standard(&args.destination.output) {
        return Err(Error::bad_input("standard output is the program's, so -o must name a file"));
    }
    // A bare name is found on PATH, and so is not the file of that name here.
    let program = Some(Path::new(&args.command[0])).filter(|path| path.components().count() > 1);
    let file = args.destination.prepare(program.as_slice())?;
    let mut options = MemoryOptions::default();
    options.page_size = args.page_size;
    options.tool = args.tool.map(|tool| match tool {
        Tool::Fast => MemoryTool::Fast,
        Tool::Lackey => MemoryTool::Lackey,
    });

    // A signal ends the program, and the trace is then finished as usual.
    let signals = Signals::catch()?;
    let (mut capture, mut program) = MemoryCapture::start(&args.command, &options)?;
    let written = std::thread::scope(|scope| {
        let writer = scope.spawn(move || file.write(&mut capture, None, &mut |_| {}));
        while !writer.is_finished() {
            if let Some(signal) = signals.wait(Duration::from_millis(20)) {
                signal.pass_to(&program);
            }
        }
        writer.join().map_err(|_| Error::Panicked)?
    });
    if written.is_err() {
        // It may have ended already.
        let _ = program.kill();
    }
    let status = program.wait().map_err(Error::io("wait for the program"))?;
    written?.into_iter().for_each(note);
    Ok(Status::of_program(status))
}
