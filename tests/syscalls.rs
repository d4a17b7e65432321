//! Calls that FUSE hides or half hides: plain syncs, synced descriptors, mappings and hints.

mod common;

use std::fs;

use common::{Outcome, Sandbox, assert_same_counts, has_mount, wait_until};
use serde_json::Value;

const TOOL_SOURCE: &str = include_str!("data/calls.c");

/// A sandbox with `data/calls.c` built in it, as a static program.
fn with_tool() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox.write("calls.c", TOOL_SOURCE);
    sandbox.shell("cc -static -o calls calls.c").exits(0);
    let tool = sandbox.path("calls").display().to_string();
    (sandbox, tool)
}

fn warns(report: &Value, words: &str) -> bool {
    report["warnings"].to_string().contains(words)
}

/// Whether `f` holds "new" after every cut that follows the output of `script`.
fn is_durable(sandbox: &Sandbox, flags: &str, script: &str) -> bool {
    let check = r#"[ ! -s "$NANDBED_OUTPUT" ] || grep -q new f"#;
    let script = format!("echo old > f; echo new > source; sync f source; {script}; echo > later");
    let mut command =
        sandbox.command(&format!("crashtest --capacity 8M --cuts 16 {flags} --check"));
    let outcome =
        Outcome::from(command.args([check, "--", "sh", "-ec", &script]).output().unwrap());
    assert!([0, 3].contains(&outcome.status), "{script}: {}", outcome.stderr);
    outcome.status == 0
}

#[test]
fn plain_syncs_of_the_mount_are_counted_and_those_of_other_filesystems_are_not() {
    let (sandbox, tool) = with_tool();
    for (call, syncs) in [
        (format!("{tool} f sync"), 2),
        (format!("{tool} f syncfs"), 2),
        ("sync -f .".to_owned(), 2),
        ("sync -f /proc".to_owned(), 0),
    ] {
        let script = format!("for i in 1 2; do echo $i >> f; {call}; done");
        let live = sandbox.live("--capacity 8M --record t.nbt", &script);
        assert_eq!(live["host"]["syncs"], syncs, "{call}");
        assert_same_counts(&live, &sandbox.replay("t.nbt"));
    }
}

#[test]
fn without_the_filter_a_sync_is_missed_and_the_report_says_so() {
    let sandbox = Sandbox::new();
    let off = sandbox.live("--no-syscall-filter", "echo > f; sync -f .");
    assert!(off["host"]["syncs"] == 0 && warns(&off, "--no-syscall-filter"));
    assert_eq!(off["config"]["syscall_filter"], false);
    assert!(!warns(&sandbox.live("", "echo > f; sync -f ."), "filter"));

    fs::create_dir(sandbox.path("mnt")).unwrap();
    let daemon = sandbox.spawn("mount --json r.json mnt");
    wait_until(|| has_mount(&sandbox.path("mnt")));
    sandbox.nandbed("unmount mnt").exits(0);
    Outcome::from(daemon.wait_with_output().unwrap()).exits(0);
    assert!(warns(&sandbox.json("r.json"), "Plain `sync`"));
}

#[test]
fn a_process_that_outlives_the_run_can_still_sync_and_does_not_hold_the_image() {
    let sandbox = Sandbox::new();
    let root = sandbox.root().display();
    sandbox.write(
        "later",
        "until [ -e go ]; do sleep 0.05; done; sync -f /proc; echo $? > s; mv s status",
    );
    sandbox.live("--image f.img", &format!("cd {root}; timeout 100 sh later > /dev/null 2>&1 &"));
    sandbox.live("--image f.img", "true");
    sandbox.write("go", "");
    wait_until(|| sandbox.path("status").exists());
    assert_eq!(sandbox.read("status"), "0\n");
}

