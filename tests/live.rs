//! `run`, `mount`, `unmount` and `format`: recordings, images, and every way of ending.

mod common;

use std::fs;
use std::process::Child;

use common::{Outcome, Sandbox, assert_same_counts, has_mount, wait_until};
use rustix::process::{Pid, Signal, kill_process};

const CHURN: &str = "for i in $(seq 60); do seq $((i * 900)) > f$((i % 7)); sync f$((i % 7)); cat f* > /dev/null; done; rm f1";

fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

#[test]
fn a_recording_replays_with_exactly_the_counts_of_its_run() {
    let sandbox = Sandbox::new();
    sandbox.write("in/seed", "copied in, and so not counted");
    for flags in [
        "--capacity 8M --buffer 64K --policy fapra --start aged",
        "--chip k9f1208 --capacity 8M --dirty content --ftl log-block --write-back page --discard off",
        "--capacity 8M --frames 0 --ftl dftl:cache=4K --bad-blocks 1 --bit-flips 1e-6 --seed 3",
        "--chip mt29f64g08 --capacity 128M --ignore-sync --sync-every 10ms --warmup 50 --period 1h",
    ] {
        let live =
            sandbox.live(&format!("{flags} --copy-in in --record t.nbt --events live.csv"), CHURN);
        let replayed = sandbox.replay("t.nbt --events replay.csv");
        assert_same_counts(&live, &replayed);
        assert_eq!(sandbox.read("live.csv"), sandbox.read("replay.csv"));
        assert!(
            live["flash"]["programs"].as_u64() > Some(0)
                && !live["files"].to_string().contains("seed"),
            "{flags}"
        );
    }
}

#[test]
fn a_recording_serves_another_chip_a_smaller_device_and_repeats() {
    let sandbox = Sandbox::new();
    let live = sandbox.live("--record t.nbt", CHURN);
    for (flags, map) in [
        ("--chip mt29f64g08", "direct"),
        ("--capacity 32M", "packed"),
        ("--policy belady --frames 9", "direct"),
    ] {
        let replayed = sandbox.replay(&format!("t.nbt {flags}"));
        assert_eq!((&replayed["host"], &replayed["config"]["map"]), (&live["host"], &map.into()));
    }
    let warnings = |flags: &str| {
        sandbox.replay(&format!("t.nbt --dirty content {flags}"))["warnings"].to_string()
    };
    assert!(
        warnings("--discard off").contains("--dirty content")
            && !warnings("").contains("--dirty content")
    );
    let thrice = sandbox.replay("t.nbt --repeat 3");
    assert_eq!(thrice["host"]["syncs"], 3 * 60);
    assert_eq!(thrice["host"]["write_bytes"], 3 * live["host"]["write_bytes"].as_u64().unwrap());
}

#[test]
fn moving_a_folder_adds_little_to_a_recording_and_every_file_keeps_its_last_path() {
    let sandbox = Sandbox::new();
    let run = |moves: u32| {
        let script = format!(
            "mkdir -p d0/sub; for i in $(seq 200); do echo > d0/sub/f$i; done; exec 3>> d0/sub/f3
             for i in $(seq {moves}); do mv d$((i - 1)) d$i; done
             mv d{moves} old; rm old/sub/f1 old/sub/f3; mv old/sub/f4 old/sub/f2; mv old new; echo >&3"
        );
        let report = sandbox.live("--capacity 8M --record t.nbt", &script);
        assert_same_counts(&report, &sandbox.replay("t.nbt"));
        let files = report["files"].as_array().unwrap().iter();
        let paths: Vec<_> = files.map(|file| file["path"].as_str().unwrap()).collect();
        let under = |folder| paths.iter().filter(|path| path.starts_with(folder)).count();
        assert_eq!((under("old/sub/"), under("new/sub/"), paths.len()), (3, 197, 201));
        fs::metadata(sandbox.path("t.nbt")).unwrap().len()
    };
    assert!(run(100) < 2 * run(1));
}

#[test]
fn the_timer_commits_while_the_program_is_idle_and_a_replay_can_drop_it() {
    let sandbox = Sandbox::new();
    let live = sandbox.live(
        "--sync-every 20ms --record t.nbt",
        "for i in 1 2 3 4; do echo $i >> f; sleep 0.5; done",
    );
    let programs = |report: &serde_json::Value| {
        report["files"].as_array().unwrap().iter().find(|file| file["path"] == "f").unwrap()["host_programs"].as_u64()
    };
    assert!(programs(&live) > programs(&sandbox.replay("t.nbt --sync-every off")));
    assert_eq!(live["host"]["syncs"], 0);
}

