//! `replay`: counts that can be worked out by hand, and what it refuses.

mod common;

use common::{NO_DEVICE, Sandbox, assert_same_counts};
use serde_json::{Value, json};

/// On the default chip, one page of the trace is then one flash page.
const RAW: &str = "--page-size 2K --frames 0 --map direct --capacity 8M";

fn with_trace(lines: impl IntoIterator<Item = impl ToString>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.pages",
        lines.into_iter().map(|line| line.to_string() + "\n").collect::<String>(),
    );
    sandbox
}

fn scattered_writes(count: u64) -> Sandbox {
    with_trace(
        (0..count).map(|i| format!("W {}", i.wrapping_mul(i).wrapping_mul(2_654_435_761) % 2999)),
    )
}

fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

#[test]
fn a_short_trace_costs_what_it_should() {
    let sandbox = with_trace(["W 5 0x81", "R 6", "S", "W 5 0x02", "R 7", "R 6"]);
    let report = sandbox.replay(&format!("t.pages {NO_DEVICE} --frames 2 --events e.csv"));
    let buffer = &report["buffer"];
    assert_eq!(json!([buffer["refs"], buffer["hits"], buffer["distinct_pages"]]), json!([5, 1, 3]));
    assert_eq!(
        json!([buffer["writebacks"], buffer["sync_writebacks"], buffer["dirty_subpages"]]),
        json!([2, 1, 3])
    );
    assert_eq!(
        json!([report["flash"]["reads"], report["flash"]["programs"], report["host"]["syncs"]]),
        json!([32, 3, 1])
    );
    assert_eq!(report["latency"]["sync"]["max_us"], 2.0 * 533.0);
    assert_eq!(report["latency"]["read"]["max_us"], 910.6, "an eviction and a fetch");
    assert_eq!(
        sandbox.read("e.csv").lines().skip(1).collect::<Vec<_>>(),
        ["4,6,0x00,7,0,0", "5,5,0x02,6,0,0"]
    );
}

#[test]
fn latencies_add_up_to_the_flash_time() {
    let report = scattered_writes(20_000).replay("t.pages --capacity 16M --frames 100");
    let total = |kind: &Value| kind["mean_us"].as_f64().unwrap_or(0.0) * number(&kind["count"]);
    let sum: f64 = report["latency"].as_object().unwrap().values().map(total).sum();
    assert!(number(&report["flash"]["gc_programs"]) > 0.0);
    assert!((sum / number(&report["flash"]["time_us"]) - 1.0).abs() < 1e-12);
}

#[test]
fn undefined_figures_are_null() {
    let report = with_trace(["R 1"]).replay("t.pages");
    for figure in [
        "/flash/write_amplification",
        "/flash/energy_uj",
        "/buffer/warm_miss_ratio",
        "/latency/write/p50_us",
        "/wear/lifetime_days/low",
    ] {
        assert_eq!(report.pointer(figure), Some(&Value::Null), "{figure}");
    }
}

#[test]
fn a_warm_up_fills_the_buffer_and_is_not_counted() {
    let sandbox = with_trace(["R 1", "R 2", "R 1", "R 3"]);
    for warmup in ["2", "50%"] {
        let buffer = &sandbox.replay(&format!("t.pages {NO_DEVICE} --warmup {warmup}"))["buffer"];
        assert_eq!(
            json!([buffer["refs"], buffer["hits"], buffer["distinct_pages"]]),
            json!([2, 1, 1])
        );
    }
    sandbox.nandbed("replay t.pages --warmup 4").refuses("leaves no request");
}

#[test]
fn repeating_a_trace_is_like_writing_it_out_again() {
    let sandbox = scattered_writes(3000);
    sandbox.write("thrice.pages", sandbox.read("t.pages").repeat(3));
    assert_same_counts(
        &sandbox.replay("t.pages --capacity 16M --repeat 3"),
        &sandbox.replay("thrice.pages --capacity 16M"),
    );
}

