//! The policies through the command line: pinned counts, refusals, and the manual.

mod common;

use common::{NO_DEVICE, Sandbox};

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/policies");

/// The counts come from literal models of the rules, written apart from this code.
#[test]
fn misses_and_write_backs_are_the_pinned_ones() {
    let sandbox = Sandbox::new();
    let mut rows = csv::Reader::from_path(format!("{DATA}/counts.csv")).unwrap();
    let rows: Vec<(String, String, u32, [u64; 3])> =
        rows.records().map(|row| row.unwrap().deserialize(None).unwrap()).collect();
    assert!(!rows.is_empty());
    for (trace, policy, frames, expected) in rows {
        let flags = format!("{NO_DEVICE} --policy {policy} --frames {frames}");
        let buffer = &sandbox.replay(&format!("'{DATA}/{trace}' {flags}"))["buffer"];
        let counts =
            ["misses", "writebacks", "dirty_subpages"].map(|key| buffer[key].as_u64().unwrap());
        assert_eq!(counts, expected, "{policy} with {frames} frames on {trace}");
    }
}

#[test]
fn a_window_of_29_hundredths_of_100_frames_is_29() {
    let sandbox = Sandbox::new();
    let [below, exact, above] = ["0.289", "0.29", "0.291"].map(|window| {
        let flags = format!("{NO_DEVICE} --policy cflru:window={window} --frames 100");
        sandbox.replay(&format!("'{DATA}/hot-cold.pages' {flags}"))["buffer"].clone()
    });
    assert!(below != exact && exact == above);
}

#[test]
fn no_policy_misses_less_than_belady() {
    let sandbox = Sandbox::new();
    for frames in [1, 2, 100] {
        let line = format!(
            "compare '{DATA}/phases.pages' {NO_DEVICE} --policy all --frames {frames} --json -"
        );
        let reports = sandbox.nandbed(&line).exits(0).json();
        let reports = reports.as_array().unwrap();
        assert_eq!(reports.len(), 34);
        let misses = |report: &serde_json::Value| report["buffer"]["misses"].as_u64();
        let belady = reports.iter().find(|report| report["config"]["policy"] == "belady").unwrap();
        assert_eq!(reports.iter().map(misses).min().unwrap(), misses(belady), "{frames} frames");
    }
}

#[test]
fn erase_counts_from_the_ftl_change_the_victims() {
    let sandbox = Sandbox::new();
    let misses = |flags: &str| {
        sandbox.replay(&format!("'{DATA}/hot-cold.pages' --frames 100 {flags}"))["buffer"]["misses"]
            .clone()
    };
    for policy in ["cflru-e", "dl-cflru-e", "fapra"] {
        let on = |device| misses(&format!("--policy {policy} {device}"));
        assert_ne!(on("--capacity 32M --start aged"), on("--ftl none"), "{policy}");
    }
    assert_eq!(
        misses("--policy cflru --capacity 32M --start aged"),
        misses("--policy cflru --ftl none")
    );
}

#[test]
fn the_listing_gives_the_idea_the_paper_and_the_parameters() {
    let sandbox = Sandbox::new();
    let listing = sandbox.nandbed("policies").exits(0).stdout;
    assert_eq!(listing.split("\n\n").count(), 34);
    assert!(listing.lines().all(|line| line.chars().count() <= 80));
    let reconstructions = listing.split("\n\n").filter(|block| block.contains("reconstruction"));
    let names: Vec<_> = reconstructions.filter_map(|block| block.lines().next()).collect();
    assert_eq!(names, ["apra", "epra", "hdc"]);

    let cflru = sandbox.nandbed("policies CFLRU").exits(0).stdout;
    assert!(listing.contains(&cflru));
    for words in ["clean pages first", "Park et al. 2006", "window=0.2", "from 0 to 1"] {
        assert!(cflru.contains(words), "{cflru}");
    }
    sandbox.nandbed("policies cflur").refuses("did you mean `cflru`");
}

#[test]
fn the_manual_holds_the_current_tables() {
    let tables = Sandbox::new().nandbed("policies --markdown").exits(0).stdout;
    assert!(
        include_str!("../docs/policies.md").contains(&format!("-->\n\n{tables}\n<!--")),
        "put the output of `nandbed policies --markdown` in docs/policies.md"
    );
}

#[test]
fn the_tutorial_holds_the_current_example() {
    let (_, code) = include_str!("../examples/dirty_chances.rs").split_once("\n\n").unwrap();
    assert!(
        include_str!("../docs/own-policy.md").contains(&format!("```rust\n{code}```")),
        "put examples/dirty_chances.rs, less its heading, in docs/own-policy.md"
    );
}
