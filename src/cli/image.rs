//! `nandbed image`: describe, verify or export an image, or import a dump into one.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use nandbed_fuse::Filesystem;
use serde_json::json;

use super::files::{self, OutputFile};
use super::{Status, import, output};
use crate::config::{RunSettings, chip_section};
use crate::ftl::{Device, Inspection};
use crate::live::{Plan, Session, SessionVolume, Taps};
use crate::nand::{Access, Chip, Ecc, Image};
use crate::policy::Registry;
use crate::text::{counted, printable};
use crate::units;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show an image's chip, FTL, state and wear
    Info {
        image: PathBuf,
        /// Save it as JSON, with each block's erase count; `-` is standard output
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
    },
    /// Verify every page, the FTL's map and the filesystem; damage gives status 2
    Check { image: PathBuf },
    /// Write each page's data and then its spare area, as `nanddump --oob` does
    Export {
        image: PathBuf,
        /// The file to write; `-` is standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Write a flash dump or a UBI image into a raw image
    Import(Box<import::Args>),
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    match args.command {
        Command::Info { image, json } => info(&image, json.as_deref())?,
        Command::Check { image } => check(&image)?,
        Command::Export { image, output } => export(&image, &output)?,
        Command::Import(args) => return import::run(*args, registry),
    }
    Ok(Status::SUCCESS)
}

fn info(path: &Path, json: Option<&Path>) -> anyhow::Result<()> {
    files::check_outputs(json.as_slice(), &[path])?;
    let found = Inspection::of(path)?;
    if let Some(json) = json {
        output::save_json(json, &as_json(&found))?;
    }
    if !json.is_some_and(files::is_standard) {
        let line = |(label, text): (&str, String)| format!("{label:<7}{}\n", printable(&text));
        output::print(&as_rows(&found).map(line).concat())?;
    }
    Ok(())
}

/// The bytes that hold data, and those that the device offers.
fn usage(found: &Inspection) -> [u64; 2] {
    let config = found.device.config();
    [found.mapped_pages, config.logical_pages().unwrap_or(0)]
        .map(|pages| pages * u64::from(config.chip.page_size))
}

fn bad_blocks(found: &Inspection) -> usize {
    found.erases.iter().filter(|erases| erases.is_none()).count()
}

fn state(found: &Inspection) -> String {
    let stop = if found.is_clean { "unmounted cleanly" } else { "not unmounted, but recoverable" };
    let wear = if found.device.is_read_only() { "; worn out, so read-only" } else { "" };
    format!("{stop}{wear}")
}

fn as_rows(found: &Inspection) -> [(&'static str, String); 6] {
    let config = found.device.config();
    let (chip, faults) = (&config.chip, &config.faults);
    let raw = units::size(chip.block_bytes() * u64::from(chip.blocks));
    let [blocks, endurance] = [chip.blocks, chip.endurance].map(|count| units::count(count.into()));
    let page = format!("{}+{}", chip.page_size, chip.spare_size);
    let shape = format!("{blocks} blocks of {} pages of {page} bytes", chip.pages_per_block);
    let [used, size] = usage(found).map(units::size);
    let ftl = if config.is_raw() {
        let Ecc { bits, step, .. } = Ecc::of(chip);
        let assumed = if chip.ecc_bits.is_none() { " (assumed)" } else { "" };
        format!("raw, with an ECC of {} in {step} bytes{assumed}", counted(bits.into(), "bit"))
    } else {
        let spare = units::figure(config.over_provision * 100.0);
        format!("{}, with {spare}% over-provisioning", config.ftl)
    };

    let good: Vec<u64> = found.erases.iter().flatten().map(|&erases| erases.into()).collect();
    let [least, most] = [good.iter().min(), good.iter().max()].map(|end| *end.unwrap_or(&0));
    let mean = units::figure(good.iter().sum::<u64>() as f64 / good.len().max(1) as f64);
    let bad = counted(bad_blocks(found) as u64, "bad block");
    let bad = format!("{bad}, {} from the factory", faults.bad_blocks);
    let wear_out = if faults.wear_out { "on" } else { "off" };
    let flips =
        if faults.bit_flips > 0.0 { format!("{:e}", faults.bit_flips) } else { "off".into() };
    [
        ("Chip", format!("{}, {raw}: {shape}", chip.name)),
        ("FTL", ftl),
        ("State", state(found)),
        ("Data", format!("{used} of {size}")),
        ("Wear", format!("{least} to {most} erases a block (mean {mean}), of {endurance} rated")),
        ("Faults", format!("{bad}; wear-out {wear_out}; bit flips {flips}")),
    ]
}

fn as_json(found: &Inspection) -> serde_json::Value {
    let (config, [mapped_bytes, logical_bytes]) = (found.device.config(), usage(found));
    json!({
        "version": found.version,
        "chip": chip_section(&config.chip),
        "ftl": config.ftl.to_string(),
        "over_provision": config.over_provision,
        "start": config.start,
        "fill": config.fill,
        "faults": config.faults,
        "clean": found.is_clean,
        "read_only": found.device.is_read_only(),
        "logical_bytes": logical_bytes,
        "mapped_bytes": mapped_bytes,
        "bad_blocks": bad_blocks(found),
        "erases": found.erases,
    })
}

fn check(path: &Path) -> anyhow::Result<()> {
    let found = Inspection::of(path)?;
    let flash =
        format!("{} of data verified; {}", counted(found.mapped_pages, "page"), state(&found));
    let filesystem = match found.device.config().is_raw() {
        true => "the flash software's own, so not checked".into(),
        false => check_filesystem(found.device, path)?,
    };
    let name = printable(&path.to_string_lossy());
    Ok(output::print(&format!(
        "{name} is sound.\nFlash       {flash}\nFilesystem  {filesystem}\n"
    ))?)
}

/// Verifies the filesystem on `device`, the image at `path`, and says what it holds.
fn check_filesystem(device: Device<Image>, path: &Path) -> anyhow::Result<String> {
    let plan = Plan::new(&RunSettings::default(), Some(path), &Registry::default())?;
    let disk = SessionVolume::new(Session::new(&plan, device, Taps::default())?);
    Ok(match Filesystem::open(disk).and_then(|mut filesystem| filesystem.check()) {
        Ok(summary) => format!(
            "{} and {}; {} used, {} free",
            counted(summary.files, "file"),
            counted(summary.directories, "directory"),
            units::size(summary.used_bytes),
            units::size(summary.free_bytes),
        ),
        // What `serve` and `vm` store is the guest's own business.
        Err(nandbed_fuse::Error::NoFilesystem) => "none of nandbed's, so not checked".into(),
        Err(error) => return Err(error).with_context(|| path.display().to_string()),
    })
}

fn export(path: &Path, to: &Path) -> anyhow::Result<()> {
    files::check_outputs(&[to], &[path])?;
    let chip = Chip::load(Image::open(path, Access::Private)?)?;
    Ok(OutputFile::save_with(to, |file| {
        let mut out = BufWriter::with_capacity(1 << 20, file);
        chip.store.export(&mut out).and_then(|()| out.flush())
    })?)
}