#[test]
fn realtime_keeps_the_program_waiting_for_at_least_the_flash_time() {
    let sandbox = Sandbox::new();
    let script = format!(
        "date +%s%6N > {0}/from; head -c 1M /dev/zero > f; sync f; date +%s%6N > {0}/to",
        sandbox.root().display()
    );
    let report = sandbox.live("--realtime", &script);
    let [from, to] = ["from", "to"].map(|name| sandbox.read(name).trim().parse::<f64>().unwrap());
    assert!(to - from >= report["latency"]["sync"]["max_us"].as_f64().unwrap().max(150_000.0));
}

#[test]
fn a_reused_image_keeps_its_device_and_its_recording_says_so() {
    let sandbox = Sandbox::new();
    sandbox.nandbed("format f.img --capacity 16M --ftl fast").exits(0);
    sandbox.live("--image f.img", "echo kept > f");
    let report = sandbox.live("--image f.img --ftl FAST:logs=8 --record t.nbt", "grep -q kept f");
    assert_eq!(report["config"]["chip"]["blocks"], 128);
    assert!(sandbox.replay("t.nbt")["warnings"].to_string().contains("reused image"));
    for flags in [
        "--ftl page",
        "--capacity 32M",
        "--chip slc-4k",
        "--over-provision 0.3",
        "--start aged",
        "--endurance 9",
    ] {
        sandbox.nandbed(&format!("run --image f.img {flags} -- true")).refuses("contradicts f.img");
    }
}

#[test]
fn format_replaces_a_file_only_by_force_and_only_once_it_has_worked() {
    let sandbox = Sandbox::new();
    sandbox.write("f.img", "precious");
    sandbox.nandbed("format f.img").refuses("--force");
    sandbox.nandbed("format f.img --force --capacity 1K").exits(2);
    assert_eq!(sandbox.read("f.img"), "precious");
    sandbox.nandbed("format f.img --force").exits(0);
    sandbox.live("--image f.img", "test -z \"$(ls)\"");
    assert_eq!(fs::read_dir(sandbox.root()).unwrap().count(), 1);
}

#[test]
fn a_run_that_cannot_start_leaves_every_file_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.write("t.nbt", "an earlier recording");
    for (rest, words) in [
        ("-- no-such-program", "no-such-program"),
        ("--policy belady -- true", "future"),
        ("--ftl none -- true", "only for replays"),
        ("--buffer 10% -- true", "only in a replay"),
        ("--copy-in absent -- true", "absent"),
        ("--copy-out t.nbt/sub -- true", "not a folder"),
        ("--json f.img -- true", "named twice"),
    ] {
        sandbox.nandbed(&format!("run --image f.img --record t.nbt {rest}")).refuses(words);
    }
    assert_eq!(
        (sandbox.read("t.nbt").as_str(), fs::read_dir(sandbox.root()).unwrap().count()),
        ("an earlier recording", 1)
    );
}

#[test]
fn json_on_standard_output_moves_the_programs_output_aside() {
    let outcome = Sandbox::new().nandbed("run --json - -- sh -c 'echo hello; exit 7'").exits(7);
    assert!(outcome.json()["version"] == 1 && outcome.stderr.starts_with("hello\n"));
}

#[test]
fn a_relative_program_is_the_devices_or_else_the_users() {
    let sandbox = Sandbox::new();
    let script = "mkdir in; printf '#!/bin/sh\\necho user' > p; printf '#!/bin/sh\\necho device' > in/p; chmod +x p in/p
                  nandbed run -- ./p; nandbed run --copy-in in -- ./p";
    assert_eq!(sandbox.shell(script).exits(0).stdout, "user\ndevice\n");
}

#[test]
fn a_signal_reaches_the_program_and_the_run_still_ends_whole() {
    for stop in [Signal::INT, Signal::TERM, Signal::QUIT] {
        let sandbox = Sandbox::new();
        fs::create_dir(sandbox.path("tmp")).unwrap();
        let script = "ulimit -c 0; seq 9999 > f; exec 3< f; sh -c 'touch ../../started; exec sleep 600'; sleep 600";
        let mut command = sandbox.command("run --record t.nbt --json r.json -- sh -c");
        let child = command
            .arg(script)
            .env("TMPDIR", sandbox.path("tmp"))
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        wait_until(|| sandbox.path("started").exists());
        signal(&child, stop);
        Outcome::from(child.wait_with_output().unwrap()).exits(128 + stop.as_raw());
        assert_same_counts(&sandbox.json("r.json"), &sandbox.replay("t.nbt"));
        assert!(
            !has_mount(sandbox.root())
                && fs::read_dir(sandbox.path("tmp")).unwrap().next().is_none()
        );
    }
}

