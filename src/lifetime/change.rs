//! The changes to a program or its device that are worth a forecast, each as the flags that make it.

use crate::config::{Config, word};
use crate::ftl::{DeviceConfig, Start};
use crate::units::{size, size_flag};

/// What the presets that level wear have.
const WEAR_GAP: u32 = 20;

pub struct Change {
    pub id: String,
    pub words: String,
    pub risk: String,
    /// Empty if it would make no difference to this trace.
    pub flags: Vec<(&'static str, String)>,
    /// Whether it is offered even if it does not pay.
    pub is_always_offered: bool,
}

/// What a trace allows by way of syncing less often.
pub enum Syncs {
    None,
    /// They can be batched, after giving these flags too.
    Batched(Vec<(&'static str, String)>),
}

pub fn changes(config: &Config, syncs: &Syncs) -> Vec<Change> {
    let device = &config.device;
    if device.is_raw() {
        return Vec::new();
    }
    let always = [sync_every(10, syncs), sync_every(60, syncs), double_size(config)];
    always.into_iter().chain(half_free(device)).chain(level_wear(device)).collect()
}

fn sync_every(seconds: u32, syncs: &Syncs) -> Change {
    let (flags, remark) = match syncs {
        Syncs::None => (Vec::new(), " (the trace has no syncs)"),
        Syncs::Batched(also) => {
            ([&[("batch-syncs", format!("{seconds}s"))], &also[..]].concat(), "")
        }
    };
    Change {
        id: format!("sync-{seconds}s"),
        words: format!("Sync at most once every {seconds} s{remark}"),
        risk: format!(
            "A power cut loses up to {seconds} s of data, and can corrupt files that count on \
             syncs to keep their writes in order."
        ),
        flags,
        is_always_offered: true,
    }
}

fn double_size(config: &Config) -> Change {
    let chip = &config.device.chip;
    let bytes = 2 * chip.block_bytes() * u64::from(chip.blocks);
    // `--capacity fit` chooses the map too, and a size in its place would not.
    let map = config.given.device.is_fitted().then(|| ("map", word(config.buffer.map)));
    Change {
        id: "double-size".into(),
        words: format!("Use a device of twice the size, {}", size(bytes)),
        risk: "It costs more, and a larger part often has larger pages or fewer cycles.".into(),
        flags: [("capacity", size_flag(bytes))].into_iter().chain(map).collect(),
        is_always_offered: true,
    }
}

fn half_free(device: &DeviceConfig) -> Option<Change> {
    (device.start != Start::Fresh && device.fill > 0.5).then(|| Change {
        id: "half-free".into(),
        words: "Keep half of the device free".into(),
        risk: "The space helps only while the device knows that it is free: never write it, or \
               discard it with fstrim."
            .into(),
        flags: vec![("fill", "0.5".into())],
        is_always_offered: false,
    })
}

fn level_wear(device: &DeviceConfig) -> Option<Change> {
    device.wear_gap().is_none().then(|| Change {
        id: "level-wear".into(),
        words: "Use a page-mapped device that levels wear".into(),
        risk: "Data sheets seldom say how a device maps pages: look for static or global wear \
               levelling."
            .into(),
        flags: vec![("ftl", format!("page:wear-gap={WEAR_GAP}"))],
        is_always_offered: false,
    })
}