#[test]
fn a_period_is_one_pass_however_many_are_played() {
    let report = scattered_writes(20_000)
        .replay(&format!("t.pages {RAW} --period 2d --repeat 4 --warmup 25%"));
    assert_eq!(report["wear"]["period_s"], 6.0 * 86_400.0);
    let days = 100_000.0 / number(&report["wear"]["max"]) * 6.0;
    assert!((number(&report["wear"]["lifetime_days"]["low"]) / days - 1.0).abs() < 1e-12);
    assert_eq!(report["warnings"], json!([]));
}

#[test]
fn a_run_too_short_to_judge_wear_says_so() {
    let warning = &scattered_writes(100).replay(&format!("t.pages {RAW}"))["warnings"][0];
    assert!(warning.as_str().unwrap().contains("--start aged"), "{warning}");
}

#[test]
fn a_timer_follows_the_times_of_the_requests() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.spc",
        [0.0, 0.5, 1.2, 1.9, 7.5, 7.9].map(|time| format!("0,0,4096,w,{time:.1}\n")).concat(),
    );
    let writebacks = |flags: &str| {
        sandbox.replay(&format!("t.spc {NO_DEVICE} {flags}"))["buffer"]["writebacks"].clone()
    };
    assert_eq!(
        [
            writebacks(""),
            writebacks("--sync-every 1s"),
            writebacks("--sync-every 5s --ignore-sync")
        ],
        [1, 3, 2]
    );
}

#[test]
fn a_share_of_the_footprint_sets_the_frames_even_from_a_pipe() {
    let sandbox = with_trace((0..1000).map(|i| format!("R {}", i % 250)));
    let piped = sandbox
        .shell("cat t.pages | nandbed replay - --buffer 10% --policy belady --json -")
        .exits(0)
        .json();
    assert_eq!(piped["config"]["frames"], 25);
    assert_same_counts(&piped, &sandbox.replay("t.pages --frames 25 --policy belady"));
}

#[test]
fn belady_gives_up_a_page_that_is_about_to_be_discarded() {
    let sandbox = with_trace(["R 1", "R 2", "R 3", "D 2", "R 2", "R 3", "R 1"]);
    sandbox.replay(&format!("t.pages {NO_DEVICE} --frames 2 --policy belady --events e.csv"));
    assert!(sandbox.read("e.csv").lines().nth(1).unwrap().starts_with("3,2,"));
}

#[test]
fn belady_sees_across_the_blocks_of_a_long_trace() {
    // Looping over one page more than it has frames, the best policy misses once in `frames` references.
    let report = with_trace((0..100_011).map(|i| format!("R {}", i % 11)))
        .replay(&format!("t.pages {NO_DEVICE} --frames 10 --policy belady"));
    assert_eq!(report["buffer"]["misses"], 11 + 10_000);
}

#[test]
fn the_capacity_that_a_refusal_names_is_enough() {
    let sandbox = with_trace((0..5000u64).map(|i| format!("W {}", i * 40)));
    for map in ["packed", "direct"] {
        let refusal = sandbox.nandbed(&format!("replay t.pages --map {map}")).exits(2).stderr;
        let needed: u64 = refusal
            .split("--capacity ")
            .nth(1)
            .unwrap()
            .split('M')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        sandbox.replay(&format!("t.pages --map {map} --capacity {needed}M"));
        sandbox
            .nandbed(&format!("replay t.pages --map {map} --capacity {}M", needed - 2))
            .refuses("does not fit");
    }
}

#[test]
fn a_device_that_wears_out_is_a_result_with_a_warning() {
    let report =
        scattered_writes(60_000).replay(&format!("t.pages {RAW} --endurance 5 --period 1d"));
    assert!(report["warnings"].to_string().contains("refused"), "{}", report["warnings"]);
    let (served, refused) =
        (number(&report["latency"]["write"]["count"]), number(&report["host"]["refused"]));
    assert!(
        refused > 30_000.0 && (served + refused - 60_000.0).abs() <= 1.0,
        "{served} and {refused}"
    );
    assert!(report["wear"]["lifetime_days"]["low"].is_null(), "it did not last the day");
}

