//! `nandbed format`: a new image with an empty filesystem.

use std::path::PathBuf;

use super::progress::ProgressBar;
use super::{Status, output};
use crate::config::{DeviceSettings, logical_bytes};
use crate::live::{self, Signals};
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::text::printable;
use crate::units;

#[derive(clap::Args)]
pub struct Args {
    /// The image to make
    image: PathBuf,
    /// Replace the file if there is one
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    device: DeviceSettings,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let (signals, bar) = (Signals::catch()?, ProgressBar::new("Formatting"));
    let watch = |progress| {
        signals.cancel_on_request()?;
        bar.watch(progress)
    };
    let formatted =
        live::format_image(&args.image, args.device, args.force, registry, Monitor::new(&watch));
    drop(bar);
    let device = match (formatted, signals.cancelled_by()) {
        (Err(_), Some(signal)) => return Ok(Status::of_signal(signal)),
        (formatted, _) => formatted?.device,
    };
    output::note(printable(&format!(
        "Formatted {}: {} on {}, with the FTL {}.",
        args.image.display(),
        units::size(logical_bytes(&device).expect("a live device has a size")),
        device.chip.name,
        device.ftl
    )));
    Ok(Status::SUCCESS)
}
