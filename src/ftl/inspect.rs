//! Looks at an image without changing it.

use std::path::Path;

use super::{Device, Error};
use crate::nand::{Access, Chip, Controller, Image};

/// What an image holds, as it lies in its file.
pub struct Inspection {
    /// The version of its format.
    pub version: u32,
    /// Whether it was unmounted, rather than cut off.
    pub is_clean: bool,
    /// Each block's erases since the factory; `None` if it is bad.
    pub erases: Vec<Option<u32>>,
    /// The logical pages that hold data; of a raw chip, the programmed ones.
    pub mapped_pages: u64,
    /// The device, recovered in memory if need be. Its reads have no bit flips.
    pub device: Device<Image>,
}

impl Inspection {
    /// Verifies every page of the image at `path`, and rebuilds its map.
    pub fn of(path: &Path) -> Result<Inspection, Error> {
        let chip = Chip::load(Image::open(path, Access::Private)?)?;
        // Recovery erases blocks, so these come first.
        let (is_clean, erases) =
            (chip.store.unmount_note()?.is_some(), chip.erase_counts().collect());
        let version = chip.store.header().version;
        let mut device = Device::mount(chip)?;
        device.flash.chip.flip_bits(0.0, 0);
        let mapped_pages = match device.config.is_raw() {
            true => Controller::verify(&device.flash.chip)?,
            false => (0..device.flash.host_pages).map(|page| device.mapped(page, 1)).sum(),
        };
        Ok(Inspection { version, is_clean, erases, mapped_pages, device })
    }
}

impl Device<Image> {
    /// Opens an image to look at it: the file never changes, and reads have no flips.
    pub fn open_private(path: &Path) -> Result<Self, Error> {
        Ok(Inspection::of(path)?.device)
    }
}