#[test]
fn every_kind_of_write_to_a_synced_descriptor_is_durable() {
    let (sandbox, tool) = with_tool();
    for steps in [
        "o_sync copy_file_range",
        "o_dsync copy_file_range",
        "o_sync sendfile",
        "o_dsync splice",
        "rwf_sync",
        "rwf_dsync",
        "write o_sync fallocate",
    ] {
        assert!(is_durable(&sandbox, "", &format!("{tool} f {steps} say")), "{steps}");
    }
    for steps in ["copy_file_range", "sendfile", "write sync_file_range", "write o_sync ftruncate"]
    {
        assert!(!is_durable(&sandbox, "", &format!("{tool} f {steps} say")), "{steps}");
    }
}

#[test]
fn every_kind_of_sync_covers_stores_through_a_mapping() {
    let (sandbox, tool) = with_tool();
    for (flags, steps, durable) in [
        ("", "store msync", true),
        ("", "store fsync_other", true),
        ("", "store syncfs", true),
        // The timer is ours, so only the flash cuts count on it.
        ("--sync-every 20ms --states 0", "store sleep", true),
        ("", "store", false),
    ] {
        assert_eq!(
            is_durable(&sandbox, flags, &format!("{tool} f {steps} say")),
            durable,
            "{steps}"
        );
    }
}

#[test]
fn whatever_asks_what_a_file_holds_sees_a_store_into_a_hole() {
    let (sandbox, tool) = with_tool();
    for look in ["expect_read", "expect_copy", "expect_seek", "unlink syncfs expect_blocks"] {
        sandbox.live("--capacity 8M", &format!("truncate -s 64K f; {tool} f store {look}"));
    }
}

#[test]
fn writing_mappings_back_adds_no_read_and_no_sync() {
    let (sandbox, tool) = with_tool();
    let script = format!("echo old > f; {tool} f store sleep store");
    let host = &sandbox.live("--capacity 8M --sync-every 20ms", &script)["host"];
    assert_eq!((&host["app_read_bytes"], &host["syncs"]), (&4.into(), &0.into()));
}

#[test]
fn the_stores_of_a_process_that_outlives_the_program_are_copied_out() {
    let (sandbox, tool) = with_tool();
    let script = format!("echo old > f; read -r _ < <(exec {tool} f store say sleep sleep 2>&-)");
    sandbox.live("--capacity 8M --copy-out out", &script);
    assert_eq!(sandbox.read("out/f"), "new\n");
}

#[test]
fn read_ahead_hints_add_no_reads() {
    let (sandbox, tool) = with_tool();
    sandbox.write("in/f", [7; 65536]);
    for hint in ["fadvise", "readahead", "madvise"] {
        let report =
            sandbox.live("--copy-in in", &format!("{tool} f {hint} sleep; cat f > /dev/null"));
        assert_eq!(report["host"]["read_bytes"], 65536, "{hint}");
        assert!(report["buffer"]["hits"] == 0 && !warns(&report, "mapped"), "{hint}");
    }
}

#[test]
fn zeroing_a_range_clears_it_reserves_it_and_changes_nothing_if_it_cannot() {
    let script = "yes | head -c 20000 > f || true; cp f $WANT
        dd if=/dev/zero of=$WANT bs=1 seek=100 count=9000 conv=notrunc
        fallocate -z -o 100 -l 9000 f; cmp f $WANT
        fallocate -z -n -o 20000 -l 20960 f; cmp f $WANT
        [ $(stat -c %b f) = 80 ]
        if fallocate -z -l 1G f; then exit 1; fi; cmp f $WANT
        fallocate -z -l 50000 f; cmp f <(head -c 50000 /dev/zero)";
    let sandbox = Sandbox::new();
    sandbox.live("--capacity 8M", &format!("WANT={}; {script}", sandbox.path("want").display()));
}

#[test]
fn a_program_that_leaves_the_mount_alone_is_told() {
    let sandbox = Sandbox::new();
    sandbox.write("in/f", "copied in");
    for (script, told) in [("ls; sync -f .", true), ("cat f", false), ("mkdir d", false)] {
        let report = sandbox.live("--capacity 8M --copy-in in", script);
        assert_eq!(warns(&report, "no file in the mount"), told, "{script}");
    }
}