#[test]
fn unmount_returns_once_the_image_and_the_report_are_safe() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("mnt")).unwrap();
    let daemon = sandbox.spawn("mount --image f.img --json r.json mnt");
    wait_until(|| has_mount(&sandbox.path("mnt")));
    sandbox.write("mnt/f", "never synced");
    sandbox.nandbed("format f.img --force").refuses("in use");
    sandbox.nandbed("unmount mnt").exits(0);
    assert_eq!(sandbox.json("r.json")["host"]["app_write_bytes"], 12);
    assert_eq!(sandbox.nandbed("run --image f.img -- cat f").exits(0).stdout, "never synced");
    Outcome::from(daemon.wait_with_output().unwrap()).exits(0);
    sandbox.nandbed("unmount mnt").refuses("not a nandbed mount");
}

#[test]
fn a_device_that_wears_out_fails_writes_and_goes_on_reading() {
    let sandbox = Sandbox::new();
    let script = "seq 50000 > keep; sync keep
                  while dd if=/dev/urandom of=f bs=1M count=1 conv=fsync,notrunc 2> /dev/null; do :; done
                  cmp keep <(seq 50000) && cat f > /dev/null && echo intact";
    let mut command = sandbox.command(
        "run --capacity 8M --buffer 64K --endurance 4 --record t.nbt --json r.json -- bash -c",
    );
    let outcome = Outcome::from(command.arg(script).output().unwrap()).exits(1);
    assert_eq!(outcome.stdout, "intact\n");
    assert_same_counts(&sandbox.json("r.json"), &sandbox.replay("t.nbt"));
}

#[test]
fn the_listing_commands_list() {
    let sandbox = Sandbox::new();
    for (line, words) in [
        ("chips", "k9f1208"),
        ("policies --json -", "\"default\": \"0.2\""),
        ("doctor", "FUSE"),
        ("completions bash", "--write-back"),
        ("replay --help", "lirs-wsr"),
    ] {
        assert!(sandbox.nandbed(line).exits(0).stdout.contains(words), "{line}");
    }
}

#[test]
fn preparation_is_not_measured_and_its_recording_replays_with_the_same_counts() {
    let sandbox = Sandbox::new();
    let flags = "--capacity 8M --record t.nbt --prepare 'seq 99999 > big; echo chatter'";
    let live = sandbox.live(flags, "tail -1 big > last; grep -q 99999 last");
    assert!(live["host"]["app_write_bytes"] == 6 && live["flash"]["reads"].as_u64() > Some(0));
    assert_same_counts(&live, &sandbox.replay("t.nbt"));
}

#[test]
fn a_preparation_that_fails_runs_nothing_and_leaves_no_file() {
    let sandbox = Sandbox::new();
    sandbox
        .nandbed("run --image f.img --record t.nbt --prepare 'exit 7' -- true")
        .refuses("--prepare failed");
    assert_eq!(fs::read_dir(sandbox.root()).unwrap().count(), 0);
}

#[test]
fn a_program_that_never_ends_is_stopped_with_all_its_processes() {
    let sandbox = Sandbox::new();
    // Each of them holds standard error open, so the report is read only once all have ended.
    let report = sandbox.live("--duration 300ms", "sleep 600 & (sleep 600; :) & sleep 600");
    assert_eq!(report["config"]["duration_s"], 0.3);
    sandbox.nandbed("run --duration 1h -- sh -c 'exit 7'").exits(7);
}

#[test]
fn a_fixed_path_is_covered_for_the_program_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("state/own", "untouched");
    let at = sandbox.path("state").display().to_string();
    let script = format!(
        "test ! -e {at}/own; echo 12345 > {at}/own; test $PWD = {at} -a $NANDBED_MOUNT = {at}
         test -z \"$(grep {at} /proc/$PPID/mounts)\""
    );
    assert_eq!(sandbox.live("--at state", &script)["host"]["app_write_bytes"], 6);
    assert_eq!(sandbox.read("state/own"), "untouched");
    for (path, words) in
        [("missing", "no such folder"), ("state/own", "not a folder"), ("/", "TMPDIR")]
    {
        sandbox.nandbed(&format!("run --at {path} -- true")).refuses(words);
    }
}

#[test]
fn writes_are_put_down_to_their_process_even_across_an_exec() {
    let sandbox = Sandbox::new();
    let script = "echo 12 > f; exec dd if=/dev/zero of=g bs=100 count=1";
    let live = sandbox.live("--record t.nbt", script);
    let expected =
        serde_json::json!([{"name": "dd", "write_bytes": 100}, {"name": "bash", "write_bytes": 3}]);
    assert_eq!([&live["processes"], &sandbox.replay("t.nbt")["processes"]], [&expected; 2]);
}
