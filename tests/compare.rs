//! `compare`: sweeps, their floors, and handing them to other tools.

mod common;

use common::{NO_DEVICE, Sandbox, assert_same_counts};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

const SWEEP: &str =
    "compare \"it's.pages\" --policy lru,cflru:window=0.5 --frames 8,64 --ignore-sync=no,yes";

fn with_trace() -> Sandbox {
    let sandbox = Sandbox::new();
    let line = |i: u64| match (i % 97, i % 3, i * i * 7919 % 1009 % (1 + i % 300)) {
        (0, ..) => "S\n".to_owned(),
        (_, 0, page) => format!("W {page} 0x0c\n"),
        (.., page) => format!("R {page}\n"),
    };
    sandbox.write("it's.pages", (0..6000).map(line).collect::<String>());
    sandbox
}

fn runs(json: Value) -> Vec<Value> {
    json.as_array().expect("a sweep is an array").clone()
}

/// What was run and what it cost, in one order.
fn outcomes(runs: &[Value]) -> Vec<String> {
    let mut outcomes: Vec<_> =
        runs.iter().map(|run| format!("{} {}", run["config"], run["flash"])).collect();
    outcomes.sort();
    outcomes
}

#[test]
fn a_sweep_is_every_combination_and_each_equals_its_own_replay() {
    let sandbox = with_trace();
    let runs = runs(sandbox.nandbed(&format!("{SWEEP} --json -")).exits(0).json());
    assert_eq!(runs.len(), 8);
    for run in &runs {
        let config = &run["config"];
        let flags = format!(
            "--policy {} --frames {} --ignore-sync={}",
            config["policy"], config["frames"], config["ignore_sync"]
        );
        assert_same_counts(run, &sandbox.replay(&format!("\"it's.pages\" {flags}")));
    }
}

#[test]
fn gnu_parallel_and_shards_give_the_whole_sweep() {
    let sandbox = with_trace();
    let script = format!(
        "nandbed {SWEEP} --json whole.json
         nandbed {SWEEP} --list | parallel --will-cite | nandbed report - --json parallel.json
         for i in 1 2 3; do nandbed {SWEEP} --shard $i/3 --json shard-$i.json; done
         nandbed report shard-*.json --json shards.json"
    );
    sandbox.shell(&script).exits(0);
    let [whole, parallel, shards] = ["whole.json", "parallel.json", "shards.json"]
        .map(|name| outcomes(&runs(sandbox.json(name))));
    assert_eq!((whole.len(), &whole), (8, &parallel));
    assert_eq!(whole, shards);
}

#[test]
fn no_policy_is_below_a_floor_and_belady_is_on_one() {
    let papers = "--fetch-on-write always --write-back page";
    let sweep = format!(
        "compare \"it's.pages\" {NO_DEVICE} {papers} --policy all,LRU --frames 1,40 --json -"
    );
    let runs = runs(with_trace().nandbed(&sweep).exits(0).json());
    assert_eq!(runs.len(), 2 * 34);
    for run in runs {
        for (section, key) in [
            ("buffer", "misses"),
            ("buffer", "writebacks"),
            ("flash", "programs"),
            ("flash", "time_us"),
        ] {
            let (value, floor) =
                (run[section][key].as_f64().unwrap(), run["floors"][key].as_f64().unwrap());
            assert!(
                0.0 < floor && floor <= value * (1.0 + 1e-12),
                "{}: {key}",
                run["config"]["policy"]
            );
        }
        assert!(
            run["config"]["policy"] != "belady"
                || run["buffer"]["misses"] == run["floors"]["misses"]
        );
    }
}

#[test]
fn the_floor_on_misses_is_beladys_through_discards_repeats_and_loops() {
    let sandbox = Sandbox::new();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for pages in [3, 40, 900] {
        let line = |_| {
            let op = if random.random_ratio(1, 20) { 'D' } else { 'R' };
            let newest = random.random_range(0..pages);
            format!("{op} {}\n", random.random_range(0..=newest))
        };
        sandbox.write(&format!("{pages}.pages"), (0..20_000).map(line).collect::<String>());
    }
    let flags = "--policy belady --frames 0,1,2,3,17,64,65,400,2000 --repeat 2 --json -";
    let sweep = format!("compare 3.pages 40.pages 900.pages {NO_DEVICE} {flags}");
    let runs = runs(sandbox.nandbed(&sweep).exits(0).json());
    assert_eq!(runs.len(), 27);
    for run in runs {
        assert_eq!(run["buffer"]["misses"], run["floors"]["misses"], "{}", run["config"]);
    }
}

#[test]
fn a_floor_that_does_not_hold_is_left_out() {
    let sandbox = Sandbox::new();
    sandbox.write("t.pages", "W 1\nW 2\nD 1\nR 3\n");
    let floors = |flags: &str| {
        sandbox.nandbed(&format!("compare t.pages --json - {flags}")).exits(0).json()[0]["floors"]
            .clone()
    };
    assert!(floors("")["misses"] == 3 && floors("")["writebacks"].is_null());
    assert!(floors("--warmup 1")["misses"].is_null());
}

