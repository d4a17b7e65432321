//! The start and end of a device's life: making it, opening its image, and closing that.

use std::path::Path;

use rand::RngExt;

use super::flash::{Flash, Logical, Run};
use super::layer::Layer;
use super::note::Note;
use super::recovery::{self, Survey};
use super::{Device, DeviceConfig, Error, Inspection, Start};
use crate::nand::{self, Access, Chip, ChipSpec, Faults, Image, NoData, Purpose, Store};

impl Device<NoData> {
    /// A device that keeps no data, in the state that `config.start` asks for.
    pub fn simulated(config: &DeviceConfig) -> Result<Self, Error> {
        config.validate()?;
        if config.has_ftl() {
            return Device::manufacture(Chip::new(&config.chip, &config.faults, NoData), config);
        }
        let no_blocks = ChipSpec { blocks: 0, ..config.chip.clone() };
        Device::manufacture(Chip::new(&no_blocks, &Faults::default(), NoData), config)
    }
}

impl Device<Image> {
    /// A device in a new image at `path`, or else in an unlinked temporary one. It never replaces a
    /// file, and leaves none if it fails.
    pub fn create(path: Option<&Path>, config: &DeviceConfig) -> Result<Self, Error> {
        config.validate_for_image()?;
        let image = Image::create(path, config.to_header())?;
        Device::manufacture(Chip::new(&config.chip, &config.faults, image), config).inspect_err(
            |_| {
                if let Some(path) = path {
                    let _ = std::fs::remove_file(path);
                }
            },
        )
    }

    /// Opens an image, and recovers it if it was not closed.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Device::mount(Chip::load(Image::open(path, Access::Durable)?)?)
    }

    /// As [`open`](Device::open), with these bit flips instead of the image's own.
    pub fn open_with(path: &Path, bit_flips: f64, seed: u64) -> Result<Self, Error> {
        let faults = Faults { bit_flips, seed, ..Faults::default() };
        faults.validate(&Image::read_header(path)?.chip)?;
        let mut device = Device::open(path)?;
        device.flip_bits(bit_flips, seed);
        Ok(device)
    }

    /// Opens an image to look at it: the file never changes, and reads have no flips.
    pub fn open_private(path: &Path) -> Result<Self, Error> {
        Ok(Inspection::of(path)?.device)
    }

    /// The settings that an image was made with, from its header alone.
    pub fn stored_config(path: &Path) -> Result<DeviceConfig, Error> {
        DeviceConfig::from_header(&Image::read_header(path)?)
            .map_err(|what| nand::Error::Damaged { file: path.display().to_string(), what }.into())
    }

    /// Unmounts cleanly, and returns once the image is on the host's disk. Dropping the device
    /// instead is like a power cut between two operations.
    pub fn close(mut self) -> Result<(), Error> {
        self.flash.chip.flip_bits(0.0, 0);
        self.maintain(Layer::flush)?;
        let note = Note::of(&self.flash, self.is_read_only);
        Ok(self.flash.chip.store.close(&note.encode())?)
    }

    pub(super) fn mount(chip: Chip<Image>) -> Result<Self, Error> {
        let image = &chip.store;
        let config =
            DeviceConfig::from_header(image.header()).map_err(|what| image.damaged(what))?;
        let mut flash = Flash::new(chip, &config);
        let image = &flash.chip.store;
        let misfit = || image.damaged("its unmount note is of another device".into());
        let note = image.note()?.map(|bytes| Note::decode(bytes, &flash).ok_or_else(misfit));
        let note = note.transpose()?;
        let mut survey = Survey::blank(&config);
        recovery::scan(&mut flash, note.as_ref(), &mut survey)?;

        let was_worn = note.as_ref().is_some_and(|note| note.is_read_only);
        if note.is_none() && flash.blocks_to_spare().is_ok() {
            tracing::info!("the image was not unmounted cleanly; recovering");
            let empty: Vec<_> = survey.used.extract_if(.., |u| flash.valid(u.block) == 0).collect();
            empty.iter().try_for_each(|used| flash.release(used.block))?;
        }
        let mut device = Device::assemble(flash, &config, &survey);
        device.is_read_only = was_worn || device.flash.blocks_to_spare().is_err();
        if note.is_none() {
            device.maintain(Layer::recover)?;
        }
        Ok(device.ready())
    }
}

impl<S: Store> Device<S> {
    fn manufacture(chip: Chip<S>, config: &DeviceConfig) -> Result<Self, Error> {
        let mut flash = Flash::new(chip, config);
        let blocks: Vec<_> = flash.good_blocks().collect();
        blocks.into_iter().for_each(|block| flash.adopt(block, 0));
        let mut device = Device::assemble(flash, config, &Survey::blank(config));
        match device.change(|layer, flash| precondition(layer, flash, config)) {
            Err(Error::WornOut) => Err(Error::Invalid(
                "the flash wears out during --start aged; raise --endurance".into(),
            )),
            result => result.map(|()| device.ready()),
        }
    }

    fn assemble(mut flash: Flash<S>, config: &DeviceConfig, survey: &Survey) -> Self {
        let layer = Layer::new(&config.ftl, &mut flash, survey);
        Device { config: config.clone(), flash, layer, is_read_only: false, erases_before: vec![] }
    }

    /// Ends the set-up, which is not counted and has no bit flips.
    fn ready(mut self) -> Self {
        self.flip_bits(self.config.faults.bit_flips, self.config.faults.seed);
        self.zero_counts();
        self
    }

    fn flip_bits(&mut self, rate: f64, seed: u64) {
        (self.config.faults.bit_flips, self.config.faults.seed) = (rate, seed);
        self.flash.chip.flip_bits(rate, seed);
    }
}

/// Writes the zeros that `--start` asks for.
fn precondition<S: Store>(
    layer: &mut Layer,
    flash: &mut Flash<S>,
    config: &DeviceConfig,
) -> Result<(), Error> {
    let (pages, step) = (config.start_pages(), config.chip.pages_per_block);
    let data = &vec![0; if S::HOLDS_DATA { config.chip.block_bytes() as usize } else { 0 }];
    for first in (0..pages).step_by(step as usize) {
        layer
            .preload(flash, Run { first: Logical(first), count: step.min(pages - first), data })?;
    }
    layer.update_map(flash)?;
    if config.start == Start::Aged && pages > 0 {
        let mut random = Purpose::Ageing.generator(config.faults.seed, 0);
        let mut draw = || Logical(random.random_range(0..pages));
        // Each page is drawn some writes early, to give its entry time to arrive from memory.
        let mut coming: [Logical; 8] = std::array::from_fn(|_| draw());
        for slot in (0..coming.len()).cycle().take(2 * pages as usize) {
            let first = std::mem::replace(&mut coming[slot], draw());
            flash.prefetch(coming[slot]);
            layer.write(flash, Run { first, count: 1, data })?;
        }
    }
    Ok(())
}
