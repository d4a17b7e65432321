//! `nandbed vm`. A boot is dear, so each guest is asked several things.

mod common;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;

use common::{Outcome, Sandbox, assert_same_counts, wait_until};
use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

fn noise(len: usize) -> Vec<u8> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    (0..len).map(|_| random.random()).collect()
}

fn write_program(sandbox: &Sandbox, name: &str, script: &str) {
    sandbox.write(name, format!("#!/bin/sh -e\n{script}"));
    fs::set_permissions(sandbox.path(name), fs::Permissions::from_mode(0o755)).unwrap();
}

/// Has qemu-io run `command` on the image `i`.
fn write_to_image(sandbox: &Sandbox, flags: &str, command: &str) {
    let script = format!(
        "nandbed serve --socket s --once --image i {flags} &
         while [ ! -S s ] && kill -0 $!; do sleep 0.01; done
         qemu-io -f raw -c '{command}' 'nbd+unix:///?socket=s' || kill $!
         wait $!"
    );
    sandbox.shell(&script).exits(0);
}

#[test]
fn arguments_environment_streams_and_status_pass_exactly() {
    let sandbox = Sandbox::new();
    let input = noise(1 << 20);
    sandbox.write("input", &input);
    let script = r#"printf '[%s]' "$ODD" "$@" >/dev/stderr; sleep 999 & cat /dev/stdin; exit 42"#;
    write_program(&sandbox, "a=b c", script);
    let words: [&[u8]; _] =
        [b"", b"two  words", b"it's \"$HOME\" `x` \\ * ;", b"-n\n", b"\xff\x01\x81"];
    let mut command = sandbox.command("vm --accel tcg --duration 1h -- './a=b c'");
    command.args(words.map(OsStr::from_bytes)).env("ODD", "a'\nb");
    let output = command.stdin(File::open(sandbox.path("input")).unwrap()).output().unwrap();

    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(42), "{stderr}");
    assert!(output.stdout == input, "{} bytes came back", output.stdout.len());
    assert!(output.stderr.starts_with(&[b"[a'\nb][", &words.join(&b"]["[..])[..], b"]"].concat()));
}

#[test]
fn only_the_program_is_counted_and_it_cannot_touch_the_host() {
    let sandbox = Sandbox::new();
    sandbox.write("in, put/read", noise(1 << 20));
    sandbox.write("in, put/.deep/unread", noise(4 << 20));
    sandbox.write("precious", "mine");
    sandbox.write("out, put/link", "left by an earlier run");
    std::os::unix::fs::symlink("../precious", sandbox.path("out, put/copy")).unwrap();
    let script = r#"
        cp read copy; ln -s read link; mkfifo pipe
        grep -q '^host / 9p ro,' /proc/mounts
        for file in "$1/precious" "$1/new"; do
            if echo spoilt >"$file"; then exit 9; fi
        done 2>/dev/null
        echo scratch >"$1.scratch"
        echo "$(stat -fc %T "$NANDBED_MOUNT") $(ls /sys/class/net) $(cat "$1/precious")" >seen
        echo printed"#;
    write_program(&sandbox, "in, put/program", script);
    let flags = "--copy-in 'in, put' --copy-out 'out, put' --record t --json -";
    let outcome =
        sandbox.nandbed(&format!("vm {flags} -- ./program {:?}", sandbox.root())).exits(0);

    assert!(outcome.stderr.starts_with("printed\n"), "{}", outcome.stderr);
    assert_eq!(sandbox.read("out, put/seen"), "ext2/ext3 lo mine\n");
    assert_eq!(sandbox.read("precious"), "mine");
    assert!(!fs::exists(format!("{}.scratch", sandbox.root().display())).unwrap());
    let differences =
        sandbox.shell("cmp in*/read out*/copy; readlink out*/link; diff -r in,* out,*");
    let new =
        ["copy", "link", "pipe", "seen"].map(|name| format!("Only in out, put: {name}\n")).concat();
    assert_eq!(differences.stdout, format!("read\n{new}"));
    let report = outcome.json();
    for direction in ["read_bytes", "write_bytes"] {
        let bytes = report["host"][direction].as_u64().unwrap();
        assert!((1 << 20..5 << 18).contains(&bytes), "{direction}: {bytes}");
    }
    let replayed = sandbox.replay("t");
    assert_same_counts(&report, &replayed);
    for report in [report, replayed] {
        assert!(report["flash"]["end_to_end_amplification"].is_null());
        assert_eq!(report["host"]["app_write_bytes"], report["host"]["write_bytes"]);
        assert_eq!(report["config"]["fs"], "ext4");
        assert!(!report["warnings"].to_string().contains("the mount"), "{}", report["warnings"]);
    }
}