#[test]
fn a_read_that_fails_during_collection_does_not_end_the_writing() {
    let report = scattered_writes(20_000).replay(&format!("t.pages {RAW} --bit-flips 2e-4"));
    assert_eq!(
        json!([report["host"]["refused"], report["buffer"]["writebacks"]]),
        json!([0, 20_000])
    );
}

#[test]
fn a_discard_unmaps_a_region_that_is_packed_only_later() {
    let sandbox = with_trace(["D 5", "R 5", "R 6"]);
    for map in ["packed", "direct"] {
        assert_eq!(sandbox.replay(&format!("t.pages --map {map}"))["flash"]["reads"], 2, "{map}");
    }
}

#[test]
fn repeats_of_a_volume_that_starts_late_have_no_gaps() {
    let sandbox = Sandbox::new();
    sandbox.write("t.spc", "0,0,512,w,0.0\n1,0,512,w,1000.0\n1,8,512,w,1099.0\n");
    assert_eq!(sandbox.replay("t.spc --volume 1 --repeat 3")["wear"]["period_s"], 297.0);
}

#[test]
fn an_expectation_decides_the_status_after_the_report_is_saved() {
    let sandbox = with_trace(["W 1"]);
    sandbox.nandbed("replay t.pages --expect flash.programs==2").exits(0);
    let failed = sandbox.nandbed("replay t.pages --json r.json --expect flash.programs<2").exits(3);
    assert!(failed.stderr.contains("it is 2") && sandbox.json("r.json")["version"] == 1);
}

#[test]
fn bad_flags_get_one_sentence_and_change_no_file() {
    let sandbox = with_trace(["W 1"]);
    sandbox.write("r.json", "kept");
    for (flags, words) in [
        ("--policy lur", "did you mean `lru`"),
        ("--ftl fsat", "`fast`"),
        ("--chip mt29f2g8", "mt29f2g08"),
        ("--write-back pages", "did you mean `page`"),
        ("--buffer 100", "--frames"),
        ("--buffer 4X", "not a size"),
        ("--frames 1e12", "limit"),
        ("--page-size 3K", "power of two"),
        ("--page-size 512", "from 2K"),
        ("--over-provision 2", "fraction"),
        ("--expect flash.erase<1", "flash.erases"),
        ("--html t.pages", "named twice"),
        ("--csv ./r.json", "named twice"),
        ("--html nowhere/r.html", "nowhere/r.html"),
    ] {
        sandbox.nandbed(&format!("replay t.pages --json r.json {flags}")).refuses(words);
    }
    assert_eq!([sandbox.read("r.json"), sandbox.read("t.pages")], ["kept", "W 1\n"]);
}

#[test]
fn a_recording_of_version_1_replays_with_its_own_settings_and_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("old.nbt", include_bytes!("data/recording-v1.nbt"));
    let report = sandbox.replay("old.nbt");
    for (figure, expected) in [
        ("/config/policy", json!("cflru:window=0.5")),
        ("/config/dirty", json!("content")),
        ("/config/chip/blocks", json!(64)),
        ("/wear/period_s", json!(3600.0)),
        ("/host/app_write_bytes", json!(205_360)),
        ("/buffer/misses", json!(174)),
        ("/flash/host_programs", json!(417)),
        ("/flash/gc_programs", json!(1429)),
        ("/files/2/path", json!("kept")),
    ] {
        assert_eq!(report.pointer(figure), Some(&expected), "{figure}");
    }
}

