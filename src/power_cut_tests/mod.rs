//! Seeded power cuts of the whole stack: filesystem, buffer, FTL and chip.
//!
//! `NANDBED_CUTS` is how many cuts the tests make between them. `NANDBED_SEED` runs one seed only.

// Both are links into the filesystem's tests: `cargo package` follows a link, but not a `#[path]`.
mod model;
mod workload;

use std::panic::{AssertUnwindSafe, catch_unwind};

use clap::Parser;
use nandbed_fuse::Filesystem;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::workload::{Promise, Workload};
use crate::config::RunSettings;
use crate::ftl::Cut;
use crate::live::{Plan, Session, SessionVolume, Taps};
use crate::nand::ChipSpec;
use crate::policy::Registry;
use crate::progress::Monitor;

const DEFAULT_CUTS: u64 = 10_000;
const TESTS: u64 = 4;
/// The calls and cuts of a first run, of one that carries on from a cut, and so on.
const GENERATIONS: [(usize, usize); 3] = [(600, 40), (60, 8), (20, 4)];

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    settings: RunSettings,
}

#[derive(Debug, Default)]
struct Tally {
    cuts: u64,
    in_erases: u64,
    in_recovery: u64,
}

/// One seed's configuration, and all the cuts that follow from it.
struct Trial<'a> {
    plan: Plan,
    random: ChaCha8Rng,
    tally: &'a mut Tally,
}

/// Draws settings, on a chip so small that it is always collecting and often full.
fn plan(ftls: &[&str], random: &mut ChaCha8Rng) -> Plan {
    let mut pick = |choices: &[&str]| choices.choose(random).unwrap().to_string();
    let chip = ChipSpec::load(&pick(&["k9f1208", "mt29f2g08", "slc-4k", "mt29f64g08"])).unwrap();
    let chip = ChipSpec { pages_per_block: (32 << 10) / chip.page_size, blocks: 20, ..chip };
    let chip_file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    std::fs::write(&chip_file, chip.to_toml()).unwrap();
    let flags = [
        ("chip", chip_file.path().to_str().unwrap().into()),
        ("ftl", pick(ftls)),
        ("over-provision", "0.5".into()),
        ("start", pick(&["fresh", "full"])),
        ("bad-blocks", pick(&["0", "1"])),
        ("frames", pick(&["0", "1", "4", "16", "128"])),
        ("policy", pick(&["lru", "cflru"])),
        ("write-back", pick(&["subpage", "page"])),
        ("dirty", pick(&["range", "content"])),
        ("fetch-on-write", pick(&["partial", "always"])),
        ("discard", pick(&["on", "off"])),
    ];
    let words = flags.map(|(flag, value)| format!("--{flag}={value}"));
    let Flags { settings } = Flags::parse_from([String::new()].into_iter().chain(words));
    Plan::new(&settings, None, &Registry::default()).unwrap()
}

fn operations(fs: &mut Filesystem<SessionVolume>) -> u64 {
    fs.volume_mut().session.device().journal_len()
}

impl Trial<'_> {
    fn run(&mut self) {
        let session = Session::open(&self.plan, Taps::default(), Monitor::NONE).unwrap();
        let mut fs = Filesystem::format(SessionVolume::new(session)).unwrap();
        fs.volume_mut().session.device().start_journal().unwrap();
        self.work_and_cut(fs, &GENERATIONS, None);
    }

    /// Works on `fs`, whose chip keeps a journal, and then cuts the power at points of that journal.
    /// If the journal starts with a recovery, `recovery` is its length and what it had to keep.
    fn work_and_cut(
        &mut self,
        mut fs: Filesystem<SessionVolume>,
        generations: &[(usize, usize)],
        recovery: Option<(u64, &Promise)>,
    ) {
        let (&(calls, cuts), later) = generations.split_first().unwrap();
        let mut workload = Workload::resume(&mut fs, self.random.random());
        // Each promise holds until the chip has finished that many operations.
        let mut promises = Vec::from_iter(recovery.map(|(len, promise)| (len, promise.clone())));
        for _ in 0..calls {
            let promise = workload.step(&mut fs);
            promises.push((operations(&mut fs), promise));
        }
        let (end, recovery_end) = (operations(&mut fs), recovery.map_or(0, |(len, _)| len));
        let mut journal = fs.volume_mut().session.device().take_journal().unwrap();
        let mut points: Vec<u64> = (0..cuts)
            .map(|cut| if cut % 2 == 0 && recovery_end > 0 { recovery_end } else { end })
            .filter(|&limit| limit > 0)
            .map(|limit| self.random.random_range(0..limit))
            .collect();
        points.sort_unstable();
        for point in points {
            let (_, promise) = promises.iter().find(|&&(until, _)| point < until).unwrap();
            let cut = journal.cut(point, self.random.random()).unwrap();
            self.tally.cuts += 1;
            self.tally.in_erases += u64::from(cut.torn.starts_with("erase"));
            self.tally.in_recovery += u64::from(point < recovery_end);
            self.recover(cut, promise, later);
        }
    }

    fn recover(&mut self, mut cut: Cut, promise: &Promise, generations: &[(usize, usize)]) {
        let carry_on = !generations.is_empty() && self.random.random_bool(0.1);
        if carry_on {
            cut.start_journal().unwrap();
        }
        let torn = cut.torn.clone();
        let device = cut.recover().unwrap();
        let recovery_len = device.journal_len();
        let session = Session::new(&self.plan, device, Taps::default()).unwrap();
        let mut fs = Filesystem::open(SessionVolume::new(session)).unwrap();
        if let Err(fault) = promise.verify(&mut fs) {
            panic!("after a cut in the {torn}: {fault}");
        }
        if carry_on {
            self.work_and_cut(fs, generations, Some((recovery_len, promise)));
        }
    }
}

fn setting(name: &str) -> Option<u64> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

fn survive_cuts(ftls: &[&str]) {
    let mut tally = Tally::default();
    let try_seed = |seed, tally: &mut Tally| {
        let trial = AssertUnwindSafe(|| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            Trial { plan: plan(ftls, &mut random), random, tally }.run();
        });
        if catch_unwind(trial).is_err() {
            let test = std::thread::current().name().unwrap_or("power_cut").to_owned();
            panic!("to repeat this: NANDBED_SEED={seed} cargo test --lib {test}");
        }
    };
    if let Some(seed) = setting("NANDBED_SEED") {
        return try_seed(seed, &mut tally);
    }
    let wanted = setting("NANDBED_CUTS").unwrap_or(0).max(DEFAULT_CUTS).div_ceil(TESTS);
    let mut seeds = 0..;
    while tally.cuts < wanted {
        try_seed(seeds.next().unwrap(), &mut tally);
    }
    println!("{ftls:?}: {tally:?}");
    assert!(tally.in_erases > 0 && tally.in_recovery > 0, "the cuts were too easy: {tally:?}");
}

#[test]
fn no_power_cut_loses_synced_files_on_the_page_ftl() {
    survive_cuts(&["page", "page:gc=cost-benefit", "page:gc=fifo", "page:wear-gap=2"]);
}

#[test]
fn no_power_cut_loses_synced_files_on_log_block() {
    survive_cuts(&["log-block:logs=4", "log-block:logs=2:victim=cost-benefit"]);
}

#[test]
fn no_power_cut_loses_synced_files_on_fast() {
    survive_cuts(&["fast:logs=2", "fast:logs=4"]);
}

#[test]
fn no_power_cut_loses_synced_files_on_dftl() {
    survive_cuts(&["dftl:cache=64", "dftl:cache=4K"]);
}