#[test]
fn a_program_that_missed_the_mount_is_told_and_the_config_describes_its_guest() {
    for fs in ["ext4", "f2fs"] {
        let flags = format!("--fs {fs} --mount-options noatime --memory 200M --accel tcg");
        let program = "sh -c 'echo x >/tmp/elsewhere; sync; uname -r >&2'";
        let outcome = Sandbox::new().nandbed(&format!("vm {flags} --json - -- {program}")).exits(0);
        let (report, release) = (outcome.json(), outcome.stderr.lines().next().unwrap());
        assert!(report["warnings"].to_string().contains("the mount"), "{}", report["host"]);
        let config = &report["config"];
        let words = ["fs", "mount_options", "kernel", "accel"].map(|key| config[key].as_str());
        assert_eq!(words, [fs, "noatime", release, "tcg"].map(Some));
        assert_eq!(config["memory_bytes"], 200 << 20);
    }
}

#[test]
fn a_duration_asks_the_program_to_stop_then_kills_it_and_is_a_success() {
    let sandbox = Sandbox::new();
    let script = "trap 'echo asked >log' TERM; while :; do sleep 1; done";
    let flags = "--duration 2s --copy-out out --json -";
    let report = sandbox.nandbed(&format!("vm {flags} -- sh -c {script:?}")).exits(0).json();
    assert_eq!(sandbox.read("out/log"), "asked\n");
    assert_eq!(report["config"]["duration_s"], 2.0);
    assert!(report["wear"]["period_s"].as_f64().unwrap() >= 7.0);
}

#[test]
fn a_fast_forwarded_guest_keeps_its_own_time_even_while_it_waits_for_the_host() {
    let sandbox = Sandbox::new();
    // Each `sleep` is loaded from the host, and each `sync` waits for the device.
    let script = "while :; do echo line >>log; sync log; sleep 10; done";
    let flags = "--fast-forward --duration 295s --copy-out out --record t";
    let report =
        sandbox.nandbed(&format!("vm {flags} --json - -- sh -c {script:?}")).exits(0).json();
    let lines = sandbox.read("out/log").lines().count();
    assert!((29..=30).contains(&lines), "{lines} lines");
    let replayed = sandbox.replay("t");
    assert_same_counts(&report, &replayed);
    for report in [report, replayed] {
        let period = report["wear"]["period_s"].as_f64().unwrap();
        assert!((295.0..300.0).contains(&period), "{period} s");
        assert!(report["warnings"].to_string().contains("fast-forwarded"));
    }
}

#[test]
fn kvm_is_either_used_or_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.nandbed("vm --accel kvm --timeout 60s --json - -- true");
    match sandbox.nandbed("doctor").stdout.split_once("so guests are emulated: ") {
        Some((_, reason)) => outcome.refuses(reason.trim_end()),
        None => assert_eq!(outcome.exits(0).json()["config"]["accel"], "kvm"),
    }
}

#[test]
fn an_interrupt_reaches_the_program_and_its_filesystem_is_reused_next_time() {
    let sandbox = Sandbox::new();
    let script = "trap 'echo tidied >file; exit 7' INT; echo started; while :; do sleep 1; done";
    let mut child =
        sandbox.spawn(&format!("vm --fs F2FS --image i --capacity 64M -- sh -c {script:?}"));
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    Outcome::from(child.wait_with_output().unwrap()).exits(7);
    assert_eq!(line, "started\n");

    sandbox.nandbed("vm --image i --fs ext4 -- true").refuses("i holds f2fs, not ext4");
    let outcome = sandbox.nandbed("vm --image i -- sh -c 'stat -fc %T .; cat file; kill -9 $$'");
    assert_eq!(outcome.exits(137).stdout, "f2fs\ntidied\n");
}

#[test]
fn memory_goes_to_the_flash_a_page_at_a_time_and_comes_back() {
    let sandbox = Sandbox::new();
    let program = "dd if=/dev/zero of=/dev/null bs=32M count=2";
    let report =
        sandbox.nandbed(&format!("vm --swap --memory 96M --json - -- {program}")).exits(0).json();
    let [requests, read, written] =
        ["requests", "read_bytes", "write_bytes"].map(|key| report["host"][key].as_u64().unwrap());
    assert!(read > 1 << 20 && written > 1 << 20, "{}", report["host"]);
    assert_eq!(read + written, requests * 4096);
}

#[test]
fn a_panic_gives_status_1_and_the_console() {
    let outcome = Sandbox::new().nandbed("vm --swap -- sh -c 'echo c >/proc/sysrq-trigger'");
    let stderr = outcome.exits(1).stderr;
    assert!(stderr.contains("Kernel panic - not syncing: sysrq"), "{stderr}");
}

#[test]
fn a_program_that_outstays_its_timeout_gives_status_1_and_a_warning() {
    let outcome = Sandbox::new().nandbed("vm --swap --timeout 0.1s --json - -- sleep 999").exits(1);
    assert!(outcome.stderr.contains("--timeout 100 ms; its console ends:"), "{}", outcome.stderr);
    assert!(outcome.json()["warnings"].to_string().contains("did not finish"));
}

