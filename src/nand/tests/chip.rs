//! The chip's rules, time and faults.

use std::collections::BTreeSet;

use crate::nand::*;

fn small(preset: &str) -> ChipSpec {
    ChipSpec { blocks: 4, ..ChipSpec::load(preset).unwrap() }
}

fn on_image(chip: &ChipSpec, faults: Faults) -> Chip<Image> {
    let header = ImageHeader {
        version: 1,
        raw: false,
        chip: chip.clone(),
        faults: faults.clone(),
        device: ().into(),
    };
    Chip::new(chip, &faults, Image::create(None, header).unwrap())
}

fn pattern<S>(chip: &Chip<S>) -> Vec<u8> {
    (0..chip.geometry.raw_size).map(|index| (index % 251) as u8).collect()
}

fn program<S: Store>(chip: &mut Chip<S>, page: u32) -> Result<u32, Error> {
    chip.program(Page(page), 1, &pattern(chip), Cause::Host)
}

fn read(chip: &mut Chip<Image>, page: u32) -> Vec<u8> {
    let mut raw = vec![0; chip.geometry.raw_size];
    assert!(chip.read(Page(page), &mut raw, Cause::Host, |_| true));
    raw
}

fn is_illegal<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::Illegal { .. }))
}

#[test]
fn pages_are_programmed_once_and_in_ascending_order() {
    fn check<S: Store>(mut chip: Chip<S>) {
        assert_eq!([0, 1, 5].map(|page| program(&mut chip, page).unwrap()), [1; 3]);
        assert!(is_illegal(program(&mut chip, 5)) && is_illegal(program(&mut chip, 3)));
        assert!(chip.erase(Block(0), Cause::Host).unwrap() && program(&mut chip, 3).is_ok());
        chip.mark_bad(Block(1));
        assert!(
            is_illegal(program(&mut chip, 64)) && is_illegal(chip.erase(Block(1), Cause::Host))
        );
        assert!(is_illegal(chip.program(Page(63), 2, &[0; 2 * 2112], Cause::Host)));
    }
    check(Chip::new(&small("mt29f2g08"), &Faults::default(), NoData));
    check(on_image(&small("mt29f2g08"), Faults::default()));
}

#[test]
fn a_chip_that_takes_any_order_still_programs_a_page_once() {
    let mut chip = on_image(&small("k9f1208"), Faults::default());
    assert!([9, 3, 0].into_iter().all(|page| program(&mut chip, page).is_ok()));
    assert!([9, 3, 0].into_iter().all(|page| is_illegal(program(&mut chip, page))));
    assert_eq!([9, 3].map(|page| read(&mut chip, page)), [pattern(&chip), pattern(&chip)]);
}

#[test]
fn erased_and_skipped_pages_read_as_ones() {
    let mut chip = on_image(&small("mt29f2g08"), Faults::default());
    (0..4).for_each(|page| assert_eq!(program(&mut chip, page).unwrap(), 1));
    chip.erase(Block(0), Cause::Host).unwrap();
    program(&mut chip, 2).unwrap();
    assert_eq!([0, 1, 3, 100].map(|page| read(&mut chip, page)), [[ERASED; 2112]; 4]);
}

#[test]
fn time_is_the_sum_of_the_operations_with_the_bus() {
    let mut chip = Chip::new(&small("mt29f2g08"), &Faults::default(), NoData);
    program(&mut chip, 0).unwrap();
    chip.read(Page(0), &mut [], Cause::Host, |_| true);
    program(&mut chip, 64).unwrap();
    chip.erase(Block(0), Cause::Host).unwrap();
    // 2,112 bytes at 40 MB/s take 52.8 µs.
    assert_eq!(chip.meter.time_ns, 77_800 + 2 * 352_800 + 2_000_000);
    assert_eq!(small("mt29f2g08").energy_uj(1, 1, 1), None);
    assert_eq!(small("k9f1208").energy_uj(1000, 100, 10), Some(679.0 + 766.0 + 432.0));
}

#[test]
fn a_read_gets_wrong_exactly_the_bits_that_it_names() {
    let mut chip = on_image(&small("k9f1208"), Faults::default());
    program(&mut chip, 0).unwrap();
    chip.flip_bits(0.01, 1);
    let (mut raw, mut flipped) = (vec![0; 528], Vec::new());
    chip.read(Page(0), &mut raw, Cause::Host, |bit| {
        flipped.push(bit);
        true
    });
    assert_ne!(raw, pattern(&chip));
    flipped.iter().for_each(|bit| raw[bit / 8] ^= 1 << (bit % 8));
    assert_eq!(raw, pattern(&chip));
}

#[test]
fn blocks_wear_out_near_their_endurance_in_programs_and_in_erases() {
    let spec = ChipSpec { blocks: 40, endurance: 100, ..small("mt29f2g08") };
    let mut chip = Chip::new(&spec, &Faults { wear_out: true, ..Faults::default() }, NoData);
    let mut failed_programs = 0;
    for block in chip.geometry.all_blocks() {
        while chip.erase(block, Cause::Host).unwrap() {
            let done = chip.program(chip.geometry.page(block, 0), 64, &[], Cause::Host);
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
    chip.store.start_history().unwrap();
    program(&mut chip, 0).unwrap();
    chip.erase(Block(0), Cause::Host).unwrap();
    let mut history = chip.store.take_history().unwrap();
    for (operation, name) in [(0, "program of block 0 page 0"), (1, "erase of block 0")] {
        let mut outcomes = BTreeSet::new();
        for seed in 0..40 {
            let (image, torn) = history.cut(operation, seed).unwrap();
            let mut chip = Chip::load(image).unwrap();
            let raw = read(&mut chip, 0);
            outcomes.insert((raw == pattern(&chip), raw == [ERASED; 2112]));
            assert!(torn == name && is_illegal(program(&mut chip, 0)));
        }
        assert_eq!(outcomes.len(), 3, "{outcomes:?}");
    }
}

#[test]
fn a_cut_is_repeatable_and_outlives_later_cuts() {
    let mut chip = on_image(&small("k9f1208"), Faults::default());
    chip.store.start_history().unwrap();
    (0..8).for_each(|page| assert_eq!(program(&mut chip, page).unwrap(), 1));
    let mut history = chip.store.take_history().unwrap();
    let bytes = |image: &Image| {
        let mut bytes = Vec::new();
        image.export(&mut bytes).unwrap();
        bytes
    };
    let early = history.cut(0, 5).unwrap().0;
    let before = bytes(&history.cut(0, 5).unwrap().0);
    assert_eq!(bytes(&history.cut(8, 5).unwrap().0), bytes(&chip.store));
    assert_eq!(bytes(&early), before);
}

#[test]
fn division_by_any_block_size_is_exact() {
    for pages_per_block in [2, 3, 64, 192, 576, 4095, 4096] {
        let geometry = Geometry::new(512, 16, pages_per_block, 4);
        for number in (0..5000).chain(u32::MAX - 5000..=u32::MAX) {
            assert_eq!(
                geometry.divide(number),
                (number / pages_per_block, number % pages_per_block)
            );
        }
    }
}
