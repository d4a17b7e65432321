//! The header's calls, the chip's rules and faults, and the flags that are refused.

use crate::common::wait_until;
use crate::{RAW, answers, counts, run, sandbox};

#[test]
fn the_header_is_clean_in_strict_c_even_when_nothing_uses_it() {
    let sandbox = sandbox();
    sandbox.write("unused.c", "#include \"nandbed.h\"\n#include \"nandbed.h\"\n");
    let strict = "-O2 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror";
    sandbox.shell(&format!("cc -std=c99 {strict} -c unused.c chip.c")).exits(0);
    sandbox.shell("./chip").exits(9);
}

#[test]
fn every_command_is_counted_and_timed() {
    let sandbox = sandbox();
    let calls =
        "erase 1 program 64 0 2112 7 program 65 10 20 8 read 64 0 2112 read 65 9 2 read 66 0 9";
    assert_eq!(answers(&sandbox, RAW, calls), "0, 0, 0, 0 07 07, 0 ff 08, 0 ff ff");
    let report = sandbox.json("run.json");
    assert_eq!(counts(&report), [3, 2, 1]);
    // A page takes 52.8 µs to cross the bus.
    let time_us = report["flash"]["time_us"].as_f64().unwrap();
    assert!((time_us - (3.0 * 77.8 + 2.0 * 352.8 + 2000.0)).abs() < 1e-6, "{time_us}");
    let latency = |kind: &str| report["latency"][kind]["mean_us"].as_f64().unwrap();
    assert_eq!(["read", "write", "other"].map(latency), [77.8, 352.8, 2000.0]);
    assert!(report["flash"]["write_amplification"].is_null());
    assert!(report["buffer"]["hit_ratio"].is_null());
}

#[test]
fn an_address_outside_the_chip_fails_and_is_not_counted() {
    let sandbox = sandbox();
    let calls = "erase 64 bad 64 mark 64 program 4096 0 1 0 program 0 2111 2 0 read 0 2112 1";
    assert_eq!(answers(&sandbox, RAW, calls), "-3, -3, -3, -3, -3, -3 00 00");
    assert_eq!(counts(&sandbox.json("run.json")), [0; 3]);
    assert!(sandbox.read("run.json").contains("gave the chip no command"));
}

#[test]
fn a_broken_rule_ends_the_run_and_is_named_with_its_place() {
    let sandbox = sandbox();
    let mlc = "--ftl raw --chip mt29f64g08 --capacity 8M";
    for (flags, calls, place, rule) in [
        (RAW, "program 77 0 9 1 program 77 0 9 1", "block 1, page 13", "twice"),
        (RAW, "program 77 0 9 255 program 77 512 9 1", "block 1, page 13", "twice"),
        (RAW, "program 0 2050 4 1 program 0 2060 4 1", "block 0, page 0", "twice"),
        (mlc, "program 0 8200 4 1 program 0 0 4 1", "block 0, page 0", "twice"),
        (RAW, "program 9 0 9 1 program 8 0 9 1", "block 0, page 8", "ascending"),
        (RAW, "mark 2 program 130 0 9 1", "block 2, page 2", "bad block"),
        (RAW, "mark 2 erase 2", "erase of block 2", "bad block"),
    ] {
        let outcome = run(&sandbox, flags, &format!("{calls} erase 0")).exits(1);
        assert!(outcome.stderr.contains(place) && outcome.stderr.contains(rule), "{calls}");
        assert_eq!(outcome.stdout, "0\n", "{calls}");
    }
}

#[test]
fn a_script_cannot_hide_a_broken_rule() {
    let sandbox = sandbox();
    let twice = "./chip program 0 0 1 0 program 0 0 1 0";
    for script in
        [format!("{twice}; true"), format!("{twice}; exit 7"), format!("{twice}; sleep 999")]
    {
        sandbox.nandbed(&format!("run {RAW} -- sh -c '{script}'")).exits(1);
    }
    let outcome = sandbox.nandbed(&format!("run {RAW} --prepare '{twice}' -- true")).exits(1);
    assert!(outcome.stderr.contains("block 0, page 0"));
}

#[test]
fn what_real_flash_software_does_is_allowed() {
    let sandbox = sandbox();
    let marker_then_data = "program 0 2050 8 5 program 0 0 2048 6 read 0 0 2051";
    assert_eq!(answers(&sandbox, RAW, marker_then_data), "0, 0, 0 06 05");
    let mark_over_data = "program 64 0 2112 6 program 65 0 9 6 program 64 2048 2 0 bad 1";
    assert_eq!(answers(&sandbox, RAW, mark_over_data), "0, 0, 0, 1");
    let any_order = "--ftl raw --chip k9f1208 --capacity 1M --image any.img";
    assert_eq!(answers(&sandbox, any_order, "program 9 0 1 1"), "0");
    assert_eq!(answers(&sandbox, any_order, "program 3 0 1 2 read 3 0 1"), "0, 0 02 02");
    run(&sandbox, any_order, "program 3 0 1 2").exits(1);
}

