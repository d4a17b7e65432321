//! Presets, and chip files as people write and save them.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::nand::chip_file::{decode, parse};
use crate::nand::{ChipSpec, Error};

const CLEAN: &str = "\
# From the data sheet, in µs
page_size = 2048
spare_size = 64
pages_per_block = 192
blocks = 1000
read_us = 25
program_us = 300.5
erase_us = 2000
endurance = 3000
any_program_order = true
";

fn read(bytes: &[u8]) -> Result<ChipSpec, Error> {
    parse(&decode(bytes), Path::new("chips/mine.toml"))
}

#[test]
fn a_preset_is_found_in_any_case_and_reads_back_from_its_own_file() {
    assert_eq!(ChipSpec::presets().len(), 11);
    for preset in ChipSpec::presets() {
        assert_eq!(ChipSpec::load(&preset.name.to_uppercase()).unwrap(), preset);
        assert_eq!(read(preset.to_toml().as_bytes()).unwrap(), preset);
    }
    assert!(ChipSpec::load("k9f128").unwrap_err().to_string().contains("did you mean `k9f1208`"));
}

#[test]
fn a_file_gives_the_same_chip_however_it_was_saved() {
    let clean = read(CLEAN.as_bytes()).unwrap();
    assert_eq!((&*clean.name, clean.pages_per_block, clean.program_ns()), ("mine", 192, 300_500));
    let marked = format!("\u{feff}{CLEAN}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let variants: [Vec<u8>; 12] = [
        format!("name = ' '\n{CLEAN}").into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.chars().map(|letter| letter as u8).collect(),
        CLEAN.replace('\n', "\r\n\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.to_uppercase().into(),
        CLEAN.replace('_', "-").replace(' ', "\u{a0}").into(),
        CLEAN.replace("2048", "\"2 KiB\"").replace("3000", "3e3").into(),
        CLEAN.replace("1000", "1_000").replace("25", "'25'").into(),
    ];
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(read(bytes).unwrap(), clean, "variant {index}");
    }
}

#[test]
fn a_refusal_names_the_file_the_line_and_the_cause() {
    for (from, to, expected) in [
        ("2048", "3000", ", line 2: page_size must be a power of two, not 3000"),
        ("64", "0", ", line 3: spare_size must be from 1 to 2048, not 0"),
        ("3000", "3.000", ", line 9: endurance = 3.000 can be read in two ways: write 3000 for"),
        ("2000", "+3.500", ", line 8: erase_us = +3.500 can be read in two ways"),
        ("2000", "'3,500'", ", line 8: erase_us = 3,500 can be read in two ways"),
        ("2048", "'16 Kb'", ", line 2: page_size = 16 Kb can be read in two ways"),
        ("192", "0", ", line 4: pages_per_block must be from 2 to 4096, not 0"),
        ("1000", "-1", ", line 5: blocks must be a whole number"),
        ("1000", "4e9", ", line 5: blocks must be from 1 to 5592405"),
        ("25", "nan", ", line 6: read_us must be from"),
        ("300.5", "300,5", ", line 7: not valid TOML"),
        ("erase_us", "erase_ms", ", line 8: unknown key `erase_ms` (did you mean `erase_us`?"),
        ("endurance", "Blocks", ", line 9: blocks is given twice"),
        ("endurance", "#", ": the chip lacks endurance"),
        ("any_program_order = true", "read_uj = 1", ": program_uj is missing"),
    ] {
        let error = read(CLEAN.replace(from, to).as_bytes()).unwrap_err();
        let message = error.to_string();
        assert!(message.starts_with(&format!("chips/mine.toml{expected}")), "{message}");
        assert!(error.is_bad_input());
    }
    assert!(ChipSpec::load("/dev/zero").unwrap_err().to_string().contains("over 64 KiB"));
}

#[test]
fn three_decimals_are_read_where_they_cannot_be_thousands() {
    for (typed, erase_us) in [("0.679", 0.679), ("1234.567", 1234.567), ("1.2340", 1.234)] {
        let chip = read(CLEAN.replace("2000", typed).as_bytes()).unwrap();
        assert_eq!(chip.erase_us, erase_us);
        assert_eq!(read(chip.to_toml().as_bytes()).unwrap(), chip);
    }
}

#[test]
fn a_mutated_file_is_a_valid_chip_or_a_one_line_refusal() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let mut bytes = CLEAN.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let (at, likely) = (random.random_range(0..bytes.len()), b"0099e.-_=\"[]{}\n#\\");
            match random.random_range(0..3) {
                0 => bytes[at] = random.random(),
                1 => bytes.insert(at, likely[random.random_range(0..likely.len())]),
                _ => _ = bytes.remove(at),
            }
        }
        match read(&bytes) {
            Ok(chip) => accepted += u32::from(chip.with_capacity(1 << 30).unwrap().read_ns() > 0),
            Err(error) => assert!(!error.to_string().contains(char::is_control), "{error}"),
        }
    }
    assert!(accepted > 500, "{accepted}");
}

#[test]
fn a_capacity_sets_the_blocks_within_limits() {
    let chip = ChipSpec::load("mt29f2g08").unwrap();
    assert_eq!(chip.with_capacity((8 << 20) + 5).unwrap().blocks, 64);
    for bytes in [0, 1000, u64::MAX] {
        assert!(chip.with_capacity(bytes).unwrap_err().to_string().contains("from 128K to 2T"));
    }
}