#[test]
fn a_failed_set_up_says_why_and_leaves_no_files() {
    let sandbox = Sandbox::new();
    let flags = "--mount-options nonsense --image i --record t --json j";
    let stderr = sandbox.nandbed(&format!("vm {flags} -- true")).exits(1).stderr;
    assert!(stderr.contains("could not set up") && stderr.contains("'nonsense'"), "{stderr}");
    assert_eq!(sandbox.shell("ls").stdout, "");
}

#[test]
fn qemu_does_not_outlive_the_command_however_that_ends() {
    for (signal, status) in [(Signal::KILL, None), (Signal::TERM, Some(143))] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.spawn("vm -- sleep 999");
        let qemu = format!("grep -ls '(qemu-system-x86) . {} ' /proc/[0-9]*/stat", child.id());
        wait_until(|| !sandbox.shell(&qemu).stdout.is_empty());
        let state = sandbox.shell(&qemu).stdout.trim().to_owned();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().code(), status);
        wait_until(|| fs::read_to_string(&state).map_or(true, |state| state.contains(") Z ")));
    }
}

#[test]
fn bad_input_is_refused_before_any_file_is_touched() {
    let sandbox = Sandbox::new();
    sandbox.write("notes", "mine");
    let refusals = [
        ("-- no-such-program", "cannot run no-such-program"),
        ("-- ./notes", "Permission denied"),
        ("--fs ext5 -- true", "ext4"),
        ("--fs f2fs --capacity 32M -- true", "f2fs needs 52 MiB"),
        ("--memory 512 -- true", "from 96M"),
        ("--timeout 0 -- true", "longer than 0"),
        ("--duration 0 -- true", "longer than 0"),
        ("--fast-forward --accel kvm -- true", "only on an emulated guest"),
        ("--fast-forward --realtime -- true", "give only one"),
        ("--kernel notes -- true", "not a Linux kernel"),
        ("--kernel /bin/sh -- true", "not a Linux kernel"),
        ("--module nonsense -- true", "no `nonsense` module"),
        ("--copy-in notes -- true", "not a folder"),
    ];
    for (line, words) in refusals {
        sandbox.nandbed(&format!("vm --image i --copy-out out {line}")).refuses(words);
    }
    assert_eq!(sandbox.shell("ls").stdout, "notes\n");

    write_to_image(&sandbox, "--capacity 8M", "write 6M 1");
    sandbox.nandbed("format ours --capacity 8M").exits(0);
    for image in ["i", "ours"] {
        let before = fs::read(sandbox.path(image)).unwrap();
        sandbox.nandbed(&format!("vm --image {image} -- true")).refuses("holds other data");
        assert!(fs::read(sandbox.path(image)).unwrap() == before, "{image} has changed");
    }
}

#[test]
fn linux_reads_an_exported_image_as_the_same_pages_and_spare_areas() {
    const PAGE: usize = 2048;
    const RAW_PAGE: usize = PAGE + 64;
    const PAGES: usize = (4 << 20) / PAGE;
    let sandbox = Sandbox::new();
    let written = noise(1 << 20);
    sandbox.write("written", &written);
    write_to_image(&sandbox, "--chip dbsim-128m --capacity 4M", "write -s written 0 1M");
    sandbox.nandbed("image export i -o dump").exits(0);
    let script = r#"
        nandwrite --quiet --noecc --oob /dev/mtd0 "$1"
        nanddump --quiet --noecc --oob --length 4194304 --file whole /dev/mtd0
        nanddump --quiet --noecc --omitoob --length 4194304 --file data /dev/mtd0"#;
    write_program(&sandbox, "program", &format!("PATH=$PATH:/usr/sbin{script}"));
    let flags = "--swap --module 'nandsim id_bytes=0xec,0xf1,0x00,0x15' --copy-out out";
    sandbox.nandbed(&format!("vm {flags} -- ./program {:?}", sandbox.path("dump"))).exits(0);

    let [dump, whole, data] =
        ["dump", "out/whole", "out/data"].map(|name| fs::read(sandbox.path(name)).unwrap());
    assert_eq!((dump.len(), data.len()), (PAGES * RAW_PAGE, PAGES * PAGE));
    assert!(whole == dump, "the pages and spare areas differ");
    // Any bytes would come back as they went. Only the right layout leaves the client's data where
    // Linux looks for data, each page with a spare area that does not mark its block as bad.
    let is_programmed = |bytes: &[u8]| bytes.iter().any(|&byte| byte != 0xff);
    let spares = whole.chunks(RAW_PAGE).map(|page| &page[PAGE..]);
    let mut found = Vec::new();
    for (page, spare) in data.chunks(PAGE).zip(spares) {
        assert_eq!((is_programmed(spare), spare[0]), (is_programmed(page), 0xff));
        found.extend(is_programmed(page).then_some(page));
    }
    let mut expected: Vec<_> = written.chunks(PAGE).collect();
    found.sort_unstable();
    expected.sort_unstable();
    assert!(found == expected, "{} pages were found, of {}", found.len(), expected.len());
}
