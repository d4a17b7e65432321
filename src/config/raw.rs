//! The flags that make sense on a raw chip, and why the others do not.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::Value;

use super::recording::Recording;
use super::settings::{RunSettings, Scenario};
use crate::error::{Error, Result};
use crate::ftl::{self, DeviceConfig};
use crate::nand::Tear;

/// Any flag that is not here is refused, so that a new one cannot be ignored in silence.
const MEANINGFUL: [&str; 11] = [
    "chip",
    "capacity",
    "ftl",
    "bad_blocks",
    "bit_flips",
    "endurance",
    "seed",
    "warmup",
    "period",
    "repeat",
    "spread",
];

/// The refusal of `--flag` on a raw chip.
pub fn senseless_on_raw(flag: &str, reason: &str) -> Error {
    Error::bad_input(format!("--{flag} makes no sense with --ftl raw: {reason}"))
}

/// The ways in which a cut may damage `device`, given those of `--tear`; `None` unless it is raw.
pub fn tears(given: &[Tear], device: &DeviceConfig) -> Result<Option<Vec<Tear>>> {
    let can_happen = |way: &Tear| *way != Tear::PairedPage || device.chip.paired_pages;
    match given {
        [] if !device.is_raw() => Ok(None),
        [] => Ok(Some(Tear::all().into_iter().filter(can_happen).collect())),
        _ if !device.is_raw() => Err(Error::bad_input(
            "--tear is for a raw chip: our own FTLs hide torn pages from the program",
        )),
        _ if !given.iter().all(can_happen) => Err(Error::bad_input(format!(
            "--tear paired-page needs an MLC chip, and {} does not have paired_pages",
            device.chip.name
        ))),
        _ => Ok(Some(BTreeSet::from_iter(given).into_iter().copied().collect())),
    }
}

fn reason(flag: &str) -> &'static str {
    match flag {
        "over_provision" => "the flash software gets every block, and keeps its own spares",
        "start" | "fill" => "only the flash software can fill the chip; reuse an --image instead",
        "sync_every" | "ignore_sync" | "batch_syncs" => "there is no buffer to sync",
        "map" | "discard" => "there is no FTL, and addresses are the chip's own",
        "device" => "it describes a product with an FTL inside; name the bare part with --chip",
        "channels" | "dies" => "a raw chip is one die",
        _ => "commands go straight to the chip, one at a time, with no buffer and no FTL",
    }
}

fn as_json(flags: &impl Serialize) -> Value {
    serde_json::to_value(flags).expect("flags hold only plain values")
}

fn refuse_senseless(group: Value) -> Result<()> {
    let Value::Object(flags) = group else { return Ok(()) };
    flags.into_iter().try_for_each(|(flag, value)| match flag.as_str() {
        "run" | "replay" | "device" if value.is_object() => refuse_senseless(value),
        "start" if value == "fresh" => Ok(()),
        flag if MEANINGFUL.contains(&flag) => Ok(()),
        flag => Err(senseless_on_raw(&flag.replace('_', "-"), reason(flag))),
    })
}

impl RunSettings {
    /// Refuses these flags of a live run if `device` is raw and one of them makes no sense there.
    pub fn check_for_raw(&self, device: &DeviceConfig) -> Result<()> {
        if !device.is_raw() {
            return Ok(());
        }
        refuse_senseless(as_json(self))
    }
}

impl Scenario {
    /// Refuses these flags if the trace `name` is a raw chip's and one of them makes no sense there.
    pub fn check_for_raw(&self, name: &str, recording: Option<&Recording>) -> Result<()> {
        let names_raw = |spec: &str| ftl::parse(spec).is_ok_and(|ftl| ftl.name() == ftl::RAW);
        if !recording.is_some_and(|recording| recording.raw) {
            return Ok(());
        }
        if !self.run.device.ftl.as_deref().is_none_or(names_raw) {
            return Err(Error::bad_input(format!(
                "{name} holds a raw chip's own commands, so it replays only with --ftl raw"
            )));
        }
        refuse_senseless(as_json(self))
    }
}

/// Refuses a raw `device` that could not have taken the requests of the trace `name`.
pub fn check_raw_chip(
    device: &DeviceConfig,
    name: &str,
    recording: Option<&Recording>,
) -> Result<()> {
    let refuse = |cause: &str| Err(Error::bad_input(format!("{name} {cause}")));
    let recording = match recording {
        _ if !device.is_raw() => return Ok(()),
        Some(recording) if recording.raw => recording,
        _ => return refuse("is no recording of a raw chip, so it needs an FTL, not --ftl raw"),
    };
    let (chip, recorded) = (&device.chip, &recording.chip);
    let (page, pages, blocks) = (recorded.page_size, recorded.pages_per_block, recorded.blocks);
    if (chip.page_size, chip.pages_per_block, chip.blocks) != (page, pages, blocks) {
        return refuse(&format!(
            "holds the addresses of {blocks} blocks of {pages} pages of {page} bytes, \
                 so --chip and --capacity must keep that shape"
        ));
    }
    let (faults, then) = (&device.faults, &recording.settings.device);
    if faults.bad_blocks != then.bad_blocks() || faults.bad_blocks > 0 && faults.seed != then.seed()
    {
        return refuse(
            "steers round the bad blocks of its own run, so --bad-blocks and --seed cannot move them",
        );
    }
    Ok(())
}
