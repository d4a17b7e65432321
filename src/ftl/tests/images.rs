//! Image files: remounting, locking, and what damage does.

use std::fs;
use std::ops::ControlFlow;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use super::*;
use crate::ftl::address::Logical;
use crate::progress::{Monitor, Progress};

fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flash.img");
    (folder, path)
}

/// Makes random calls, and gives the versions that the device should then hold.
fn churn(device: &mut Device<Image>, seed: u64, calls: u32) -> Vec<u32> {
    let (mut random, mut model) = (ChaCha8Rng::seed_from_u64(seed), versions(device));
    for _ in 0..calls {
        Call::random(&mut random, device.config()).check(device, &mut model).unwrap();
    }
    model
}

fn refusal(path: &Path) -> String {
    let before = fs::read(path).ok();
    let error = Device::open(path).err().expect("the image is refused");
    assert!(error.is_bad_input() && fs::read(path).ok() == before, "{error}");
    error.to_string()
}

#[test]
fn data_discards_and_wear_outlast_a_clean_unmount() {
    for ftl in FTLS {
        let ((_folder, path), config) = (place(), tight(small(ftl, 32, 8), 1));
        let mut device = Device::create(Some(&path), &config).unwrap();
        for seed in 0..4 {
            let model = churn(&mut device, seed, 300);
            let erases: u32 = device.flash.chip.erase_counts().flatten().sum();
            device.close().unwrap();
            device = Device::open(&path).unwrap();
            assert_eq!((versions(&device), device.config()), (model, &config));
            assert!(
                device.flash.chip.erase_counts().flatten().sum::<u32>() >= erases && erases > 0
            );
        }
    }
}

#[test]
fn every_page_keeps_its_stream_through_an_unmount_or_a_kill() {
    let streams = |Device { flash, .. }: &Device<Image>| -> Vec<u8> {
        let pages = (0..flash.host_pages).map(|page| flash.locate(Logical(page)).unwrap());
        pages.map(|page| flash.stream(flash.geometry().block_of(page))).collect()
    };
    let config = DeviceConfig { start: Start::Aged, ..small("page:streams=3", 128, 8) };
    for is_clean in [true, false] {
        let (_folder, path) = place();
        let device = Device::create(Some(&path), &config).unwrap();
        let before = streams(&device);
        assert!((0..3).all(|stream| before.contains(&stream)));
        if is_clean {
            device.close().unwrap()
        } else {
            drop(device)
        }
        assert_eq!(streams(&Device::open(&path).unwrap()), before);
    }
}

#[test]
fn only_an_image_with_streams_is_of_version_2() {
    for (ftl, version, stored) in [
        ("page:streams=1", 1, "page:gc=greedy:wear-gap=off"),
        ("page:streams=2", 2, "page:gc=greedy:wear-gap=off:streams=2"),
    ] {
        let header = small(ftl, 32, 8).to_header();
        assert_eq!((header.version, header.device["ftl"].as_str()), (version, Some(stored)));
    }
}

#[test]
fn looking_at_an_image_does_not_change_it() {
    for ftl in FTLS {
        let (_folder, path) = place();
        churn(&mut Device::create(Some(&path), &small(ftl, 32, 8)).unwrap(), 1, 300);
        let killed = fs::read(&path).unwrap();
        let mut private = Device::open_private(&path).unwrap();
        churn(&mut private, 2, 100);
        private.close().unwrap();
        assert!(fs::read(&path).unwrap() == killed, "{ftl}");

        Device::open(&path).unwrap().close().unwrap();
        let clean = fs::read(&path).unwrap();
        Device::open(&path).unwrap().close().unwrap();
        assert!(fs::read(&path).unwrap() == clean, "{ftl}");
    }
}

