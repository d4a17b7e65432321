//! Settles a live run's configuration, from its flags and from what its image already holds.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::config::{Config, Recording, RunSettings};
use crate::error::{Error, Result};
use crate::ftl::{Device, Start};
use crate::nand::Image;
use crate::policy::Registry;
use crate::results::GuestSection;

const DEFAULT_SYNC_EVERY: Duration = Duration::from_secs(30);

/// A live run whose flags have been checked. No file has been touched yet.
#[derive(Clone)]
pub struct Plan {
    pub config: Config,
    /// `None` for a temporary image.
    pub image: Option<PathBuf>,
    /// Whether the image is there already, and whole.
    pub reused: bool,
    /// Whether the program is kept waiting for the chip.
    pub realtime: bool,
    /// The guest that the device is for, if any.
    pub guest: GuestSection,
}

impl Plan {
    /// Whether a run would reuse `image`, rather than make it.
    pub fn reuses(image: &Path) -> bool {
        image.symlink_metadata().is_ok() && !Image::is_unfinished(image)
    }

    pub fn new(given: &RunSettings, image: Option<&Path>, registry: &Registry) -> Result<Plan> {
        let existing = image.filter(|path| Plan::reuses(path));
        let device = match existing {
            Some(path) => given.device.agree_with(Device::stored_config(path)?, path, registry)?,
            None => given.device.resolve(None, Start::Fresh, registry)?,
        };
        given.check_for_raw(&device)?;
        if device.logical_pages().is_none() {
            return Err(Error::bad_input("--ftl none stores no data, so it is only for replays"));
        }
        let defaults =
            RunSettings { sync_every: Some(DEFAULT_SYNC_EVERY), ..RunSettings::default() };
        let mut config = given.clone().or(defaults).resolve(device, registry, None)?;
        (config.is_live, config.reused_image) = (true, existing.is_some());
        if config.policy.is_offline() {
            return Err(Error::bad_input(format!(
                "{} needs to know the future, so it cannot run live: use --record, then replay the recording with it",
                config.policy.spec().name()
            )));
        }
        Ok(Plan {
            config,
            image: image.map(Path::to_owned),
            reused: existing.is_some(),
            realtime: false,
            guest: GuestSection::default(),
        })
    }

    /// This plan, for the device that a power cut has left.
    pub fn after_a_cut(&self) -> Plan {
        Plan { reused: true, realtime: false, ..self.clone() }
    }

    pub(super) fn recording(&self) -> Recording {
        Recording::of(&self.config, self.guest.clone())
    }
}
