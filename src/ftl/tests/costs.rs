//! What each FTL costs: counts worked out by hand, and amplification against theory.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::nand::NoData;

fn started(start: Start, config: DeviceConfig) -> Device<NoData> {
    Device::simulated(&DeviceConfig { start, ..config }).unwrap()
}

/// Writes single pages, and gives the copies and erases that they caused.
fn cost(device: &mut Device<NoData>, pages: impl IntoIterator<Item = u32>) -> (u64, u64) {
    device.zero_counts();
    pages.into_iter().for_each(|page| device.store(page, 1, &[]).unwrap());
    (device.counts().gc_programs, device.counts().erases)
}

fn uniform(span: u32, count: usize) -> impl Iterator<Item = u32> {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    std::iter::repeat_with(move || random.random_range(0..span)).take(count)
}

fn amplification(device: &mut Device<NoData>, pages: impl Iterator<Item = u32>) -> f64 {
    cost(device, pages);
    device.counts().programs() as f64 / device.counts().host_programs as f64
}

#[test]
fn no_ftl_is_one_operation_a_page() {
    let mut device = started(Start::Aged, small("none", 8, 8));
    device.store(u32::MAX - 8, 0b1011, &[]).unwrap();
    device.fetch(7, 0xFF, &mut []).unwrap();
    assert_eq!((device.counts().programs(), device.counts().reads), (3, 8));
    assert_eq!(device.time_ns(), 3 * 533_000 + 8 * 47_200);
    assert_eq!((device.run_erases().count(), device.erase_range()), (0, (0, 0)));
}

#[test]
fn a_start_is_not_counted_and_fills_its_share() {
    for ftl in FTLS {
        let mut device = started(Start::Aged, DeviceConfig { fill: 0.25, ..small(ftl, 32, 8) });
        assert_eq!((device.counts(), device.time_ns()), Default::default());
        assert_eq!(device.mapped(0, 64), (1 << 48) - 1);
        device.fetch(46, 0b1111, &mut []).unwrap();
        assert!(device.counts().reads == 2 || ftl.starts_with("dftl"));
    }
}

#[test]
fn uniform_writes_are_amplified_as_theory_says() {
    // Oldest-first cleaning frees the share x of a block that solves 1 − x = exp(−x / utilisation).
    let freed = (0..2000).fold(1.0, |x: f64, _| 1.0 - (-x / 0.75).exp());
    let measure = |ftl| {
        amplification(&mut started(Start::Aged, small(ftl, 1024, 64)), uniform(768 * 64, 100_000))
    };
    let [fifo, greedy, cost_benefit] =
        ["page:gc=fifo", "page", "page:gc=cost-benefit"].map(measure);
    assert!((fifo * freed - 1.0).abs() < 0.02, "{fifo}");
    assert!(0.96 * fifo < greedy && greedy < cost_benefit && cost_benefit < fifo, "{greedy}");
}

#[test]
fn streams_keep_cold_data_out_of_the_way_of_hot() {
    let measure = |ftl: &str| {
        let mut device = started(Start::Full, tight(small(ftl, 400, 32), 40));
        let (pages, mut random) = (device.flash.host_pages, ChaCha8Rng::seed_from_u64(1));
        let mut skewed = std::iter::repeat_with(|| {
            let span = if random.random_bool(0.9) { pages / 20 } else { pages };
            random.random_range(0..span) * 7919 % pages
        });
        cost(&mut device, skewed.by_ref().take(200_000));
        amplification(&mut device, skewed.take(100_000))
    };
    let [one, two, three] =
        [1, 2, 3].map(|streams| measure(&format!("page:gc=cost-benefit:streams={streams}")));
    assert!(one > 1.8 * two && two > three && three < 2.5, "{one}, {two}, {three}");
}

#[test]
fn each_collector_picks_its_own_victim() {
    // Of the 24 full blocks the oldest loses 1 page, the next 6, and the youngest 7. Then the
    // writes take one from each of the others, until the free blocks run short.
    let pages =
        || (7..14).chain(184..191).chain((2..23).flat_map(|block| [8 * block, 8 * block + 1]));
    for (ftl, copies) in [("page:gc=fifo", 7), ("page:gc=cost-benefit", 2), ("page", 1)] {
        let mut device = started(Start::Full, small(ftl, 32, 8));
        assert_eq!(cost(&mut device, pages().take(49)), (copies, 1), "{ftl}");
    }
}

#[test]
fn sequential_writes_are_not_amplified() {
    for ftl in
        ["page", "page:gc=fifo", "page:gc=cost-benefit", "page:streams=3", "log-block", "fast"]
    {
        let mut device = started(Start::Full, small(ftl, 64, 8));
        assert_eq!(cost(&mut device, (0..5000).map(|page| page % 384)).0, 0, "{ftl}");
    }
}

#[test]
fn a_log_block_ends_in_a_switch_a_partial_or_a_full_merge() {
    for (pages, expected) in [(0..8, (0, 1)), (0..3, (5, 1)), (1..3, (8, 2))] {
        let mut device = started(Start::Full, small("log-block:logs=1", 32, 8));
        assert_eq!(cost(&mut device, pages), (0, 0));
        assert_eq!(cost(&mut device, [100]), expected);
    }
}

