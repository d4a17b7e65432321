//! Writes a dump into a raw image, as a flash programmer would.

use std::path::Path;

use super::dump::{Dump, Spare};
use crate::config::{DeviceSettings, RunSettings};
use crate::error::{Error, Result};
use crate::ftl::{Device, Inspection};
use crate::live::{Plan, replace_image};
use crate::nand::{Access, Area, Block, ChipSpec, Command, ERASED, Image, Status};
use crate::policy::Registry;
use crate::progress::{Monitor, Stage};
use crate::units;

/// What to import, and into what.
pub struct Import<'a> {
    pub dump: &'a Path,
    /// It is made if it is missing. If it is there, it keeps its chip, its wear and its bad blocks.
    pub image: &'a Path,
    pub device: DeviceSettings,
    /// `None` leaves it to the dump to show.
    pub spare: Option<Spare>,
    /// Whether an image that holds data may be erased.
    pub overwrite: bool,
}

/// What an import did.
pub struct Imported {
    pub chip: ChipSpec,
    pub spare: Spare,
    pub programmed_pages: u64,
    /// The blocks that the dump marks as bad.
    pub marked_blocks: u64,
    /// The chip's bad blocks that a dump without spare areas was written around.
    pub skipped_blocks: u64,
    pub warning: Option<String>,
}

impl Import<'_> {
    /// Unless all goes well, the image stays as it was.
    pub fn run(self, registry: &Registry, monitor: Monitor) -> Result<Imported> {
        let name = self.image.display();
        let is_new = !self.image.exists() || Image::is_unfinished(self.image);
        let ftl = self.device.ftl.clone().or_else(|| is_new.then(|| "raw".into()));
        let device = DeviceSettings { ftl, ..self.device };
        let plan =
            Plan::new(&RunSettings { device, ..Default::default() }, Some(self.image), registry)?;
        let config = &plan.config.device;
        if !config.is_raw() {
            return Err(Error::bad_input(format!(
                "{name} must be raw to take a dump, not --ftl {}",
                config.ftl
            )));
        }
        let mut dump = Dump::open(self.dump, &config.chip, self.spare)?;
        let holds_data = plan.reused && Inspection::of(self.image)?.mapped_pages > 0;
        if holds_data && !self.overwrite {
            return Err(Error::bad_input(format!("{name} holds data, and only --force erases it")));
        }
        let old = plan.reused.then(|| Image::open(self.image, Access::Durable)).transpose()?;
        replace_image(self.image, |new| {
            let mut device = match &old {
                Some(old) => {
                    drop(old.duplicate(Some(new))?);
                    Device::open(new)?
                }
                None => Device::create_unfinished(Some(new), config, monitor)?,
            };
            let imported = write(&mut dump, &mut device, plan.reused, monitor)?;
            device.close()?;
            Ok(imported)
        })
    }
}

/// With spare areas a dump is a picture of a chip, so each block keeps its place. Without them it
/// is a stream, which goes round bad blocks as it does under `nandwrite` and `ubiformat`.
fn write(
    dump: &mut Dump,
    device: &mut Device<Image>,
    erases_first: bool,
    monitor: Monitor,
) -> Result<Imported> {
    let chip = device.config().chip.clone();
    let geometry = chip.geometry();
    for block in geometry.all_blocks().filter(|_| erases_first) {
        if !device.is_bad(block)
            && device.operate(Command::Erase(block), &mut [])? == Status::Failed
        {
            device.operate(Command::MarkBad(block), &mut [])?;
        }
    }
    let is_usable = |&block: &Block| dump.spare == Spare::Yes || !device.is_bad(block);
    let places: Vec<_> = geometry.all_blocks().filter(is_usable).collect();
    let Some(places) = places.get(..dump.blocks as usize) else {
        let blocks = dump.blocks + u64::from(chip.blocks) - places.len() as u64;
        return Err(Error::bad_input(format!(
            "{} does not fit the chip's {} blocks: it needs --capacity {}",
            dump.name,
            units::count(places.len() as u64),
            units::size_flag(blocks * chip.block_bytes())
        )));
    };
    let mut imported = Imported {
        spare: dump.spare,
        programmed_pages: 0,
        marked_blocks: 0,
        skipped_blocks: places.last().map_or(0, |last| u64::from(last.0) + 1 - dump.blocks),
        warning: dump.warning.take(),
        chip,
    };
    let mut pages = vec![0; geometry.raw_size * geometry.pages_per_block as usize];
    for (done, &block) in places.iter().enumerate() {
        monitor.tell(Stage::Importing, Some(done as f64 / places.len() as f64))?;
        dump.read_block(&mut pages, geometry.raw_size)?;
        write_block(device, block, &mut pages, &mut imported)?;
    }
    Ok(imported)
}

fn write_block(
    device: &mut Device<Image>,
    block: Block,
    pages: &mut [u8],
    imported: &mut Imported,
) -> Result<()> {
    let (geometry, mark) = (imported.chip.geometry(), imported.chip.bad_mark_column());
    let mut first_pages = pages.chunks(geometry.raw_size).take(ChipSpec::BAD_MARK_PAGES as usize);
    if first_pages.any(|raw| raw[mark] != ERASED) {
        imported.marked_blocks += 1;
        return Ok(device.operate(Command::MarkBad(block), &mut []).map(drop)?);
    }
    for (page, raw) in geometry.pages_of(block).zip(pages.chunks_mut(geometry.raw_size)) {
        // What reads as erased is left erased, since the flash software may go on to program it.
        let area = match raw.iter().position(|&byte| byte != ERASED) {
            None => continue,
            Some(first) if first < geometry.page_size => Area::Page,
            Some(_) => Area::Spare,
        };
        if device.is_bad(block)
            || device.operate(Command::Program(page, area), raw)? == Status::Failed
        {
            return Err(Error::bad_input(format!(
                "the dump has data for block {}, which is bad or worn out on this chip: \
                 import it into a new image, without --bad-blocks",
                block.0
            )));
        }
        imported.programmed_pages += 1;
    }
    Ok(())
}
