//! Raw images, and importing dumps into them.

use std::fs;

use crate::common::Sandbox;
use crate::{RAW, answers, run, sandbox};

const BLOCK: usize = 64 * 2048;

/// A UBI image of three blocks of `block` bytes, in which only the first page of each is written.
fn ubi_image(block: usize, volume_header_at: u32) -> Vec<u8> {
    let mut one = vec![0xff; block];
    one[..64].fill(0);
    one[..5].copy_from_slice(b"UBI#\x01");
    one[16..20].copy_from_slice(&volume_header_at.to_be_bytes());
    one.repeat(3)
}

fn export(sandbox: &Sandbox, image: &str) -> Vec<u8> {
    sandbox.nandbed(&format!("image export {image} -o {image}.dump")).exits(0);
    fs::read(sandbox.path(&format!("{image}.dump"))).unwrap()
}

#[test]
fn an_image_remembers_that_it_is_raw_and_keeps_its_pages_marks_and_rules() {
    let sandbox = sandbox();
    answers(&sandbox, &format!("{RAW} --image f.img"), "program 5 0 2112 7 mark 3 erase 2");
    assert_eq!(answers(&sandbox, "--image f.img", "read 5 0 2112 bad 3"), "0 07 07, 1");
    run(&sandbox, "--image f.img", "program 5 0 1 7").exits(1);
    run(&sandbox, "--image f.img --ftl page", "").refuses("made with --ftl raw");
    run(&sandbox, "--image f.img --policy lru", "").refuses("makes no sense");
    assert!(sandbox.nandbed("image check f.img").exits(0).stdout.contains("1 page of data"));
    let info = sandbox.nandbed("image info f.img --json -").exits(0).json();
    assert_eq!((&info["version"], &info["erases"][2]), (&2.into(), &1.into()));
}

#[test]
fn a_changed_byte_is_damage_to_the_check_and_to_a_read() {
    let sandbox = sandbox();
    answers(&sandbox, &format!("{RAW} --image f.img"), "program 65 0 2048 0xa7");
    let mut image = fs::read(sandbox.path("f.img")).unwrap();
    let at = image.windows(64).position(|bytes| bytes == [0xa7; 64]).unwrap();
    image[at] ^= 1;
    sandbox.write("f.img", image);
    sandbox.nandbed("image check f.img").refuses("block 1 page 1 fails");
    assert!(run(&sandbox, "--image f.img", "read 65 0 1").stderr.contains("f.img is damaged"));
}

#[test]
fn an_image_outlives_a_killed_run() {
    let sandbox = sandbox();
    let script = "./chip program 0 0 9 7; kill -9 $PPID";
    let run = format!("TMPDIR=. nandbed run {RAW} --image f.img -- sh -c '{script}' || true");
    sandbox.shell(&run).exits(0);
    assert!(sandbox.nandbed("image check f.img").exits(0).stdout.contains("not unmounted"));
    assert_eq!(answers(&sandbox, "--image f.img", "read 0 0 9"), "0 07 07");
}

#[test]
fn an_image_of_version_2_opens_for_ever() {
    let sandbox = sandbox();
    sandbox.write("f.img.xz", include_bytes!("../data/raw/image-v2.img.xz"));
    sandbox.shell("xz -d f.img.xz; nandbed image check f.img").exits(0);
    let calls = "read 0 0 2051 read 1 0 9 bad 3 program 1 0 1 0";
    assert_eq!(answers(&sandbox, "--image f.img", calls), "0 06 05, 0 ff ff, 1, -1");
}

#[test]
fn a_chip_with_an_ecc_of_its_own_still_makes_version_1_beneath_an_ftl() {
    let sandbox = Sandbox::new();
    sandbox.nandbed("format f.img --chip w25n01gv --capacity 8M").exits(0);
    assert_eq!(sandbox.nandbed("image info f.img --json -").json()["version"], 1);
    assert!(
        !String::from_utf8_lossy(&fs::read(sandbox.path("f.img")).unwrap()).contains("ecc_bits")
    );
    sandbox.live("--image f.img --chip w25n01gv", "true");
}