#[test]
fn the_log_that_gives_way_follows_the_victim_rule() {
    // Region 0's log is the older but is still in use. Merging it copies 8 pages, and region 1's 5.
    for (victim, copies) in [("oldest", 8), ("cost-benefit", 5)] {
        let config = small(&format!("log-block:logs=2:victim={victim}"), 32, 8);
        assert_eq!(cost(&mut started(Start::Full, config), [1, 8, 9, 10, 1, 16]).0, copies);
    }
}

#[test]
fn fast_merges_each_region_in_its_oldest_shared_log_once() {
    let mut device = started(Start::Full, small("fast:logs=2", 32, 8));
    assert_eq!(cost(&mut device, [1, 9, 17, 2, 10, 18, 1, 9]), (0, 0));
    assert_eq!(cost(&mut device, [33]), (3 * 8, 3 + 1));
    // The sequential log is merged when its run is broken.
    assert_eq!(cost(&mut device, [40, 41, 42]), (0, 0));
    assert_eq!(cost(&mut device, [41]), (5, 1));
}

#[test]
fn dftl_reads_a_map_page_on_a_miss_and_writes_one_for_a_dirty_victim() {
    let mut device = started(Start::Full, small("dftl:cache=16", 128, 8));
    let mut step = |page, is_write| {
        device.zero_counts();
        if is_write { device.store(page, 1, &[]) } else { device.fetch(page, 1, &mut []) }.unwrap();
        (device.counts().reads, device.counts().map_programs)
    };
    assert_eq!([step(0, true), step(1, true), step(1, false)], [(1, 0), (1, 0), (1, 0)]);
    // Entry 0 gives way, and takes entry 1 to flash with it.
    assert_eq!([step(500, false), step(600, false)], [(3, 1), (2, 0)]);
}

#[test]
fn dftl_writes_a_dirty_victim_back_before_the_change_that_evicts_it() {
    // With room for one entry, each change but the first evicts the one before.
    let one_entry = || started(Start::Full, small("dftl:cache=8", 128, 8));
    let (mut written, mut discarded) = (one_entry(), one_entry());
    cost(&mut written, 0..10);
    discarded.discard(0, 10).unwrap();
    assert_eq!([written.counts().map_programs, discarded.counts().map_programs], [9, 9]);
}

#[test]
fn levelling_keeps_erase_counts_within_twice_the_gap() {
    for gc in ["greedy", "cost-benefit", "fifo", "greedy:streams=2", "cost-benefit:streams=4"] {
        for (gap, hot) in [(1, 20), (2, 768), (4, 300), (16, 20)] {
            let config = small(&format!("page:gc={gc}:wear-gap={gap}"), 64, 16);
            let mut device = started(Start::Full, config);
            for page in uniform(hot, 60_000) {
                device.store(page, 1, &[]).unwrap();
                let (lowest, highest) = device.erase_range();
                assert!(highest - lowest <= 2 * gap, "{gc}, {gap}: {lowest} to {highest}");
            }
        }
    }
}

#[test]
fn levelling_costs_little() {
    let mut unlevelled = started(Start::Full, small("page", 64, 16));
    let mut level = started(Start::Full, small("page:wear-gap=16", 64, 16));
    let [without, with] =
        [&mut unlevelled, &mut level].map(|d| amplification(d, uniform(50, 100_000)));
    assert!(
        unlevelled.erase_range().0 == 0
            && unlevelled.erase_range().1 > 3 * level.erase_range().0 / 2
    );
    assert!(level.counts().wear_programs > 0 && with < 1.1 * without, "{with} against {without}");
}

#[test]
fn settings_that_cannot_work_name_the_flag_to_change() {
    let base = || small("page", 32, 8);
    let faults = |bad_blocks, bit_flips| Faults { bad_blocks, bit_flips, ..Faults::default() };
    for (config, expected) in [
        (DeviceConfig { over_provision: 0.0, ..base() }, "raise --over-provision"),
        (DeviceConfig { over_provision: f64::NAN, ..base() }, "--over-provision must"),
        (DeviceConfig { over_provision: 0.99, ..base() }, "lower --over-provision"),
        (
            DeviceConfig { chip: ChipSpec { spare_size: 15, ..base().chip }, ..base() },
            "at least 16",
        ),
        (DeviceConfig { fill: 1.5, ..base() }, "--fill must"),
        (DeviceConfig { faults: faults(6, 0.0), ..base() }, "lower --bad-blocks"),
        (DeviceConfig { faults: faults(32, 0.0), ..base() }, "--bad-blocks must"),
        (DeviceConfig { faults: faults(0, -1.0), ..base() }, "--bit-flips must"),
    ] {
        let error = config.validate().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(expected), "{error}");
    }
    assert_eq!(
        DeviceConfig { over_provision: 0.07, ..small("page", 1000, 8) }.host_pages(),
        930 * 8
    );
    assert!(small("fast", 32, 8).warnings()[0].contains("room for 6 log blocks, not 8"));
    assert!(small("fast", 40, 8).warnings().is_empty());
}
