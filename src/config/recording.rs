//! What a recording's header holds, so that its replay starts from the live run's settings.

use nandbed_capture::Header;
use serde::{Deserialize, Serialize};

use super::device::{changed_flags, logical_bytes};
use super::flags::Flags;
use super::resolve::{Config, DEFAULT_PAGE_SIZE};
use super::settings::{DeviceSettings, RunSettings};
use super::values::Amount;
use crate::error::{Error, Result};
use crate::ftl::{DeviceConfig, Start};
use crate::nand::ChipSpec;
use crate::policy::Registry;
use crate::results::{DeviceSection, GuestSection};

/// The live run behind a recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recording {
    /// Spelled out, so that a later change of a default cannot change the replay. Sizes that
    /// follow from the chip are left open unless they were given, so that another chip brings its own.
    pub settings: RunSettings,
    pub chip: ChipSpec,
    pub logical_bytes: u64,
    /// Whether the image already held data, which the trace then does not account for.
    pub reused_image: bool,
    #[serde(default)]
    pub guest: GuestSection,
    /// Whether its requests are commands to a raw chip.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub raw: bool,
    /// What `--device` named. `settings` and `chip` hold all that it set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub product: Option<DeviceSection>,
}

impl Recording {
    /// Describes a live run of `config`.
    pub fn of(config: &Config, guest: GuestSection) -> Recording {
        let Config { buffer, device, given, reused_image, .. } = config;
        let bytes = buffer.frames as u64 * u64::from(buffer.page_size);
        // Old data is nearer to a full device than to an erased one, on which reads are free.
        let has_old_data = *reused_image && device.start == Start::Fresh;
        let settings = RunSettings {
            policy: Some(config.policy.spec().to_string()),
            buffer: given.frames.is_none().then_some(Amount::Exactly(bytes)),
            sync_every: Some(config.sync_every.unwrap_or_default()),
            device: DeviceSettings {
                capacity: given.device.capacity,
                start: Some(if has_old_data { Start::Full } else { device.start }),
                ..DeviceSettings::of(device)
            },
            ..given.clone()
        };
        Recording {
            settings: settings.with_defaults(),
            chip: device.chip.clone(),
            logical_bytes: logical_bytes(device).unwrap_or(0),
            reused_image: *reused_image,
            guest,
            raw: device.is_raw(),
            product: config.product.clone(),
        }
    }

    /// What `--device` named, for a replay whose flags may have changed it into `device`.
    pub fn product_as(
        &self,
        device: &DeviceConfig,
        registry: &Registry,
    ) -> Result<Option<DeviceSection>> {
        let Some(mut product) = self.product.clone() else { return Ok(None) };
        let recorded = self.settings.device.resolve(Some(&self.chip), device.start, registry)?;
        product.overridden.extend(changed_flags(&recorded, device));
        Ok(Some(product))
    }

    /// The size of the run's buffer pages.
    pub fn page_size(&self) -> Option<u32> {
        let size = self.settings.page_size.unwrap_or(DEFAULT_PAGE_SIZE.into());
        size.max(self.chip.page_size.into()).try_into().ok()
    }

    /// The header of its trace.
    pub fn header(&self) -> Header {
        let recording = serde_json::to_value(self).expect("settings hold only plain values");
        Header { page_size: None, timed: true, recording: Some(recording) }
    }

    /// The run behind the trace `name`; `None` if the trace is foreign.
    pub fn behind(header: &Header, name: &str) -> Result<Option<Recording>> {
        let refuse = |cause| {
            Error::bad_input(format!("{name}: the recorded settings cannot be read: {cause}"))
        };
        header.recording.as_ref().map(Recording::deserialize).transpose().map_err(refuse)
    }
}