#[test]
fn flips_do_not_disturb_recovery() {
    let (_folder, path) = place();
    let mut device = Device::create(Some(&path), &small("page", 32, 8)).unwrap();
    device.store(5, 1, &content(5, 9)).unwrap();
    drop(device);
    let faults = Faults { bit_flips: 0.01, seed: 1, ..Faults::default() };
    let run = DeviceConfig { faults, ..small("page", 32, 8) };
    let mut device = Device::open_with(&path, &run).unwrap();
    assert_eq!(device.fetch(5, 1, &mut [0; PAGE]).unwrap_err().errno(), libc::EIO);
    assert_eq!(versions(&device)[5], 9);
}

#[test]
fn a_worn_out_image_opens_read_only_with_its_data() {
    for ftl in FTLS {
        let ((_folder, path), mut config) = (place(), small(ftl, 32, 8));
        (config.faults.wear_out, config.chip.endurance) = (true, 10);
        let mut device = Device::create(Some(&path), &config).unwrap();
        let (mut random, mut model) = (ChaCha8Rng::seed_from_u64(1), versions(&device));
        while Call::random(&mut random, &config).check(&mut device, &mut model).is_ok() {}
        device.close().unwrap();
        let mut device = Device::open(&path).unwrap();
        assert_eq!(device.store(0, 1, &[0; PAGE]).unwrap_err().errno(), libc::EROFS);
        for first in 0..config.host_pages() {
            let read = Call { verb: Verb::Read, first, mask: 1, version: 0 };
            read.check(&mut device, &mut model).unwrap();
        }
    }
}

#[test]
fn an_image_is_sparse_locked_and_never_made_over_a_file() {
    let ((_folder, path), mut config) = (place(), small("page", 32, 8));
    config.chip = ChipSpec::load("mt29f64g08").unwrap();
    let device = Device::create(Some(&path), &config).unwrap();
    let metadata = fs::metadata(&path).unwrap();
    assert!(metadata.len() > 8 << 30 && metadata.blocks() * 512 < 1 << 20);
    for second in [Device::open(&path), Device::open_private(&path)] {
        assert!(second.err().unwrap().to_string().ends_with("in use by another process"));
    }
    assert!(Device::create(Some(&path), &config).err().unwrap().is_bad_input());
    assert_eq!(Device::stored_config(&path).unwrap(), config);
    device.close().unwrap();
    assert!(Device::open(&path).is_ok());
}

#[test]
fn a_device_that_cannot_be_made_leaves_no_file() {
    let mut frail = DeviceConfig { start: Start::Aged, ..small("log-block", 32, 8) };
    (frail.faults.wear_out, frail.chip.endurance) = (true, 1);
    for config in [frail, small("none", 32, 8)] {
        let (_folder, path) = place();
        assert!(Device::create(Some(&path), &config).err().unwrap().is_bad_input());
        assert!(!path.exists());
    }
}

#[test]
fn ageing_reports_progress_and_leaves_no_file_when_cancelled() {
    let (_folder, path) = place();
    let config = DeviceConfig { start: Start::Aged, ..small("page", 128, 8) };
    let watch = |progress: Progress| match progress.share > Some(0.5) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let made = Device::create_unfinished(Some(&path), &config, Monitor::new(&watch));
    assert!(matches!(made, Err(Error::Cancelled(_))) && !path.exists());
    assert!(matches!(Device::simulate(&config, Monitor::new(&watch)), Err(Error::Cancelled(_))));
}

#[test]
fn an_unfinished_image_is_never_opened_and_is_made_afresh() {
    let ((_folder, path), (_other, whole)) = (place(), place());
    let mut killed =
        Device::create_unfinished(Some(&path), &small("fast", 64, 8), Monitor::NONE).unwrap();
    churn(&mut killed, 1, 100);
    let config = small("page", 32, 8);
    assert!(Device::create(Some(&path), &config).err().unwrap().to_string().contains("in use"));
    drop(killed);
    assert!(refusal(&path).contains("unfinished"));
    for path in [&path, &whole] {
        Device::create(Some(path), &config).unwrap().close().unwrap();
    }
    assert!(fs::read(&path).unwrap() == fs::read(&whole).unwrap());
}

