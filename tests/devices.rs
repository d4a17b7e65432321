//! `--device`: presets, users' own files, and what reports say of them.

mod common;

use common::{Sandbox, assert_same_counts};
use serde_json::json;

const SMALL: &str = "notes = \"My card\"\nmeasured = [\"the cycles\"]\nassumed = \"the rest\"\n\
    ftl = \"fast\"\nover_provision = \"25%\"\nstart = \"full\"\ncapacity = \"16M\"\n\
    chip = \"mt29f2g08\"\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.txt", "W 1\nW 2\nR 1\n");
    sandbox.write("card.toml", SMALL);
    sandbox
}

#[test]
fn each_preset_says_what_it_assumes_and_prints_as_a_file_that_gives_the_same_run() {
    let sandbox = sandbox();
    for name in ["emmc-8g", "sd-32g", "sd-cheap", "ssd"] {
        sandbox.write("own.toml", sandbox.nandbed(&format!("devices {name}")).exits(0).stdout);
        let [preset, file] = [name, "own.toml"]
            .map(|device| sandbox.replay(&format!("t.txt --capacity 256M --device {device}")));
        assert_eq!(preset, file);
        assert_eq!(preset["config"]["device"], name);
        assert_ne!(preset["device"]["assumed"], json!([]));
        assert_eq!(preset["device"]["overridden"], json!(["--capacity 256M"]));
    }
}

#[test]
fn a_device_file_stands_for_its_flags_and_a_flag_overrides_it() {
    let sandbox = sandbox();
    let flags = "t.txt --over-provision 0.25 --start full --capacity 16M --ftl";
    assert_same_counts(
        &sandbox.replay("t.txt --device card.toml"),
        &sandbox.replay(&format!("{flags} fast")),
    );
    let changed = sandbox.replay("t.txt --device card.toml --ftl page");
    assert_same_counts(&changed, &sandbox.replay(&format!("{flags} page")));
    let shown = sandbox.nandbed("replay t.txt --device card.toml --ftl page").exits(0).stdout;
    for words in ["My card", "the cycles", "the rest", "--ftl page"] {
        assert!(shown.contains(words), "{shown}");
    }
}

#[test]
fn a_recording_remembers_its_device_and_another_replaces_all_of_it() {
    let sandbox = sandbox();
    let flags = "--device card.toml --bad-blocks 1 --record r.nbt --image i.img";
    let live = sandbox.live(flags, "echo hi > a; sync a");
    sandbox.nandbed("run --image i.img --device sd-cheap -- true").refuses("--device contradicts");
    sandbox.live("--image i.img --device card.toml", "test -s a");

    std::fs::remove_file(sandbox.path("card.toml")).unwrap();
    let replayed = sandbox.replay("r.nbt");
    assert_same_counts(&live, &replayed);
    assert_eq!(live["device"], replayed["device"]);
    let other = &sandbox.replay("r.nbt --device sd-cheap --capacity 256M")["config"];
    assert_eq!((&other["bad_blocks"], &other["over_provision"]), (&json!(0), &json!(0.07)));
}

#[test]
fn a_faulty_device_file_is_refused_with_its_line() {
    let sandbox = sandbox();
    for (text, refusal) in [
        ("chip = \"mt29f2g08\"\nflt = \"page\"", "line 2: unknown key `flt`"),
        ("chip = \"mt29f2g08\"\n\nftl = \"pagee\"", "line 3"),
        ("chip = \"mt29f2g08\"\nendurance = 3.000", "line 2: 3.000 can be read in two ways"),
        ("ftl = \"page\"\n[chip]\npage_size = \"x\"", "line 3: page_size"),
        ("ftl = \"page\"", "give the chip once"),
    ] {
        sandbox.write("bad.toml", text);
        sandbox.nandbed("replay t.txt --device bad.toml").refuses(refusal);
    }
    sandbox.nandbed("replay t.txt --device emmc").refuses("emmc-8g");
    sandbox.nandbed("replay t.txt --device card.toml --json card.toml").exits(2);
}
