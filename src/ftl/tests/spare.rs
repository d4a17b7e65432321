//! Tags and ECC on a bare chip.

use crate::ftl::spare::{PageIo, PageKind, PageState, Tag};
use crate::nand::*;

const TAG: Tag = Tag { kind: PageKind::Log, number: (1 << 30) - 9, sequence: (1 << 40) - 9 };

/// A small chip of this kind whose first page holds `TAG` and the data that is given back.
fn programmed(spec: ChipSpec) -> (Chip<Image>, PageIo, Vec<u8>) {
    let (chip, faults) = (ChipSpec { blocks: 4, ..spec }, Faults::default());
    let data: Vec<_> = (0..chip.page_size).map(|index| (index % 251) as u8).collect();
    let mut io = PageIo::new(&chip);
    let image = Image::create(
        None,
        ImageHeader { version: 1, raw: false, chip, faults, device: ().into() },
    )
    .unwrap();
    let mut chip = Chip::load(image).unwrap();
    io.program(&mut chip, (Page(0), 1), TAG, &data, Cause::Host).unwrap();
    (chip, io, data)
}

#[test]
fn every_preset_keeps_its_tag_and_leaves_the_bad_block_mark_alone() {
    for preset in ChipSpec::presets() {
        let mark = (preset.page_size + preset.bad_mark_byte) as usize;
        let (chip, io, _) = programmed(preset);
        assert_eq!(io.examine(&chip, Page(0)).unwrap(), PageState::Valid(TAG));
        assert_eq!(chip.store.page(Page(0)).unwrap()[mark], ERASED);
    }
}

#[test]
fn flips_come_at_their_rate_and_are_corrected_or_retried() {
    let (mut chip, mut io, written) = programmed(ChipSpec::load("k9f1208").unwrap());
    chip.flip_bits(1e-4, 1);
    let mut data = [0; 512];
    for _ in 0..20_000 {
        io.read(&mut chip, Page(0), &mut data, Cause::Host).unwrap();
        assert_eq!(data[..], written);
    }
    // All of the raw page but the mark is under one code, so its flips are Poisson.
    let mean: f64 = 527.0 * 8.0 * 1e-4;
    let (none, one) = ((-mean).exp(), mean * (-mean).exp());
    let FlashCounts { reads, read_retries, corrected_bits, .. } = chip.meter.counts;
    assert_eq!(reads, 20_000 + read_retries);
    assert!((corrected_bits as f64 / reads as f64 / one - 1.0).abs() < 0.04);
    assert!((read_retries as f64 / reads as f64 / (1.0 - none - one) - 1.0).abs() < 0.1);

    chip.flip_bits(1.0, 1);
    let refused = io.read(&mut chip, Page(0), &mut data, Cause::Host);
    assert!(matches!(refused, Err(Error::Unreadable(_))));
}