#[test]
fn a_header_with_anything_unknown_is_refused_as_newer() {
    let (_folder, path) = place();
    Device::create(Some(&path), &small("page", 32, 8)).unwrap().close().unwrap();
    let image = fs::read(&path).unwrap();
    let json = str::from_utf8(&image[20..8192]).unwrap().trim_end_matches('\0');
    for (from, to) in [
        (r#""chip""#, r#""dies":4,"chip""#),
        (r#""blocks""#, r#""planes":2,"blocks""#),
        (r#""seed""#, r#""retention":1,"seed""#),
        (r#""fill""#, r#""raw":true,"fill""#),
        ("page:gc=greedy:wear-gap=off", "zoned"),
        ("wear-gap=off", "wear-gap=off:colour=3"),
        ("greedy", "clever"),
        ("fresh", "baked"),
    ] {
        let json = json.replace(from, to).into_bytes();
        let words = [json.len() as u32, crc32fast::hash(&json)].map(u32::to_le_bytes);
        let header = [&image[..12], words.as_flattened(), &json].concat();
        fs::write(&path, [&header, &image[header.len()..]].concat()).unwrap();
        assert!(refusal(&path).contains("made by a newer release"), "{}", refusal(&path));
    }
}

#[test]
fn a_file_that_is_not_a_whole_image_of_our_version_is_refused_untouched() {
    let (folder, path) = place();
    assert!(
        refusal(&path).contains("No such file") && refusal(folder.path()).contains("directory")
    );
    Device::create(Some(&path), &small("page", 32, 8)).unwrap().close().unwrap();
    let image = fs::read(&path).unwrap();
    let with = |at: usize, byte| [&image[..at], &[byte], &image[at + 1..]].concat();
    for (bytes, expected) in [
        (Vec::new(), "is not a nandbed image"),
        (b"keep me".to_vec(), "is not a nandbed image"),
        (with(8, 3), "made by a newer release"),
        (with(40, b'!'), "header fails its checksum"),
        (with(8192, 7), "record of block 0 fails"),
        (image[..100].to_vec(), "is damaged"),
        (image[..image.len() - 1].to_vec(), "bytes long instead of"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert!(refusal(&path).contains(expected), "{}", refusal(&path));
    }
}

#[test]
fn a_mutated_image_is_refused_untouched_or_gives_the_right_data() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut opened, mut refused) = (0, 0);
    for ftl in FTLS {
        let (_folder, path) = place();
        let mut device = Device::create(Some(&path), &small(ftl, 32, 4)).unwrap();
        let model = churn(&mut device, 1, 300);
        device.close().unwrap();
        let image = fs::read(&path).unwrap();
        for _ in 0..150 {
            let mut bytes = image.clone();
            // The header, the records and the note are small, and would seldom be hit by chance.
            let areas = [0..500, 8192..8192 + 32 * 8 + 40, 0..bytes.len(), 0..bytes.len()];
            let area = areas[random.random_range(0..areas.len())].clone();
            let at = random.random_range(area);
            let end = bytes.len().min(at + (1 << random.random_range(0..13)));
            match random.random_range(0..5) {
                0 | 1 => bytes[at] ^= 1 << random.random_range(0..8),
                2 => random.fill(&mut bytes[at..end]),
                3 => bytes[at..end].fill([0, 0xFF][random.random_range(0..2)]),
                _ => bytes.copy_within(at..end, random.random_range(0..=image.len() - (end - at))),
            }
            fs::write(&path, &bytes).unwrap();
            match Device::open(&path) {
                Ok(mut device) => {
                    assert_eq!(versions(&device), model, "{ftl}: at {at}");
                    churn(&mut device, 2, 30);
                    opened += 1;
                }
                Err(error) => {
                    assert!(error.is_bad_input() && fs::read(&path).unwrap() == bytes, "{error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(opened > 200 && refused > 200, "{opened} opened, {refused} refused");
}
