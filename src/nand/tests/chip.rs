//! The chip's rules, time and faults.

use std::collections::BTreeSet;

use crate::nand::*;

const TAG: Tag = Tag { kind: Kind::Log, number: (1 << 30) - 9, sequence: (1 << 40) - 9 };

fn small(preset: &str) -> ChipSpec {
    ChipSpec { blocks: 4, ..ChipSpec::load(preset).unwrap() }
}

fn on_image(chip: &ChipSpec, faults: Faults) -> Chip<Image> {
    let header = Header { chip: chip.clone(), faults: faults.clone(), device: ().into() };
    Chip::new(chip, &faults, Image::create(None, header).unwrap())
}

fn pattern<S>(chip: &Chip<S>) -> Vec<u8> {
    (0..chip.geometry.page_size).map(|index| (index % 251) as u8).collect()
}

fn program<S: Store>(chip: &mut Chip<S>, page: u32) -> Result<u32, Error> {
    chip.program(Page(page), 1, TAG, &pattern(chip), Cause::Host)
}

fn is_illegal<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::Illegal { .. }))
}

#[test]
fn pages_are_programmed_once_and_in_ascending_order() {
    fn check<S: Store>(mut chip: Chip<S>) {
        assert_eq!([0, 1, 5].map(|page| program(&mut chip, page).unwrap()), [1; 3]);
        assert!(is_illegal(program(&mut chip, 5)) && is_illegal(program(&mut chip, 3)));
        assert!(chip.erase(Block(0)).unwrap() && program(&mut chip, 3).is_ok());
        chip.mark_bad(Block(1));
        assert!(is_illegal(program(&mut chip, 64)) && is_illegal(chip.erase(Block(1))));
        assert!(is_illegal(chip.program(Page(63), 2, TAG, &[0; 4096], Cause::Host)));
    }
    check(Chip::new(&small("mt29f2g08"), &Faults::default(), NoData));
    check(on_image(&small("mt29f2g08"), Faults::default()));
}

#[test]
fn a_chip_that_takes_any_order_still_programs_a_page_once() {
    let mut chip = on_image(&small("k9f1208"), Faults::default());
    assert!([9, 3, 0].into_iter().all(|page| program(&mut chip, page).is_ok()));
    assert!([9, 3, 0].into_iter().all(|page| is_illegal(program(&mut chip, page))));
    assert_eq!([9, 3].map(|page| chip.inspect(Page(page)).unwrap()), [Look::Valid(TAG); 2]);
}

#[test]
fn erased_and_skipped_pages_read_as_ones() {
    let mut chip = on_image(&small("mt29f2g08"), Faults::default());
    (0..4).for_each(|page| assert_eq!(program(&mut chip, page).unwrap(), 1));
    chip.erase(Block(0)).unwrap();
    program(&mut chip, 2).unwrap();
    for page in [0, 1, 3, 100] {
        let mut data = [0; 2048];
        chip.read(Page(page), &mut data).unwrap();
        assert_eq!((data, chip.inspect(Page(page)).unwrap()), ([0xFF; 2048], Look::Erased));
    }
}

#[test]
fn time_is_the_sum_of_the_operations_with_the_bus() {
    let mut chip = Chip::new(&small("mt29f2g08"), &Faults::default(), NoData);
    program(&mut chip, 0).unwrap();
    chip.copy(&[Page(0)], Page(64), Cause::Collection).unwrap();
    chip.erase(Block(0)).unwrap();
    // 2,112 bytes at 40 MB/s take 52.8 µs.
    assert_eq!(chip.meter.time_ns, 77_800 + 2 * 352_800 + 2_000_000);
    assert_eq!(small("mt29f2g08").energy_uj(1, 1, 1), None);
    assert_eq!(small("k9f1208").energy_uj(1000, 100, 10), Some(679.0 + 766.0 + 432.0));
}

#[test]
fn every_preset_keeps_its_tag_and_leaves_the_bad_block_mark_alone() {
    for preset in ChipSpec::presets() {
        let mut chip = on_image(&small(&preset.name), Faults::default());
        program(&mut chip, 0).unwrap();
        let mark = (preset.page_size + preset.bad_mark_byte) as usize;
        assert_eq!((chip.tag(Page(0)), chip.store.page(Page(0)).unwrap()[mark]), (Some(TAG), 0xFF));
    }
}

