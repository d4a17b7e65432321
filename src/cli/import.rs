//! `nandbed image import`: a raw image from a flash dump or a UBI image.

use std::path::PathBuf;

use super::progress::ProgressBar;
use super::status::interrupted_or;
use super::{Status, files, output};
use crate::config::DeviceSettings;
use crate::error::Error;
use crate::live::Signals;
use crate::policy::Registry;
use crate::progress::Monitor;
use crate::raw::{Import, Imported, Spare};
use crate::text::{counted, printable};

#[derive(clap::Args)]
pub struct Args {
    /// The dump, or the UBI or JFFS2 image
    dump: PathBuf,
    /// The raw image: made if missing, and otherwise erased, keeping its wear and bad blocks
    #[arg(short, long, visible_alias = "image", value_name = "IMAGE")]
    output: PathBuf,
    /// Whether each page of the dump is followed by its spare area [default: as the file shows]
    #[arg(long, value_name = "yes|no", ignore_case = true)]
    spare: Option<Spare>,
    /// Erase the image even if it holds data
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    device: DeviceSettings,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let Args { dump, output: image, spare, force: overwrite, device } = args;
    if files::is_standard(&image) {
        return Err(Error::bad_input("an image must be a file, not standard output").into());
    }
    let (signals, bar) = (Signals::catch()?, ProgressBar::new("Importing"));
    let watch = |progress| {
        signals.cancel_on_request()?;
        bar.watch(progress)
    };
    let import = Import { dump: &dump, image: &image, device, spare, overwrite };
    let imported = import.run(registry, Monitor::new(&watch));
    drop(bar);
    let imported = imported.map_err(|error| interrupted_or(error, &signals))?;
    output::note(printable(&format!(
        "Imported {} into {}: {}.",
        dump.display(),
        image.display(),
        describe(&imported)
    )));
    imported.warning.into_iter().for_each(output::note);
    Ok(Status::SUCCESS)
}

fn describe(imported: &Imported) -> String {
    let pages = counted(imported.programmed_pages, "page");
    let (spare, bad, treated) = match imported.spare {
        Spare::Yes => ("with", imported.marked_blocks, "marked"),
        Spare::No => ("without", imported.skipped_blocks, "skipped"),
    };
    let bad = if bad > 0 {
        format!(", and {} {treated}", counted(bad, "bad block"))
    } else {
        String::new()
    };
    format!("{pages} programmed on {}, {spare} spare areas{bad}", imported.chip.name)
}
