//! `nandbed crashtest --fs`: power cuts under the kernel's filesystems.

mod common;

use common::{Outcome, Sandbox};
use serde_json::Value;

/// Every file that the program has promised is whole, and the filesystem still takes writes.
const PROMISES_ARE_KEPT: &str = r#"for i in $(cat "$NANDBED_OUTPUT"); do
    grep -qsx 9999 f$i || { echo "f$i is lost"; exit 7; }; done; seq 999 >new; sync new"#;

fn crashtest(sandbox: &Sandbox, flags: &str, check: &str, program: &str) -> Outcome {
    let mut command = sandbox.command(&format!("crashtest --json - {flags}"));
    command.args(["--check", check, "--", "sh", "-ec", program]).output().unwrap().into()
}

fn texts<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap()).collect()
}

#[test]
fn a_program_that_syncs_passes_on_each_filesystem() {
    let program = "for i in 1 2 3; do seq 9999 >f$i; sync f$i .; echo $i; done";
    for fs in ["ext4 --start aged", "f2fs", "ubifs", "jffs2"] {
        let capacity = if fs == "f2fs" { "64M" } else { "12M" };
        let flags = format!("--fs {fs} --capacity {capacity} --cuts 8");
        let report = crashtest(&Sandbox::new(), &flags, PROMISES_ARE_KEPT, program).exits(0).json();
        assert_eq!([&report["crash"]["cuts"], &report["crash"]["failed"]], [8, 0], "{fs}");
        assert!(report["crash"]["assumptions"].to_string().contains("Linux"));
    }
}

#[test]
fn a_missing_sync_is_found_and_the_printed_command_shows_what_the_cut_left() {
    let sandbox = Sandbox::new();
    let program = "seq 9999 >f1; sync f1 .; echo 1; seq 9999 >f2; echo 2; seq 9999 >f3; sync f3";
    let outcome =
        crashtest(&sandbox, "--fs ubifs --capacity 4M --cuts 12", PROMISES_ARE_KEPT, program);
    let outcome = outcome.exits(3);
    let findings = &outcome.json()["crash"]["findings"];
    assert_eq!(texts(findings, "kind"), ["check-fails"]);
    assert_eq!(
        (texts(findings, "output"), &findings[0]["status"]),
        (vec!["f2 is lost\n"], &7.into())
    );

    let command = outcome.stderr.lines().find_map(|line| line.split_once("nandbed vm ")).unwrap().1;
    sandbox.nandbed(&format!("vm {command}")).exits(0);
    sandbox.shell("grep -qx 9999 DIR/f1 && ! grep -qsx 9999 DIR/f2").exits(0);
}

/// The program prints n just before it programs page n - 1, so each cut must see one line more than
/// it has whole pages. A line that lagged would hide a loss, and one that led would invent one.
#[test]
fn the_output_is_exactly_in_step_with_the_chip() {
    let sandbox = Sandbox::new();
    let program = r#"exec 3>/dev/mtd0; page=$(printf %2048s); pad=$(printf %999s)
        for n in $(seq 1000); do echo "$pad$n"; printf "$page" >&3; done"#;
    let check = r#"wc -l <"$NANDBED_OUTPUT"; false"#;
    let report =
        crashtest(&sandbox, "--fs none --capacity 2M --cuts 25", check, program).exits(3).json();
    let failures = report["crash"]["failures"].as_array().unwrap();
    assert_eq!(failures.len(), 25);
    for failure in failures {
        let lines = (failure["operation"].as_u64().unwrap() + 1).min(1000);
        assert_eq!(failure["output"], format!("{lines}\n"));
    }
}

#[test]
fn a_panic_a_stuck_kernel_and_a_slow_check_are_findings_and_the_cuts_go_on() {
    // The check counts its turns in the guest's memory, so only a new guest starts again from 1.
    let check = r#"echo >>/tmp/turns; turn=$(wc -l </tmp/turns)
        case $turn in 1) exit 0 ;; 2) echo waiting; sleep 999 ;; esac
        if [ -s "$NANDBED_OUTPUT" ]; then /usr/sbin/fsfreeze -f .; : >stuck; fi
        echo c >/proc/sysrq-trigger"#;
    let program = "seq 99999 >a; sync a; echo half; seq 99999 >b; sync b";
    let flags = "--fs ext4 --capacity 16M --cuts 7 --check-timeout 5s";
    let crash = &crashtest(&Sandbox::new(), flags, check, program).exits(3).json()["crash"];
    assert_eq!([&crash["cuts"], &crash["failed"]], [7, 4], "{crash}");
    assert_eq!(texts(&crash["findings"], "kind"), ["check-hangs", "guest-panics", "guest-hangs"]);
    let outputs = texts(&crash["findings"], "output");
    assert!(outputs[0].starts_with("waiting\n(stopped after 5"), "{}", outputs[0]);
    assert!(outputs[1].ends_with("sysrq triggered crash"), "{}", outputs[1]);
}

#[test]
fn a_filesystem_that_will_not_mount_is_a_finding_with_the_kernels_reason() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("data")).unwrap();
    // The program wipes the superblock for a while, behind the kernel's back.
    let program = "dd if=/dev/vda of=/tmp/saved bs=4K count=1 iflag=direct status=none
        for block in /dev/zero /tmp/saved; do
            dd if=$block of=/dev/vda bs=4K count=1 oflag=direct conv=fsync status=none
        done";
    let check = format!("grep -x first {:?}", sandbox.path("data/prepared"));
    let flags = "--fs ext4 --capacity 16M --cuts 10 --at data --prepare 'echo first >prepared'";
    let crash = &crashtest(&sandbox, flags, &check, program).exits(3).json()["crash"];
    assert_eq!(texts(&crash["findings"], "kind"), ["unmountable"]);
    assert!(
        texts(&crash["findings"], "output")[0].contains("Can't find ext4 filesystem"),
        "{crash}"
    );
    assert!(crash["cuts"] == 10 && crash["failed"].as_u64().unwrap() < 8, "{crash}");
}

#[test]
fn a_program_that_fails_is_not_cut_and_a_guests_flags_need_a_filesystem() {
    let sandbox = Sandbox::new();
    let outcome =
        crashtest(&sandbox, "--fs ext4 --capacity 8M", "true", "echo why; exit 9").exits(9);
    assert!(outcome.stderr.starts_with("why\n") && outcome.json()["crash"].is_null());
    assert!(outcome.json()["warnings"].to_string().contains("ext4 has no journal"));
    crashtest(&sandbox, "--memory 200M", "true", "true").refuses("--fs");
    crashtest(&sandbox, "--fs ext4 --model posix", "true", "true").refuses("--model");
}
