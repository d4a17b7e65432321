//! What a recording's header holds, so that its replay starts from the live run's settings.

use nandbed_capture::Header;
use serde::{Deserialize, Serialize};

use super::{Amount, Config, DeviceSettings, Settings, logical_bytes};
use crate::error::{Error, Result};
use crate::ftl::Start;
use crate::nand::ChipSpec;

/// The live run behind a recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recording {
    /// Spelled out, so that a later change of a default cannot change the replay. Sizes that
    /// follow from the chip are left open unless they were given, so that another chip brings its own.
    pub settings: Settings,
    pub chip: ChipSpec,
    pub logical_bytes: u64,
    /// Whether the image already held data, which the trace then does not account for.
    pub reused_image: bool,
}

impl Recording {
    /// Describes a run of `config`, which the flags `given` asked for.
    pub fn of(config: &Config, given: &Settings, reused_image: bool) -> Recording {
        let (buffer, device) = (&config.buffer, &config.device);
        let bytes = buffer.frames as u64 * u64::from(buffer.page_size);
        let settings = Settings {
            policy: Some(config.policy.to_string()),
            buffer: given.frames.is_none().then_some(Amount::Exactly(bytes)),
            frames: given.frames,
            page_size: given.page_size,
            write_back: Some(buffer.write_back),
            dirty: Some(buffer.dirty),
            fetch_on_write: Some(buffer.fetch_on_write),
            discard: Some(buffer.discard),
            sync_every: Some(config.sync_every.unwrap_or_default()),
            ignore_sync: Some(config.ignore_sync),
            warmup: Some(Amount::Exactly(config.warmup)),
            period: config.period,
            device: DeviceSettings {
                chip: None,
                capacity: given.device.capacity,
                ftl: Some(device.ftl.to_string()),
                over_provision: Some(device.over_provision),
                // Old data is nearer to a full device than to an erased one, on which reads are free.
                start: Some(if reused_image && device.start == Start::Fresh {
                    Start::Full
                } else {
                    device.start
                }),
                fill: Some(device.fill),
                bad_blocks: Some(device.faults.bad_blocks),
                bit_flips: Some(device.faults.bit_flips),
                endurance: device.faults.wear_out.then_some(device.chip.endurance),
                seed: Some(device.faults.seed),
            },
        };
        let logical_bytes = logical_bytes(device).unwrap_or(0);
        Recording { settings, chip: device.chip.clone(), logical_bytes, reused_image }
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
