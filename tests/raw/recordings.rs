//! Recordings of a raw chip.

use crate::common::assert_same_counts;
use crate::{RAW, answers, counts, sandbox};

#[test]
fn a_recording_replays_with_the_same_counts_whatever_the_faults() {
    let sandbox = sandbox();
    let round = |block: u32| {
        let page = block * 64;
        format!(
            "erase {block} program {page} 2050 4 1 program {page} 0 99 2 program {} 0 9 3 read {page} 0 9 ",
            page + 63
        )
    };
    let calls = (0..120).map(|at| round(at % 6)).collect::<String>() + "mark 5";
    for faults in ["", "--bit-flips 5e-4 --seed 3", "--endurance 12 --warmup 50", "--bad-blocks 1"]
    {
        let printed = answers(&sandbox, &format!("{RAW} {faults} --record r.nbt"), &calls);
        assert_eq!(printed.contains("-1"), faults.contains("endurance"));
        assert_eq!(printed.contains("-2"), !faults.is_empty() && !faults.contains("bad"));
        assert_same_counts(&sandbox.json("run.json"), &sandbox.replay("r.nbt"));
    }
}

#[test]
fn a_recording_of_version_2_replays_for_ever() {
    let sandbox = sandbox();
    let recording = include_bytes!("../data/raw/recording-v2.nbt");
    assert_eq!(recording[8], 2);
    sandbox.write("r.nbt", recording);
    let report = sandbox.replay("r.nbt");
    assert_eq!((counts(&report), &report["wear"]["bad_blocks"]), ([1, 3, 1], &1.into()));
}

#[test]
fn a_repeated_recording_gets_the_erases_that_it_lacks() {
    let sandbox = sandbox();
    answers(&sandbox, &format!("{RAW} --record r.nbt"), "program 0 0 1 0 program 1 0 1 0 erase 1");
    let report = sandbox.replay("r.nbt --repeat 10");
    assert_eq!(counts(&report), [0, 20, 19]);
    assert!(report["warnings"].to_string().contains("added: 9 in all"));
}

#[test]
fn a_replay_dies_with_the_first_block_that_fails_anew() {
    let sandbox = sandbox();
    answers(&sandbox, &format!("{RAW} --record r.nbt"), "erase 1 program 64 0 1 0");
    let report = sandbox.replay("r.nbt --repeat 200 --endurance 100");
    assert_eq!(report["wear"]["worn_out"], true);
    assert!((90..=111).contains(&counts(&report)[2]) && report["host"]["refused"] != 0);
}

#[test]
fn the_lifetime_is_that_of_the_firmware_when_it_really_wears_the_chip_out() {
    let sandbox = sandbox();
    let day = "erase 1 program 64 0 9 0 erase 2 program 128 0 9 0 erase 1 ";
    answers(&sandbox, &format!("{RAW} --record r.nbt"), day);
    let forecast = sandbox.nandbed("lifetime r.nbt --period 1d --endurance 400 --json -").exits(0);
    let forecast = forecast.json()["lifetime"]["days"].as_f64().unwrap();
    let printed = answers(&sandbox, &format!("{RAW} --endurance 400"), &day.repeat(250));
    let lasted = printed.split(", ").position(|result| result != "0").unwrap() as f64 / 5.0;
    assert!((forecast - lasted).abs() <= 2.0, "{forecast} days foreseen, and {lasted} lived");
}

#[test]
fn a_sweep_and_a_share_of_warm_up_work_on_a_recording() {
    let sandbox = sandbox();
    answers(&sandbox, &format!("{RAW} --record r.nbt"), &"read 0 0 9 ".repeat(10));
    assert_eq!(counts(&sandbox.replay("r.nbt --warmup 30%")), [7, 0, 0]);
    let sweep =
        sandbox.nandbed("compare r.nbt --chip w25n01gv,gd5f1gq4ua --json -").exits(0).json();
    assert_eq!(
        [0, 1].map(|run| sweep[run]["flash"]["time_us"].as_f64().unwrap()),
        [1128.0, 1728.0]
    );
}

#[test]
fn a_recording_replays_only_on_a_chip_that_could_have_taken_its_commands() {
    let sandbox = sandbox();
    answers(&sandbox, &format!("{RAW} --bad-blocks 2 --record r.nbt"), "erase 0");
    for (flags, words) in [
        ("--ftl page", "only with --ftl raw"),
        ("--device ssd", "--chip"),
        ("--dies 2", "one die"),
        ("--policy cflru", "no buffer"),
        ("--map packed", "no FTL"),
        ("--capacity 16M", "64 blocks"),
        ("--chip slc-4k", "2048 bytes"),
        ("--seed 1", "bad blocks"),
    ] {
        sandbox.nandbed(&format!("replay r.nbt {flags}")).refuses(words);
    }
    assert_eq!(sandbox.replay("r.nbt --chip gd5f1gq4ua")["flash"]["time_us"], 3000.0);
    sandbox.write("t.pages", "W 1\n");
    sandbox.nandbed("replay t.pages --ftl raw").refuses("needs an FTL");
}
