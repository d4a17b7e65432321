//! `nandbed trace convert`.

use std::path::PathBuf;

use nandbed_capture::Target;

use super::destination::{Destination, parse_page_size};
use crate::cli::Status;
use crate::config::TraceSettings;
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or a trace in any known format, compressed or not; `-` is standard input
    trace: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// The size of a page, where bytes become pages or pages become bytes [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = parse_page_size)]
    page_size: Option<u32>,
    #[command(flatten)]
    reading: TraceSettings,
}

pub fn run(args: Args) -> Result<Status> {
    let file = args.destination.prepare(&[&args.trace])?;
    if file.target == Target::Native && args.page_size.is_some() {
        return Err(Error::bad_input(
            "the native format keeps requests as they are, so give --page-size to the replay",
        ));
    }
    let mut source = nandbed_capture::open(&args.trace, &args.reading.options())?;
    file.write_showing("Converting", source.as_mut(), args.page_size)
}
