//! Every FTL against a model of its data, with and without faults.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::ftl::page::stale_map_pages;
use crate::nand::{Cause, NoData, OperationKind};

/// Makes random calls of a device with data and of one without, which must agree in everything.
/// Gives the first, and the error numbers of the calls that failed.
fn run_both(config: &DeviceConfig, calls: u32) -> (Device<Image>, Vec<i32>) {
    let mut live = Device::create(None, config).unwrap();
    let mut replay = Device::<NoData>::simulated(config).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(config.faults.seed);
    let (mut model, mut errors) = (vec![0; config.host_pages() as usize], Vec::new());
    for _ in 0..calls {
        let call = Call::random(&mut random, config);
        let error = call.check(&mut live, &mut model).err().map(|error| error.errno());
        assert_eq!(call.make(&mut replay).err().map(|error| error.errno()), error);
        assert_eq!((live.counts(), live.time_ns()), (replay.counts(), replay.time_ns()));
        assert_eq!(live.mapped(call.first, 64), replay.mapped(call.first, 64));
        errors.extend(error);
    }
    assert!(live.run_erases().eq(replay.run_erases()));
    assert_eq!(versions(&live), model, "{}", config.ftl);
    let erases = || live.flash.chip.erase_counts().flatten();
    assert_eq!(live.erase_range(), (erases().min().unwrap(), erases().max().unwrap()));
    (live, errors)
}

#[test]
fn a_full_device_with_the_least_spare_never_fails_and_replays_exactly() {
    for ftl in FTLS {
        for (start, pages_per_block) in [(Start::Fresh, 8), (Start::Full, 6), (Start::Aged, 2)] {
            let faults =
                Faults { bad_blocks: 3, seed: pages_per_block.into(), ..Faults::default() };
            let config = DeviceConfig { start, faults, ..small(ftl, 48, pages_per_block) };
            let (device, errors) = run_both(&tight(config, 0), 1500);
            assert!(errors.is_empty(), "{ftl}: {errors:?}");
            assert_eq!(device.run_erases().filter(Option::is_none).count(), 3);
            assert_eq!(
                device.counts().erases,
                device.run_erases().flatten().map(u64::from).sum::<u64>()
            );
            assert!(device.counts().gc_programs > 0, "{ftl}");
        }
    }
}

#[test]
fn flipped_data_is_corrected_or_refused_and_never_wrong() {
    for ftl in FTLS {
        for (bit_flips, are_some_refused) in [(1e-4, false), (8e-4, true)] {
            let faults = Faults { bit_flips, ..Faults::default() };
            let (device, errors) = run_both(&DeviceConfig { faults, ..small(ftl, 32, 8) }, 800);
            assert!(device.counts().corrected_bits > 0 && device.counts().read_retries > 0);
            assert_eq!(!errors.is_empty(), are_some_refused, "{ftl}");
            assert!(errors.iter().all(|&errno| errno == libc::EIO), "{ftl}: {errors:?}");
        }
    }
}

#[test]
fn a_write_that_is_retried_programs_each_page_once() {
    for ftl in FTLS {
        let faults = Faults { bit_flips: 6e-4, ..Faults::default() };
        let config = DeviceConfig { faults, start: Start::Aged, ..small(ftl, 32, 8) };
        let mut device = Device::simulated(&config).unwrap();
        (0..2000).for_each(|index| device.store(index * 29 % 180, 0b1110_1101, &[]).unwrap());
        assert_eq!(device.counts().host_programs, 2000 * 6, "{ftl}");
    }
}

#[test]
fn every_operation_is_charged_with_its_cause_and_address() {
    for ftl in FTLS {
        let mut config = DeviceConfig { start: Start::Full, ..small(ftl, 32, 8) };
        (config.faults.wear_out, config.chip.endurance) = (true, 20);
        let mut live = Device::create(None, &config).unwrap();
        let mut replay = Device::simulated(&config).unwrap().clone();
        (live.flash.chip.meter.log, replay.flash.chip.meter.log) = (Some(vec![]), Some(vec![]));
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for call in (0..1000).map(|_| Call::random(&mut random, &config)) {
            assert_eq!(call.make(&mut live).is_ok(), call.make(&mut replay).is_ok());
        }
        // The live device reads real bytes at each address, so the replay's addresses are right too.
        let (counts, log) = (replay.counts(), replay.flash.chip.meter.log.unwrap());
        assert!(live.flash.chip.meter.log.as_ref() == Some(&log), "{ftl}");
        let of = |kind| log.iter().filter(move |operation| operation.kind == kind);
        let kinds = [OperationKind::Read, OperationKind::Program, OperationKind::Erase];
        let logged = kinds.map(|kind| of(kind).count() as u64);
        assert_eq!(logged, [counts.reads, counts.programs(), counts.erases], "{ftl}");
        let by_host = of(OperationKind::Program).filter(|program| program.cause == Cause::Host);
        assert_eq!(by_host.count() as u64, counts.host_programs, "{ftl}");
    }
}