#[test]
fn a_device_that_died_passes_no_gate_that_does_not_ask_about_it() {
    let sandbox = scattered_writes(30_000);
    let dying =
        format!("replay t.pages {RAW} --endurance 3 --json r.json --expect flash.programs<1e9");
    assert!(sandbox.nandbed(&dying).exits(3).stderr.contains("host.refused"));
    sandbox.nandbed("report r.json --expect flash.programs<1e9").exits(3);
    sandbox.nandbed("report r.json --expect flash.programs<1e9 --expect Host.Refused>0").exits(0);
    sandbox.nandbed("report r.json --expect host.refused==0").exits(3);
    sandbox.nandbed("report r.json").exits(0);
}

#[test]
fn the_advice_for_a_short_run_fits_that_run() {
    let sandbox = scattered_writes(100);
    let advice = |flags: &str| {
        let warning = sandbox.replay(&format!("t.pages {RAW} {flags}"))["warnings"][0].to_string();
        warning.split_once(". Use ").unwrap().1.trim_end_matches(".\"").to_owned()
    };
    assert_eq!(advice(""), "--start aged, or a smaller --capacity, or --repeat");
    assert_eq!(advice("--start aged --repeat 2"), "a smaller --capacity, or a larger --repeat");
    sandbox.live("--capacity 8M --image f.img", "true");
    let on_an_image = sandbox.live("--image f.img", "echo > f")["warnings"].to_string();
    assert!(on_an_image.contains("Use --record and then"), "{on_an_image}");
}

#[test]
fn a_period_that_the_chip_cannot_keep_is_warned_of() {
    let sandbox = scattered_writes(2000);
    let warned = |period: &str| {
        let flags = format!("t.pages {RAW} --start fresh --repeat 2 --period {period}");
        sandbox.replay(&flags)["warnings"].to_string().contains("--period")
    };
    // A pass is 2,000 programs of 353 us.
    assert_eq!([warned("0.69s"), warned("0.8s")], [true, false]);
}

#[test]
fn a_recording_that_is_shorter_than_its_warm_up_replays_as_it_ran() {
    let sandbox = Sandbox::new();
    let live = sandbox.live("--capacity 8M --warmup 1000 --record t.nbt", "seq 10000 > f");
    let replayed = sandbox.replay("t.nbt");
    assert_same_counts(&live, &replayed);
    assert!(replayed["warnings"].to_string().contains("--warmup"));
    sandbox.nandbed("replay t.nbt --warmup 999").refuses("leaves no request");
}

#[test]
fn every_flag_and_every_figure_of_a_chip_shows_in_the_config() {
    let sandbox = Sandbox::new();
    sandbox.live("--capacity 8M --record t.nbt", "seq 10000 > f");
    let config = |flags: &str| sandbox.replay(&format!("t.nbt {flags}"))["config"].clone();
    let changes = [
        "--policy arc",
        "--buffer 1M",
        "--frames 9",
        "--page-size 8K",
        "--write-back page",
        "--dirty content",
        "--fetch-on-write always",
        "--discard off",
        "--sync-every 30s",
        "--ignore-sync",
        "--warmup 1",
        "--period 1h",
        "--chip slc-4k",
        "--capacity 9M",
        "--ftl fast",
        "--over-provision 0.2",
        "--start full",
        "--fill 0.5",
        "--bad-blocks 1",
        "--bit-flips 1e-9",
        "--endurance 100000",
        "--seed 1",
        "--map packed",
        "--repeat 2",
        "--skip-bad-lines",
        "--salvage",
    ];
    let plain = config("");
    changes.iter().for_each(|flags| assert_ne!(config(flags), plain, "{flags}"));

    let chip = sandbox.nandbed("chips k9f1208").stdout;
    sandbox.write("c.toml", &chip);
    let plain = config("--chip c.toml");
    for key in ["read_uj", "program_uj", "erase_uj", "bad_mark_byte"] {
        let line = chip.lines().find(|line| line.starts_with(key)).unwrap();
        sandbox.write("c.toml", chip.replace(line, &format!("{key} = 3")));
        assert_ne!(config("--chip c.toml"), plain, "{key}");
    }
}