#[test]
fn flips_come_at_their_rate_and_are_corrected_or_retried() {
    let mut chip = on_image(&small("k9f1208"), Faults::default());
    program(&mut chip, 0).unwrap();
    chip.flip_bits(1e-4, 1);
    let mut data = [0; 512];
    for _ in 0..20_000 {
        chip.read(Page(0), &mut data).unwrap();
        assert_eq!(data[..], pattern(&chip));
    }
    // All of the raw page but the mark is under one code, so its flips are Poisson.
    let mean: f64 = 527.0 * 8.0 * 1e-4;
    let (none, one) = ((-mean).exp(), mean * (-mean).exp());
    let FlashCounts { reads, read_retries, corrected_bits, .. } = chip.meter.counts;
    assert_eq!(reads, 20_000 + read_retries);
    assert!((corrected_bits as f64 / reads as f64 / one - 1.0).abs() < 0.04);
    assert!((read_retries as f64 / reads as f64 / (1.0 - none - one) - 1.0).abs() < 0.1);

    chip.flip_bits(1.0, 1);
    assert!(matches!(chip.read(Page(0), &mut data), Err(Error::Unreadable(_))));
}

#[test]
fn blocks_wear_out_near_their_endurance_in_programs_and_in_erases() {
    let spec = ChipSpec { blocks: 40, endurance: 100, ..small("mt29f2g08") };
    let mut chip = Chip::new(&spec, &Faults { wear_out: true, ..Faults::default() }, NoData);
    let mut failed_programs = 0;
    for block in chip.geometry.all_blocks() {
        while chip.erase(block).unwrap() {
            let done = chip.program(chip.geometry.page(block, 0), 64, TAG, &[], Cause::Host);
            failed_programs += u32::from(done.unwrap() < 64);
        }
        assert!((90..=110).contains(&chip.erase_count(block)));
    }
    assert!((10..30).contains(&failed_programs), "{failed_programs}");
}

#[test]
fn the_factory_marks_as_many_blocks_as_asked_and_never_the_first() {
    for bad_blocks in [0, 1, 7, 39] {
        let bad = Faults { bad_blocks, ..Faults::default() }.factory_bad(40);
        assert_eq!(bad.len() as u32, bad_blocks);
        assert!(bad.iter().all(|block| (1..40).contains(&block.0)));
    }
}

#[test]
fn a_torn_operation_may_look_like_anything_but_cannot_be_programmed_over() {
    let mut chip = on_image(&small("mt29f2g08"), Faults::default());
    chip.store.start_journal().unwrap();
    program(&mut chip, 0).unwrap();
    chip.erase(Block(0)).unwrap();
    let mut journal = chip.store.take_journal().unwrap();
    for (operation, name) in [(0, "program of block 0 page 0"), (1, "erase of block 0")] {
        let mut looks = BTreeSet::new();
        for seed in 0..40 {
            let (image, torn) = journal.cut(operation, seed).unwrap();
            let mut chip = Chip::load(image).unwrap();
            looks.insert(format!("{:?}", chip.inspect(Page(0)).unwrap()));
            assert!(torn == name && is_illegal(program(&mut chip, 0)));
        }
        assert_eq!(looks.len(), 3, "{looks:?}");
    }
}

#[test]
fn a_cut_is_repeatable_and_outlives_later_cuts() {
    let mut chip = on_image(&small("k9f1208"), Faults::default());
    chip.store.start_journal().unwrap();
    (0..8).for_each(|page| assert_eq!(program(&mut chip, page).unwrap(), 1));
    let mut journal = chip.store.take_journal().unwrap();
    let bytes = |image: &Image| {
        let mut bytes = Vec::new();
        image.export(&mut bytes).unwrap();
        bytes
    };
    let early = journal.cut(0, 5).unwrap().0;
    let before = bytes(&journal.cut(0, 5).unwrap().0);
    assert_eq!(bytes(&journal.cut(8, 5).unwrap().0), bytes(&chip.store));
    assert_eq!(bytes(&early), before);
}

#[test]
fn division_by_any_block_size_is_exact() {
    for pages_per_block in [2, 3, 64, 192, 576, 4095, 4096] {
        let geometry = Geometry::of(&ChipSpec { pages_per_block, ..small("slc-4k") });
        for number in (0..5000).chain(u32::MAX - 5000..=u32::MAX) {
            assert_eq!(
                geometry.divide(number),
                (number / pages_per_block, number % pages_per_block)
            );
        }
    }
}