#[test]
fn a_large_discard_unmaps_every_page_in_it_and_no_other() {
    for ftl in FTLS {
        let mut device = Device::simulated(&small(ftl, 512, 8)).unwrap();
        let pages = [3, 255, 256, 1000, 1023, 2900, 2901];
        pages.into_iter().for_each(|page| device.store(page, 1, &[]).unwrap());
        device.discard(4, 2897).unwrap();
        assert_eq!(pages.map(|page| device.mapped(page, 1)), [1, 0, 0, 0, 0, 0, 1], "{ftl}");
    }
}

#[test]
fn worn_blocks_are_retired_until_the_device_turns_read_only() {
    for ftl in FTLS {
        let mut config = small(ftl, 48, 8);
        (config.faults.wear_out, config.chip.endurance) = (true, 30);
        let (device, errors) = run_both(&config, 6000);
        assert!(device.is_read_only() && device.warnings().concat().contains("worn out"), "{ftl}");
        assert!(errors.iter().all(|&errno| errno == libc::EROFS), "{ftl}: {errors:?}");
        assert!(device.run_erases().filter(Option::is_none).count() >= 2, "{ftl}");
    }
}

#[test]
fn a_device_outlives_most_of_its_spare_blocks() {
    for (ftl, seed) in FTLS.into_iter().zip(0..) {
        let mut config = DeviceConfig { start: Start::Full, ..small(ftl, 128, 8) };
        (config.faults.wear_out, config.faults.seed, config.chip.endurance) = (true, seed, 300);
        let mut device = Device::<NoData>::simulated(&config).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        while Call::random(&mut random, &config).make(&mut device).is_ok() {}
        let left = device.flash.blocks_to_spare().unwrap_or(0);
        assert!(device.is_read_only() && left <= 3, "{ftl} gave up with {left} blocks to spare");
    }
}

#[test]
fn dftl_keeps_the_whole_map_on_flash_once_its_cache_is_flushed() {
    let (mut device, _) = run_both(&small("dftl:cache=128", 128, 8), 3000);
    let ftl = device.ftl.as_mut().unwrap();
    assert!(ftl.is_map_current(&device.flash));
    assert!(!stale_map_pages(&device.flash).unwrap().is_empty());
    ftl.flush(&mut device.flash).unwrap();
    assert!(stale_map_pages(&device.flash).unwrap().is_empty());
}

#[test]
fn a_page_whose_erase_count_changes_is_in_the_log_of_moves() {
    for ftl in FTLS {
        let config = DeviceConfig { start: Start::Full, ..small(ftl, 32, 4) };
        let mut device = Device::<NoData>::simulated(&config).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let count = |device: &Device<_>, page| {
            (device.mapped(page, 1) == 1).then(|| device.erase_count(page))
        };
        for _ in 0..300 {
            let mut known: Vec<_> = (0..96).map(|page| count(&device, page)).collect();
            let seen = device.moves();
            Call::random(&mut random, &config).make(&mut device).unwrap();
            let moved = (seen..device.moves()).map(|number| device.moved(number).unwrap());
            moved.filter(|&page| page < 96).for_each(|p| known[p as usize] = count(&device, p));
            assert!((0..96).map(|page| count(&device, page)).eq(known), "{ftl}");
        }
    }
}

#[test]
fn a_page_past_the_end_is_refused() {
    let mut device = Device::<NoData>::simulated(&small("page", 32, 8)).unwrap();
    assert!(device.store(190, 0b11, &[]).is_ok() && device.store(190, 0b100, &[]).is_err());
    assert!(device.fetch(u32::MAX, 0b10, &mut []).is_err() && device.discard(0, 193).is_err());
    assert_eq!(device.mapped(189, 8), 0b110);
}
