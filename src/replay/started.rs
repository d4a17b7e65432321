//! Devices in their starting state, kept so that a sweep fills or ages each only once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::Result;
use crate::ftl::{Device, DeviceConfig, Start};
use crate::nand::NoData;
use crate::progress::Monitor;

/// The flash pages of all the devices that are kept for later traces. Each takes about 8 bytes, so
/// this is 1 GiB. A device that finds no room is aged again.
const MOST_KEPT_PAGES: usize = 1 << 27;

/// Empty until the first run has made the device. Other runs wait on its lock.
type Slot = Arc<Mutex<Option<Device<NoData>>>>;

/// A `DeviceConfig` holds floats, so it is hashed as text.
fn key(config: &DeviceConfig) -> String {
    format!("{config:?}")
}

struct Kept {
    key: String,
    pages: usize,
    slot: Slot,
}

#[derive(Default)]
struct Stock {
    /// How many runs are yet to take each device.
    runs_left: HashMap<String, usize>,
    /// In the order in which they were first taken.
    kept: Vec<Kept>,
}

/// The devices of one sweep. Each is kept from its first run to its last.
#[derive(Default)]
pub struct StartedDevices(Mutex<Stock>);

impl StartedDevices {
    /// Notes that one more run will take a device of `config`.
    pub fn expect(&self, config: &DeviceConfig) {
        // An erased device is made faster than it is copied.
        if config.start != Start::Fresh && config.logical_pages().is_some() {
            *lock(&self.0).runs_left.entry(key(config)).or_default() += 1;
        }
    }

    /// A device of `config`, just as [`Device::simulate`] makes it.
    pub fn take(&self, config: &DeviceConfig, monitor: Monitor) -> Result<Device<NoData>> {
        let slot = lock(&self.0).slot(config);
        let mut kept = lock(&slot);
        let device = kept.take().map_or_else(|| Device::simulate(config, monitor), Ok)?;
        if Arc::strong_count(&slot) > 1 {
            *kept = Some(device.clone());
        }
        Ok(device)
    }
}

impl Stock {
    /// The slot for one run of `config`. The stock holds on to it if another run is to come.
    fn slot(&mut self, config: &DeviceConfig) -> Slot {
        let key = key(config);
        let Some(runs_left) = self.runs_left.get_mut(&key) else { return Slot::default() };
        *runs_left = runs_left.saturating_sub(1);
        match (self.kept.iter().rposition(|kept| kept.key == key), *runs_left) {
            (None, 0) => Slot::default(),
            (Some(index), 0) => self.kept.remove(index).slot,
            (Some(index), _) => self.kept[index].slot.clone(),
            (None, _) => {
                let (pages, slot) = (config.chip.geometry().pages(), Slot::default());
                self.make_room(pages);
                self.kept.push(Kept { key, pages, slot: slot.clone() });
                slot
            }
        }
    }

    /// Each trace goes through the devices in the same order, so the latest is needed last.
    fn make_room(&mut self, pages: usize) {
        let mut total = pages + self.kept.iter().map(|kept| kept.pages).sum::<usize>();
        while total > MOST_KEPT_PAGES
            && let Some(latest) = self.kept.pop()
        {
            total -= latest.pages;
        }
    }
}

/// A run that panics leaves nothing here half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::*;
    use crate::config::{Capacity, DeviceSettings};
    use crate::policy::Registry;

    #[test]
    fn each_device_is_aged_once_and_dropped_after_its_last_run() {
        let aged = |seed| {
            let capacity = Some(Capacity::Bytes(4 << 20));
            let flags = DeviceSettings { capacity, seed: Some(seed), ..DeviceSettings::default() };
            flags.resolve(None, Start::Aged, &Registry::default()).unwrap()
        };
        let (devices, runs) = (StartedDevices::default(), [1, 1, 2, 3, 1, 2].map(aged));
        runs.iter().for_each(|config| devices.expect(config));
        let was_aged = runs.each_ref().map(|config| {
            let was_told = AtomicBool::new(false);
            let watch = |_| {
                was_told.store(true, Relaxed);
                ControlFlow::Continue(())
            };
            assert_eq!(devices.take(config, Monitor::new(&watch)).unwrap().config(), config);
            was_told.into_inner()
        });
        assert_eq!(was_aged, [true, false, true, true, false, false]);
        assert!(lock(&devices.0).kept.is_empty());
    }
}
