//! Seeded power cuts over every FTL, also during recovery, against a model.
//!
//! `NANDBED_CUTS` sets how many. `NANDBED_SEED` runs one seed alone.

use std::panic::catch_unwind;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::ftl::power_cut::Cut;

/// How often one device is cut and then used further, and the cuts tried in each of those runs.
const LIVES: u32 = 4;
const CUTS_PER_LIFE: usize = 6;

/// What one page may hold after a cut.
#[derive(Clone)]
struct Expected {
    now: Vec<u32>,
    ever: Vec<u32>,
}

/// A call, and the journal's length before and after it. A failed call never ends.
struct Step {
    call: Call,
    start: u64,
    end: u64,
}

struct Trial {
    random: ChaCha8Rng,
    config: DeviceConfig,
    cuts: u64,
}

impl Trial {
    fn new(seed: u64) -> Trial {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let ftl = FTLS[seed as usize % FTLS.len()];
        let mut config = small(ftl, random.random_range(20..36), random.random_range(2..=8));
        config.start = [Start::Fresh, Start::Full, Start::Aged][random.random_range(0..3)];
        let bit_flips = if random.random_bool(0.2) { 2e-5 } else { 0.0 };
        let wear_out = config.start != Start::Aged && random.random_bool(0.2);
        config.faults = Faults { bad_blocks: random.random_range(0..3), bit_flips, wear_out, seed };
        config.chip.endurance = 20;
        let more = if wear_out { 5 } else { [0, 0, 1, 4][random.random_range(0..4)] };
        Trial { random, config: tight(config, more), cuts: 0 }
    }

    fn run(mut self) -> u64 {
        let mut device = Device::create(None, &self.config).unwrap();
        let zeros = Expected { now: vec![0], ever: vec![0] };
        let mut pages = vec![zeros; self.config.host_pages() as usize];
        for _ in 0..LIVES {
            device.start_journal().unwrap();
            let calls = [3, 20, 100][self.random.random_range(0..3)];
            let steps = self.work(&mut device, calls);
            let length = device.journal_len();
            let mut moments = [0; CUTS_PER_LIFE].map(|_| self.random.random_range(0..=length));
            moments.sort();
            let (mut journal, before) = (device.take_journal().unwrap(), pages.clone());
            for (index, moment) in moments.into_iter().enumerate() {
                drop(device);
                let cut = journal.cut(moment, self.random.random()).unwrap();
                device = self.recover(cut);
                pages = expect(before.clone(), &steps, moment);
                for (page, version) in versions(&device).into_iter().enumerate() {
                    assert!(pages[page].now.contains(&version), "page {page} after {moment}");
                    // What a recovery has shown must stay, through any later cut.
                    pages[page].now = vec![version];
                }
                if index + 1 < CUTS_PER_LIFE {
                    self.work(&mut device, 8);
                }
            }
            if self.random.random_bool(0.1) {
                device = self.remount_cleanly(device, &mut pages);
            }
        }
        self.cuts
    }

    /// Makes calls, which only a device that has worn out may fail.
    fn work(&mut self, device: &mut Device<Image>, calls: u32) -> Vec<Step> {
        let mut model = versions(device);
        let step = |_| {
            let (call, start) =
                (Call::random(&mut self.random, &self.config), device.journal_len());
            let Err(error) = call.check(device, &mut model) else {
                return Step { call, start, end: device.journal_len() };
            };
            let has_lost_blocks = device.flash.sound_blocks()
                < self.config.chip.blocks - self.config.faults.bad_blocks;
            assert!(matches!(error, Error::WornOut) && has_lost_blocks, "{error}");
            Step { call, start, end: u64::MAX }
        };
        (0..calls).map(step).collect()
    }

    /// Powers on, and as often as not loses power again before recovery has finished.
    fn recover(&mut self, mut cut: Cut) -> Device<Image> {
        self.cuts += 1;
        while self.random.random_bool(0.5) {
            cut.start_journal().unwrap();
            let mut device = cut.recover().unwrap();
            // Recovery erases first and copies last, and the copying is the delicate part.
            let length = device.journal_len();
            let moment = [(); 2].map(|()| self.random.random_range(0..=length)).into_iter().max();
            let mut journal = device.take_journal().unwrap();
            cut = journal.cut(moment.unwrap(), self.random.random()).unwrap();
            self.cuts += 1;
        }
        let device = cut.recover().unwrap();
        if !device.is_read_only() {
            assert!(device.flash.free_blocks() >= 2, "the next cut could leave no free block");
            let ftl = device.ftl.as_ref().unwrap();
            assert!(ftl.is_map_current(&device.flash), "a map page is wrong");
        }
        device
    }

    /// Goes on in a file, through a clean unmount, which must not make torn flash look sound.
    fn remount_cleanly(
        &mut self,
        device: Device<Image>,
        pages: &mut Vec<Expected>,
    ) -> Device<Image> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("flash.img");
        device.flash.chip.store.duplicate(Some(&path)).unwrap();
        let mut device = Device::open(&path).unwrap();
        *pages = expect(pages.clone(), &self.work(&mut device, 10), 0);
        let held = versions(&device);
        device.close().unwrap();
        let device = Device::open(&path).unwrap();
        assert_eq!(versions(&device), held);
        device
    }
}

/// What the pages may hold once `moment` operations of `steps` are done.
fn expect(mut pages: Vec<Expected>, steps: &[Step], moment: u64) -> Vec<Expected> {
    for &Step { call, end, .. } in steps.iter().filter(|step| step.start <= moment) {
        for page in call.pages() {
            let Expected { now, ever } = &mut pages[page as usize];
            match call.verb {
                Verb::Read => {}
                Verb::Discard => now.clone_from(ever),
                Verb::Write => {
                    now.retain(|_| end > moment);
                    now.push(call.version);
                    ever.push(call.version);
                }
            }
        }
    }
    pages
}

#[test]
fn no_power_cut_loses_a_write_or_leaves_an_ftl_unable_to_write() {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    let (wanted, mut seed) = match setting("NANDBED_SEED") {
        Some(seed) => (1, seed),
        None => (setting("NANDBED_CUTS").unwrap_or(10_000), 0),
    };
    let mut cuts = 0;
    while cuts < wanted {
        cuts += catch_unwind(|| Trial::new(seed).run()).unwrap_or_else(|_| {
            panic!("to repeat: NANDBED_SEED={seed} cargo test --lib ftl::tests::power_cuts")
        });
        seed += 1;
    }
    println!("{cuts} power cuts of an FTL lost nothing");
}