#[test]
fn a_run_that_fails_does_not_lose_the_others() {
    let sandbox = with_trace();
    sandbox.write("far.pages", (0..500u64).map(|i| format!("W {}\n", i << 20)).collect::<String>());
    let outcome = sandbox
        .nandbed("compare \"it's.pages\" absent.pages far.pages --capacity 8M,1G --json -")
        .exits(2);
    assert_eq!(runs(outcome.json()).len(), 3);
    assert!(
        outcome.stderr.contains("absent.pages")
            && outcome.stderr.contains("far.pages --capacity 8M"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_value_that_suits_only_some_runs_fails_only_the_others() {
    let sweep = "compare \"it's.pages\" --page-size 512,4K --chip mt29f2g08,k9f1208 --json -";
    let outcome = with_trace().nandbed(sweep).exits(2);
    assert_eq!(runs(outcome.json()).len(), 3);
    assert!(outcome.stderr.contains("--page-size 512 --chip mt29f2g08"), "{}", outcome.stderr);
}

#[test]
fn a_device_that_is_too_small_fails_only_its_own_runs() {
    let outcome = with_trace().nandbed("compare \"it's.pages\" --capacity 256K,1G --json -");
    assert_eq!(runs(outcome.exits(2).json()).len(), 1);
}

#[test]
fn a_value_is_judged_on_the_chip_of_a_recording() {
    let sandbox = with_trace();
    sandbox.live("--chip k9f1208 --capacity 8M --record t.nbt", "echo 1 > f");
    let outcome = sandbox.nandbed("compare \"it's.pages\" t.nbt --page-size 512 --json -").exits(2);
    assert_eq!(runs(outcome.json()).len(), 1);
    sandbox.nandbed("compare \"it's.pages\" elsewhere.nbt --page-size 512 --list").exits(0);
}

#[test]
fn a_bad_value_is_refused_before_any_work() {
    let sandbox = with_trace();
    for (flags, words) in [
        ("--policy lru,cflur", "`cflru`"),
        ("--frames 8,x", "--frames"),
        ("--dirty range,all", "content"),
        ("--shard 0/2", "I/N"),
        ("--page-size 4K,3K", "power of two"),
        ("--page-size 4K,3K --list", "power of two"),
        ("--page-size 4K,3K --shard 1/2", "power of two"),
        ("--page-size 4K,3K --capacity 1M,1G --ftl page,none", "power of two"),
        ("--buffer 10%,64", "less than one page"),
        ("--frames 8,1e9", "limit"),
        ("--over-provision 0.2,1", "--over-provision"),
        ("--endurance 9,0", "--endurance"),
        ("--warmup 10%,100%", "leaves no request"),
    ] {
        sandbox.nandbed(&format!("compare \"it's.pages\" --json r.json {flags}")).refuses(words);
    }
    assert!(!sandbox.path("r.json").exists());
}

#[test]
fn an_unmet_expectation_names_its_run_by_what_was_swept() {
    let sweep = "compare \"it's.pages\" --ftl page,none --expect config.logical_bytes>0";
    let stderr = with_trace().nandbed(sweep).exits(3).stderr;
    assert!(
        stderr.starts_with("nandbed: no FTL: expected") && stderr.lines().count() == 1,
        "{stderr}"
    );
}

#[test]
fn two_spellings_of_a_value_make_one_run() {
    let flags =
        "--policy lru,LRU --ftl page,PAGE:gc=greedy,fast --chip slc-4k,SLC-4K --buffer 1M,1024K";
    let listed = with_trace().nandbed(&format!("compare \"it's.pages\" --list {flags}")).exits(0);
    assert_eq!(listed.stdout.lines().count(), 2, "{}", listed.stdout);
}

#[test]
fn a_swept_device_is_named_alone_and_a_flag_that_overrides_it_is_named_too() {
    let sandbox = with_trace();
    let sweep = "compare \"it's.pages\" --device sd-cheap,emmc-8g --capacity fit";
    let shown = sandbox.nandbed(sweep).exits(0).stdout;
    assert!(shown.contains("emmc-8g is best") && !shown.contains("log-block"), "{shown}");
    let shown = sandbox.nandbed(&format!("{sweep} --ftl page,fast")).exits(0).stdout;
    assert!(shown.contains("fast FTL, sd-cheap "), "{shown}");
}

#[test]
fn runs_that_share_an_aged_device_each_equal_their_own_replay() {
    let sandbox = with_trace();
    let device = "\"it's.pages\" --capacity 8M --start aged --frames 8 --bit-flips 1e-5";
    let sweep =
        format!("compare {device} --policy lru,belady,cflru-e --ftl page,dftl --seed 1,2 --json -");
    for run in runs(sandbox.nandbed(&sweep).exits(0).json()) {
        let [policy, ftl, seed] = ["policy", "ftl", "seed"].map(|key| &run["config"][key]);
        let flags = format!("{device} --policy {policy} --ftl {ftl} --seed {seed}");
        assert_same_counts(&run, &sandbox.replay(&flags));
    }
}
