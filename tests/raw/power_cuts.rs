//! What each way of tearing leaves, and what `crashtest` makes of it.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::common::Sandbox;
use crate::{RAW, sandbox};

fn crashtest(sandbox: &Sandbox, flags: &str, check: &str, calls: &str, status: i32) -> Value {
    let line = format!("crashtest --json - {flags} --check '{check}' -- ./chip {calls}");
    sandbox.nandbed(&line).exits(status).json()
}

/// The different answers to `probe` after cuts inside the one command `torn`, which follows `before`.
fn answers_after(flags: &str, before: &str, torn: &str, probe: &str) -> Vec<String> {
    let sandbox = sandbox();
    let check = format!("[ -s $NANDBED_OUTPUT ] || echo $(./chip {probe}) >> answers");
    crashtest(&sandbox, &format!("{flags} --prepare './chip {before}'"), &check, torn, 0);
    BTreeSet::from_iter(sandbox.read("answers").lines().map(String::from)).into_iter().collect()
}

#[test]
fn each_way_of_tearing_a_program_leaves_what_its_name_says() {
    for (way, probe, expected) in [
        ("clean", "read 1 0 2048 program 1 0 1 0", "0 ff ff 0"),
        ("program-blank", "read 1 0 2048 program 1 0 1 0 program 2 0 1 0", "0 ff ff -1 0"),
        ("program-weak", "read 1 0 2048", "4 00 00"),
        ("program-garbage", "read 1 2111 1 read 0 0 1", "-2 ff ff 0 07 07"),
        ("program-short", "read 1 0 2048", "0 00 ff"),
    ] {
        let flags = format!("{RAW} --cuts 6 --tear {way}");
        assert_eq!(
            answers_after(&flags, "program 0 0 9 7", "program 1 0 2048 0", probe),
            [expected]
        );
    }
}

#[test]
fn a_half_erased_block_takes_no_program_until_it_is_erased_again() {
    let probe = "read 0 0 1 program 5 0 1 0 erase 0 program 5 0 1 0";
    let answers = |way| {
        answers_after(
            &format!("{RAW} --cuts 40 --tear {way}"),
            "program 0 0 9 127",
            "erase 0",
            probe,
        )
    };
    let (blank, intact) = ("0 ff ff -1 0 0", "0 7f 7f -1 0 0");
    assert_eq!(answers("erase-blank"), [blank]);
    assert_eq!(answers("erase-intact"), [intact]);
    let mixed = answers("erase-garbage");
    assert!(
        mixed[0].starts_with("-2") && mixed.ends_with(&[intact.into(), blank.into()]),
        "{mixed:?}"
    );
}

#[test]
fn on_mlc_a_cut_takes_the_paired_page_with_it() {
    let flags = "--ftl raw --chip mt29f64g08 --capacity 8M --cuts 2 --tear paired-page";
    for (page, lost) in
        [(2, Some(0)), (3, None), (4, Some(1)), (8, Some(5)), (254, Some(251)), (255, Some(253))]
    {
        let before: String = (0..page).map(|at| format!("program {at} 0 9 0 ")).collect();
        let probe: String = (0..page).map(|at| format!("read {at} 8192 1 ")).collect();
        let answers = answers_after(flags, &before, &format!("program {page} 0 9 0"), &probe);
        let results = answers[0].split(' ').step_by(3).enumerate();
        let unreadable = results.filter(|&(_, result)| result == "-2").map(|(at, _)| at);
        assert_eq!(Vec::from_iter(unreadable), Vec::from_iter(lost), "page {page}");
    }
}

#[test]
fn a_failure_is_a_finding_whose_image_shows_it_again() {
    let sandbox = sandbox();
    let flags = format!("{RAW} --cuts 20 --prepare './chip program 0 0 9 1'");
    let check = "./chip read 0 0 1 | grep \" 0[12] \"";
    let report = crashtest(&sandbox, &flags, check, "erase 0 program 0 0 9 2", 3);
    let crash = &report["crash"];
    assert_eq!(crash["findings"].as_array().unwrap().len(), 1);
    assert!(crash["findings"][0]["call"].as_str().unwrap().contains("erase of block 0: erase-"));
    assert!(crash["assumptions"].to_string().contains("program-blank"));
    assert!(!report["config"]["tear"].as_str().unwrap().contains("paired-page"));
    let image = crash["failures"][0]["image"].as_str().unwrap();
    sandbox.nandbed(&format!("image check {image}")).exits(0);
    sandbox.nandbed(&format!("run --image {image} -- sh -c '{check}'")).exits(1);
}

#[test]
fn a_check_that_breaks_a_rule_has_failed_whatever_it_returns() {
    let sandbox = sandbox();
    let check = "[ -s $NANDBED_OUTPUT ] || ./chip program 0 0 1 0; true";
    let flags = format!("{RAW} --cuts 4 --tear program-garbage");
    let finding = &crashtest(&sandbox, &flags, check, "program 0 0 9 1", 3)["crash"]["findings"][0];
    assert_eq!(finding["kind"], "breaks-rule");
    assert!(finding["output"].as_str().unwrap().contains("block 0, page 0"));
}

#[test]
fn a_program_that_breaks_a_rule_is_not_cut() {
    let report = crashtest(&sandbox(), RAW, "true", "program 0 0 1 0 program 0 0 1 0", 1);
    assert!(report["crash"].is_null());
}

#[test]
fn a_way_of_tearing_that_cannot_happen_is_refused() {
    let sandbox = Sandbox::new();
    for (flags, words) in [
        ("--ftl raw --tear paired-page", "MLC"),
        ("--ftl raw --tear program-blanc", "did you mean `program-blank`"),
        ("--tear clean", "raw chip"),
    ] {
        sandbox.nandbed(&format!("crashtest {flags} --check true -- true")).refuses(words);
    }
}