#[test]
fn a_bad_block_shows_both_to_the_call_and_in_its_spare_area() {
    let sandbox = sandbox();
    let calls: String = (0..64).map(|at| format!("bad {at} read {} 2048 1 ", at * 64)).collect();
    let printed = answers(&sandbox, &format!("{RAW} --bad-blocks 5"), &calls);
    assert_eq!(
        [printed.matches("1, 0 00 00").count(), printed.matches("0, 0 ff ff").count()],
        [5, 59]
    );
}

#[test]
fn a_worn_block_fails_without_ending_the_run() {
    let sandbox = sandbox();
    let printed = answers(&sandbox, &format!("{RAW} --endurance 3"), &"erase 1 ".repeat(5));
    assert_eq!(printed, "0, 0, 0, -1, -1");
}

#[test]
fn the_ecc_corrects_up_to_its_strength_and_says_how_many_bits() {
    let sandbox = sandbox();
    let calls = format!("program 0 0 2112 85 {}", "read 0 0 2048 ".repeat(300));
    let results = |chip: &str| {
        let flags = format!("{RAW} --chip {chip} --bit-flips 2e-4");
        let printed = answers(&sandbox, &flags, &calls);
        let reads = printed.split(", ").skip(1).map(|line| line.split_once(' ').unwrap());
        let corrected = reads.filter(|(result, _)| *result != "-2").map(|(result, bytes)| {
            assert_eq!(bytes, "55 55");
            result.parse::<u64>().unwrap()
        });
        let corrected = Vec::from_iter(corrected);
        assert_eq!(
            sandbox.json("run.json")["flash"]["corrected_bits"],
            corrected.iter().sum::<u64>()
        );
        corrected.len()
    };
    // A sector has 0.845 flips on average, so all four have at most one with a chance of 0.394.
    assert!((90..150).contains(&results("w25n01gv")));
    assert_eq!(results("gd5f1gq4ua"), 300);
    assert!(!sandbox.read("run.json").contains("is assumed:"));
    results("mt29f2g08");
    assert!(sandbox.read("run.json").contains("4 bits in 512 bytes is assumed"));
}

#[test]
fn processes_share_the_chip_at_once() {
    let sandbox = sandbox();
    let each =
        "./chip $(for page in $(seq 0 63); do echo program $((64 * block + page)) 0 9 1; done)";
    let script = format!("for block in 0 1 2 3; do {each} & done; wait");
    assert_eq!(counts(&sandbox.live(RAW, &script)), [0, 256, 0]);
}

#[test]
fn preparing_is_not_measured() {
    let sandbox = sandbox();
    let flags = format!("{RAW} --prepare './chip program 0 0 1 7'");
    assert_eq!(answers(&sandbox, &flags, "read 0 0 1"), "0 07 07");
    assert_eq!(counts(&sandbox.json("run.json")), [1, 0, 0]);
}

#[test]
fn firmware_can_be_started_by_hand_beside_a_server() {
    let sandbox = sandbox();
    let mut server = sandbox.spawn(&format!("serve {RAW} --socket s --json run.json"));
    wait_until(|| sandbox.shell("NANDBED_SOCKET=s ./chip").status == 0);
    sandbox.shell("NANDBED_SOCKET=s ./chip program 0 0 1 0 program 0 0 1 0").exits(1);
    assert_eq!(server.wait().unwrap().code(), Some(1));
    assert_eq!(counts(&sandbox.json("run.json")), [0, 1, 0]);
}

#[test]
fn flags_that_make_no_sense_are_refused_with_the_reason() {
    let sandbox = sandbox();
    for (flag, reason) in [
        ("--policy lru", "no buffer"),
        ("--buffer 1M", "no buffer"),
        ("--frames 0", "no buffer"),
        ("--page-size 4K", "no buffer"),
        ("--dirty content", "no buffer"),
        ("--sync-every 1s", "no buffer"),
        ("--ignore-sync", "no buffer"),
        ("--events e.csv", "no buffer"),
        ("--discard off", "no FTL"),
        ("--over-provision 0.2", "every block"),
        ("--start aged", "--image"),
        ("--fill 0.5", "--image"),
        ("--device sd-32g", "--chip"),
        ("--copy-in .", "no mount"),
        ("--copy-out out", "no mount"),
        ("--at .", "no mount"),
    ] {
        let name = flag.split(' ').next().unwrap();
        let outcome = run(&sandbox, &format!("{RAW} --image f.img {flag}"), "");
        assert!(outcome.stderr.contains(reason), "{flag}: {}", outcome.stderr);
        outcome.refuses(&format!("{name} makes no sense"));
    }
    sandbox.write("folder/file", "");
    sandbox.nandbed(&format!("mount {RAW} --image f.img folder")).refuses("raw chip");
    assert!(!sandbox.path("f.img").exists());
}
