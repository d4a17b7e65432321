//! `nandbed format`: a new image with an empty filesystem.

use std::fs::File;
use std::path::PathBuf;

use nandbed_fuse::Call;

use super::{Status, files, output};
use crate::config::{DeviceSettings, Settings};
use crate::error::Error;
use crate::live::{self, Plan, Signals, Taps};
use crate::policy::Registry;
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
    let name = args.image.display();
    let refuse =
        |cause: &dyn std::fmt::Display| Error::bad_input(format!("cannot format {name}: {cause}"));
    let image = args.image.canonicalize().unwrap_or_else(|_| args.image.clone());
    let _replaced = match image.symlink_metadata() {
        Err(_) => None,
        Ok(_) if !args.force => {
            return Err(refuse(&"it exists, and only --force replaces it").into());
        }
        Ok(old) if !old.is_file() => return Err(refuse(&"it is not a plain file").into()),
        Ok(_) => {
            let old = File::open(&image).map_err(|cause| refuse(&cause))?;
            old.try_lock().map_err(|_| refuse(&"it is in use"))?;
            Some(old)
        }
    };
    // It is made aside, so that a failure leaves the old file as it was.
    let signals = Signals::catch()?;
    let aside =
        tempfile::tempdir_in(files::folder_of(&image)).map_err(|cause| refuse(&cause.kind()))?;
    let new = aside.path().join("image");
    let plan =
        Plan::new(&Settings { device: args.device, ..Settings::default() }, Some(&new), registry)?;
    let mut filesystem = live::open_filesystem(plan.open(Taps::default())?)?;
    filesystem.commit(Call::Housekeeping)?;
    let session = filesystem.into_volume().session;
    let size = units::size(session.size());
    session.finish().1?;
    if let Some(signal) = signals.pending() {
        return Ok(Status::of_signal(signal.number));
    }
    std::fs::rename(&new, &image).map_err(Error::io(format!("write {name}")))?;
    let device = &plan.config.device;
    output::note(printable(&format!(
        "Formatted {name}: {size} on {}, with the FTL {}.",
        device.chip.name, device.ftl
    )));
    Ok(Status::SUCCESS)
}