#[test]
fn an_export_imports_as_the_same_chip() {
    let sandbox = sandbox();
    let calls =
        "program 0 0 2048 7 program 1 0 2112 255 program 2 5 2100 9 program 64 2050 4 1 mark 9";
    answers(&sandbox, &format!("{RAW} --image a.img"), calls);
    let dump = export(&sandbox, "a.img");
    let said = sandbox.nandbed("image import a.img.dump -o b.img --capacity 8M").exits(0).stderr;
    assert!(said.contains("with spare areas, and 1 bad block marked"), "{said}");
    assert!(export(&sandbox, "b.img") == dump);
    // What was erased, or had only a marker, can be programmed.
    assert_eq!(answers(&sandbox, "--image b.img", "program 3 0 1 0 program 64 0 1 0"), "0, 0");
}

#[test]
fn a_ubi_image_goes_round_bad_blocks_and_leaves_empty_pages_erased() {
    let sandbox = sandbox();
    sandbox.write("root.ubi", ubi_image(BLOCK, 2048));
    sandbox.nandbed(&format!("format f.img {RAW}")).exits(0);
    answers(&sandbox, "--image f.img", "mark 1");
    let said = sandbox.nandbed("image import root.ubi -o f.img").exits(0).stderr;
    assert!(said.contains("3 pages") && said.contains("1 bad block skipped"), "{said}");
    let calls = "read 64 0 2 read 192 0 2 read 256 0 2 program 1 0 1 0";
    assert_eq!(answers(&sandbox, "--image f.img", calls), "0 ff ff, 0 55 42, 0 ff ff, 0");

    sandbox.nandbed("image import root.ubi -o f.img").refuses("--force");
    sandbox.nandbed("image import root.ubi -o f.img --force").exits(0);
    assert_eq!(answers(&sandbox, "--image f.img", "read 1 0 1 bad 1"), "0 ff ff, 1");
    sandbox.write("subpages.ubi", ubi_image(BLOCK, 512));
    assert!(
        sandbox.nandbed("image import subpages.ubi -o g.img").exits(0).stderr.contains("-s 2048")
    );
}

#[test]
fn a_dump_that_could_be_misread_is_refused_and_leaves_no_image() {
    let sandbox = sandbox();
    for (dump, flags, words) in [
        // 33 blocks without spare areas, or 32 with them.
        (vec![1; 33 * BLOCK], "", "give --spare"),
        (vec![1; 1000], "", "give --spare"),
        (vec![1; 1000], "--spare yes", "whole pages"),
        (vec![1; 65 * BLOCK], "", "--capacity 8320K"),
        (vec![], "", "empty"),
        (ubi_image(2 * BLOCK, 2048), "", "erase blocks of 256 KiB"),
        (ubi_image(BLOCK / 2, 2048), "", "erase blocks of 64 KiB"),
        (ubi_image(BLOCK, 2048), "--spare yes", "contradict"),
        (b"\x31\x18\x10\x06".repeat(BLOCK), "", "ubinize"),
        (vec![1; BLOCK], "--ftl page", "must be raw"),
    ] {
        sandbox.write("dump", dump);
        sandbox
            .nandbed(&format!("image import dump -o f.img --capacity 8M {flags}"))
            .refuses(words);
        assert!(!sandbox.path("f.img").exists(), "{words}");
    }
    sandbox.nandbed("image import dump -o dump --force").refuses("not a nandbed image");
    sandbox.write("dump", [1; 1000]);
    sandbox.nandbed("image import dump -o f.img --capacity 8M --spare no").exits(0);
    assert_eq!(answers(&sandbox, "--image f.img", "read 0 999 2"), "0 01 ff");
}
