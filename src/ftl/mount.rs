//! The start and end of a device's life: making it, opening its image, and closing that.

use std::path::Path;

use super::flash::Flash;
use super::start::precondition;
use super::survey::Survey;
use super::unmount::UnmountNote;
use super::{Device, DeviceConfig, DieLayout, Error, recovery, registry};
use crate::nand::{Access, Cause, Chip, ChipSpec, Controller, Faults, Image, NoData, Store};
use crate::progress::Monitor;

/// A raw chip has no map to vouch for, so its note says only that the image was closed.
const RAW_UNMOUNT_NOTE: &[u8] = &[0];

impl Device<NoData> {
    /// A device that keeps no data, in the state that `config.start` asks for.
    pub fn simulate(config: &DeviceConfig, monitor: Monitor) -> Result<Self, Error> {
        config.validate()?;
        if config.dies != DieLayout::ONE {
            let ftl = registry::parse("none").expect("it is built in");
            let bare = DeviceConfig { ftl, ..config.of_die(0) };
            return Device::simulate(&bare, Monitor::NONE)?.with_dies(config, monitor);
        }
        let chip = if config.has_blocks() {
            Chip::new(&config.chip, &config.faults, NoData)
        } else {
            Chip::new(&ChipSpec { blocks: 0, ..config.chip.clone() }, &Faults::default(), NoData)
        };
        Device::manufacture(chip, config, monitor)
    }

    /// As [`simulate`](Device::simulate), unwatched.
    #[cfg(test)]
    pub fn simulated(config: &DeviceConfig) -> Result<Self, Error> {
        Device::simulate(config, Monitor::NONE)
    }
}

impl Device<Image> {
    /// A device in a new image at `path`, or else in an unlinked temporary one. It replaces no file
    /// but an unfinished image, and leaves none if it fails.
    ///
    /// The image is unfinished until [`finish_image`](Device::finish_image) or `close`.
    pub fn create_unfinished(
        path: Option<&Path>,
        config: &DeviceConfig,
        monitor: Monitor,
    ) -> Result<Self, Error> {
        config.validate_for_image()?;
        let chip =
            Chip::new(&config.chip, &config.faults, Image::create(path, config.to_header())?);
        Device::manufacture(chip, config, monitor)
            .inspect_err(|_| _ = path.map(std::fs::remove_file))
    }

    /// As [`create_unfinished`](Device::create_unfinished), unwatched and finished at once.
    #[cfg(test)]
    pub fn create(path: Option<&Path>, config: &DeviceConfig) -> Result<Self, Error> {
        let mut device = Device::create_unfinished(path, config, Monitor::NONE)?;
        device.finish_image();
        Ok(device)
    }

    /// Ends the making of a new image. If the process dies before this, the image is never opened.
    pub fn finish_image(&mut self) {
        self.flash.chip.store.finish();
    }

    /// Opens an image, and recovers it if it was not closed.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Device::mount(Chip::load(Image::open(path, Access::Durable)?)?)
    }

    /// As [`open`](Device::open), with what a run may choose for itself taken from `run`: the bit
    /// flips, the seed, and a collector of the user's own.
    pub fn open_with(path: &Path, run: &DeviceConfig) -> Result<Self, Error> {
        let mut config = Device::stored_config(path)?;
        (config.faults.bit_flips, config.faults.seed) = (run.faults.bit_flips, run.faults.seed);
        if run.ftl.as_stored() == config.ftl {
            config.ftl = run.ftl.clone();
        }
        config.validate()?;
        Device::mount_as(Chip::load(Image::open(path, Access::Durable)?)?, &config)
    }

    /// The settings that an image was made with, from its header alone.
    pub fn stored_config(path: &Path) -> Result<DeviceConfig, Error> {
        DeviceConfig::from_header(&Image::read_header(path)?, &path.display().to_string())
    }

    /// Unmounts cleanly, and returns once the image is on the host's disk. Dropping the device
    /// instead is like a power cut between two operations.
    pub fn close(mut self) -> Result<(), Error> {
        if self.config.is_raw() {
            return Ok(self.flash.chip.store.close(RAW_UNMOUNT_NOTE)?);
        }
        self.flash.chip.flip_bits(0.0, 0);
        self.maintain(|ftl, flash| ftl.flush(flash))?;
        let note = UnmountNote::of(&self.flash, self.is_read_only);
        Ok(self.flash.chip.store.close(&note.encode())?)
    }

    pub(super) fn mount(chip: Chip<Image>) -> Result<Self, Error> {
        let config = DeviceConfig::from_header(chip.store.header(), chip.store.name())?;
        Device::mount_as(chip, &config)
    }

    fn mount_as(chip: Chip<Image>, config: &DeviceConfig) -> Result<Self, Error> {
        let mut flash = Flash::new(chip, &config.chip, config.budget());
        if config.is_raw() {
            return Ok(Device::assemble(flash, config, &config.blank_survey()).ready());
        }
        let image = &flash.chip.store;
        let misfit = || image.damaged("its unmount note is of another device".into());
        let note = image
            .unmount_note()?
            .map(|bytes| UnmountNote::decode(bytes, &flash).ok_or_else(misfit));
        let note = note.transpose()?;
        let mut survey = config.blank_survey();
        recovery::scan(&mut flash, note.as_ref(), &mut survey)?;

        let was_worn = note.as_ref().is_some_and(|note| note.is_read_only);
        if note.is_none() && flash.blocks_to_spare().is_ok() {
            tracing::info!("the image was not unmounted cleanly; recovering");
            let empty: Vec<_> = survey.used.extract_if(.., |u| flash.valid(u.block) == 0).collect();
            empty.iter().try_for_each(|used| flash.release(used.block, Cause::Collection))?;
        }
        let mut device = Device::assemble(flash, config, &survey);
        device.is_read_only = was_worn || device.flash.blocks_to_spare().is_err();
        if note.is_none() {
            device.maintain(|ftl, flash| ftl.recover(flash))?;
        }
        Ok(device.ready())
    }
}

impl<S: Store> Device<S> {
    fn manufacture(chip: Chip<S>, config: &DeviceConfig, monitor: Monitor) -> Result<Self, Error> {
        let mut flash = Flash::new(chip, &config.chip, config.budget());
        let blocks: Vec<_> = flash.good_blocks().collect();
        blocks.into_iter().for_each(|block| flash.adopt(block, 0));
        let mut device = Device::assemble(flash, config, &config.blank_survey());
        match device.change(|ftl, flash| precondition(ftl, flash, config, monitor)) {
            Err(Error::WornOut) => Err(Error::Invalid(
                "the flash wears out during --start aged; raise --endurance".into(),
            )),
            result => result.map(|()| device.ready()),
        }
    }

    fn assemble(mut flash: Flash<S>, config: &DeviceConfig, survey: &Survey) -> Self {
        let build = registry::entry(&config.ftl).build;
        let ftl = build.map(|build| build(&config.ftl, &mut flash, survey));
        let controller = config.is_raw().then(|| Box::new(Controller::new::<S>(&config.chip)));
        Device {
            controller,
            config: config.clone(),
            flash,
            ftl,
            is_read_only: false,
            erases_before: vec![],
            dies: vec![],
            die_log: vec![],
        }
    }

    /// Ends the set-up, which is not counted and has no bit flips.
    fn ready(mut self) -> Self {
        self.flash.chip.flip_bits(self.config.faults.bit_flips, self.config.faults.seed);
        self.zero_counts();
        self
    }
}
